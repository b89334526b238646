"""A host that calls the CCPP schemes as UFS does, from mpi_tests/couplings/hosts/ccpp."""

import datetime
import os
from dataclasses import dataclass, replace

import numpy as np

from bridge.compiling import PROJECT, compile_host, coupling_sources
from conformance.mock import Forecast, Mock, Outcome
from support.mpi import mpirun, with_threads

HOST = PROJECT / "mpi_tests/couplings/hosts/ccpp"
CHECKS = ("-fopenmp", "-fcheck=bounds,pointer", "-ffpe-trap=invalid,zero,overflow")
DOUBLE = ("-fdefault-real-8", "-fdefault-double-8")
RADIUS = 6371229.0
START = datetime.datetime(2024, 2, 29, 23)  # the run leaves a leap day
MEMBER = 3
FIELDS = ("t", "u", "v", "qv")
WEIGHTS = ("pbl", "sfc", "mp", "gwd", "rad", "cu_deep")
DRAG = 1 / 86400
SUITE = ("physics", "ampt_ccpp_before_microphysics", "microphysics", "ampt_ccpp")
AK = np.array([0.0, 500, 2000, 6000, 12000, 20000])
BK = np.array([1.0, 0.95, 0.85, 0.65, 0.35, 0])


@dataclass(frozen=True)
class Domain:
    """`air` has arrays (column, level, field): the state, and its rates of change."""

    name: str
    tile: int  # 0 is the six of the globe
    lon: np.ndarray
    lat: np.ndarray
    area: np.ndarray
    surface_pressure: np.ndarray
    ak: np.ndarray
    bk: np.ndarray
    air: dict[str, np.ndarray]

    @property
    def interfaces(self):
        return self.ak + self.bk * self.surface_pressure[:, None]

    @property
    def pressure(self):
        return (self.interfaces[:, 1:] + self.interfaces[:, :-1]) / 2


def filled(name, tile, lon, lat, area, ak=AK, bk=BK):
    rng = np.random.default_rng(tile)
    domain = Domain(name, tile, lon, lat, area, rng.uniform(97e3, 102e3, len(lon)), ak, bk, {})
    sigma = domain.pressure / 1e5

    def noise(*sizes):
        return rng.normal(size=(*sigma.shape, 4)) * sizes

    state = noise(0.3, 5, 5, 0)
    state[..., 0] += 290 * sigma**0.19
    # From dry to supersaturated, so that both of humidity's limits act.
    state[..., 3] = 0.012 * sigma**3.5 * rng.uniform(0.2, 1.1, sigma.shape)
    wetness = np.stack([*[np.ones_like(sigma)] * 3, sigma**3.5], axis=-1)
    air = {
        "state": state,
        "dry": noise(4e-5, 1e-4, 2e-4, 1e-8) * wetness,
        "latent": noise(4e-5, 0, 0, 2e-8) * wetness,
        "increments": noise(0, 0, 0, 0),
    }
    return replace(domain, air=air)


def globe(columns=300):
    n = np.arange(columns)
    lon, lat = n * np.pi * (3 - np.sqrt(5)) % (2 * np.pi), np.arcsin(1 - (2 * n + 1) / columns)
    return filled("globe", 0, lon, lat, np.full(columns, 4 * np.pi * RADIUS**2 / columns))


def region(name, tile, *, lon=0.2, width=1.2, across=11, **levels):
    """A square around 23 degrees north, in radians."""
    along = width * ((np.arange(across) + 0.5) / across - 0.5)
    lons, lats = (values.ravel() for values in np.meshgrid(lon + along, 0.4 + along))
    area = np.cos(lats) * (RADIUS * width / across) ** 2
    return filled(name, tile, lons % (2 * np.pi), lats, area, **levels)


def nearest(parent, nest):
    """The parent's column for each of the nest's."""
    cosine = np.outer(np.sin(nest.lat), np.sin(parent.lat))
    cosine += np.outer(np.cos(nest.lat), np.cos(parent.lat)) * np.cos(
        nest.lon[:, None] - parent.lon
    )
    return cosine.argmax(axis=1)


def build(folder, precision=DOUBLE):
    own = [HOST / f"{name}.f90" for name in ("model", "caps", "like_ufs")]
    sources = [HOST / "machine.f90", *coupling_sources("ccpp"), *own]
    return compile_host(folder, *sources, flags=[*CHECKS, *precision])


def namelist(values):
    def spelt(value):
        if isinstance(value, list | tuple):
            return ", ".join(map(spelt, value)) or "''"
        return f"'{value}'" if isinstance(value, str) else str(value)

    return "&job\n" + "".join(f"{key} = {spelt(value)}\n" for key, value in values.items()) + "/\n"


def as_numbers(date):
    return [*date.timetuple()[:3], 0, *date.timetuple()[3:6], date.microsecond // 1000]


@dataclass(frozen=True)
class Ufs(Mock):
    """`domains` has the outermost first. The others are its nests, and run on further ranks.

    `start` is the model's start date, `options` the rest of &stochastic, `nest_namelist` what a
    nest reads in place of the parent's namelist, and `job` changes to the host's own.
    """

    executable: os.PathLike
    domains: tuple[Domain, ...] = (globe(), region("nest", 7))
    start: datetime.datetime = START
    options: str = ""
    nest_namelist: str | None = None
    suite: tuple[str, ...] = SUITE
    job: dict | None = None
    dt: float = 900.0

    heat = "t"
    fields = FIELDS
    length_scale = 3000e3

    def run(self, folder, forecast: Forecast) -> Outcome:
        domains = self.domains if forecast.nest else self.domains[:1]
        for own in ("RESTART", "INPUT"):
            (folder / own).mkdir(exist_ok=True)
        for domain in domains:
            self._write(folder, domain, forecast)
        ranks = [domains[0]] * forecast.ranks
        ranks += [nest for nest in domains[1:] for _ in range(1 + (forecast.ranks > 2))]
        prefix = f"{self._date(forecast.end):%Y%m%d.%H%M%S.}"
        (folder / "job.nml").write_text(namelist(self._job(forecast, ranks, prefix)))
        env = with_threads(forecast.threads)
        log = mpirun(len(ranks), [self.executable], cwd=folder, env=env)

        for path in (folder / "RESTART").glob(f"{prefix}*"):  # as a workflow does
            path.rename(folder / "INPUT" / path.name.removeprefix(prefix))
        states = [self._read(folder, domain, ranks) for domain in domains]
        return Outcome(states, log.stdout + log.stderr)

    def restart_files(self, folder, step):
        stem = f"INPUT/ampt_{step * self.dt:.0f}.res"
        nests = (f"{stem}.tile{nest.tile:02}.nc" for nest in self.domains[1:])
        return [folder / name for name in (f"{stem}.nc", *nests)]

    def under_nest(self, values):
        return values[nearest(*self.domains[:2])]

    def _date(self, step):
        return self.start + datetime.timedelta(seconds=step * self.dt)

    def _job(self, forecast, ranks, prefix):
        suite = [s for s in self.suite if forecast.settings is not None or "ampt" not in s]
        return {
            "domains": [domain.name for domain in ranks],
            "tiles": [domain.tile or 1 + rank for rank, domain in enumerate(ranks)],
            "start": as_numbers(self.start),
            "dates": [as_numbers(self._date(step)) for step in range(forecast.end + 1)],
            "first": forecast.first,
            "last": forecast.end,
            "dt": self.dt,
            "restarts": forecast.start == "restart",
            "chunk_size": 32 - 5 * forecast.threads,
            "jobs": 1 + forecast.twice,
            "finalizes_between": True,
            "drag": 0 if forecast.steady else DRAG,
            **dict.fromkeys(("in_suite", "in_timestep", "in_run"), suite),
            "spp_prt": 0,
            "spp_stddev_cutoff": 0,
            "own_generator": False,
            "namelist_in_memory": True,
            "nest_moves_at": -1,
            "prefix": f"RESTART/{prefix}",
        } | (self.job or {})

    def _write(self, folder, domain, forecast):
        text = f"&stochastic member = {MEMBER} {self.options} /\n{forecast.settings}\n"
        if domain is not self.domains[0] and self.nest_namelist is not None:
            text = self.nest_namelist
        (folder / f"{domain.name}.nml").write_text(f"&gfs_physics_nml fhzero = 6 /\n{text}\n")
        air = dict(domain.air)
        if forecast.start == "restart" and (kept := folder / f"{domain.name}.npy").exists():
            air["state"] = np.load(kept)
        arrays = domain.ak, domain.bk, domain.lon, domain.lat, domain.area, domain.surface_pressure
        with (folder / f"{domain.name}.in").open("wb") as file:
            np.array(domain.pressure.shape, np.int32).tofile(file)
            for values in (*arrays, *air.values()):
                values.T.astype(float).ravel().tofile(file)

    def _read(self, folder, domain, ranks):
        parts = []
        for path in (folder / f"{n}.out" for n, own in enumerate(ranks) if own is domain):
            (columns,), values = np.fromfile(path, np.int32, 1), np.fromfile(path, offset=4)
            if columns:
                parts.append(values.reshape(-1, len(domain.ak) - 1, columns).T)
        state = np.concatenate(parts)
        np.save(folder / f"{domain.name}.npy", state[..., :4])
        return dict(zip(FIELDS + WEIGHTS, np.moveaxis(state, -1, 0), strict=False))
