"""A host that calls the coupling as WRF does: mpi_tests/couplings/hosts/like_wrf.f90.

Arrays are [x, y, level], in WRF's full size, and θ is dry.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bridge.compiling import PROJECT, compile_host, coupling_sources
from conformance.mock import STEPS, Forecast, Mock, Outcome
from support.mpi import mpirun, with_threads

CHECKS = ("-fopenmp", "-fcheck=bounds,pointer", "-ffpe-trap=invalid,zero,overflow")
DOUBLE = ("-fdefault-real-8", "-fdefault-double-8")
AIR, SOIL = ("theta", "u", "v", "qv"), ("t_so", "w_so", "liquid")
NZ, LAYERS, DT, RATIO = 4, 2, 300.0, 3
FACES = np.array([0.0, 400, 1200, 2800, 6000])
PARENT_START = np.array([6, 4])
RV_OVER_RD, DRAG = 461.6 / 287, 1 / 86400
SLAB, NOAH, RUC, NOAH_MP, CLM = 1, 2, 3, 4, 5
ICE = 16
# The wilting points and the field capacities of two types of soil.
TABLES = {
    NOAH: ((0.125, 0.1875), (0.375, 0.3125)),
    RUC: ((0.25, 0.125), (0.3125, 0.25)),
    NOAH_MP: ((0.28125, 0.25), (0.375, 0.28125)),
}


def build(folder, precision=()):
    host = PROJECT / "mpi_tests/couplings/hosts/like_wrf.f90"
    return compile_host(folder, *coupling_sources("wrf"), host, flags=[*CHECKS, *precision])


@dataclass(frozen=True)
class Wrf(Mock):
    """`lines` are "today" or "released". The options that WRF has go by its names."""

    executable: Path
    lines: str = "today"
    ends: tuple[tuple[int, int], ...] = ((17, 14), (16, 13))
    spacing: tuple[float, float] = (30e3, 24e3)
    periodic: str = ""
    ground: float = 0  # m; the lowest
    use_theta_m: int = 1
    land_model: int = NOAH
    mosaic: int = 0
    stepbl: int = 1
    dfi_opt: int = 0
    grid_fdda: bool = False
    iau: bool = False
    obs_nudge: bool = False
    sppt_latent_heat: bool = False
    nest_opens: int = 0
    nest_moves: int = -1
    excess: float = 3  # by which the physics begins too strong
    finishes: bool = True  # between two jobs of one process

    dt = DT
    heat = "theta"
    fields = (*AIR, *SOIL[:2])
    length_scale = 60e3

    def run(self, folder, forecast: Forecast) -> Outcome:
        for number in (1, 2):
            domain = self.domain(number)
            domain["theta"] *= self._moisture_factor(domain)
            for name, values in domain.items():
                values.transpose(1, 2, 0).tofile(folder / f"d0{number}_{name}.in")
        for path in folder.glob("*.out") if forecast.start == "restart" else ():
            path.with_suffix(".in").write_bytes(path.read_bytes())
        job = "".join(
            f"{name} = {', '.join(map(str, np.ravel(values)))}\n"
            for name, values in self._job(forecast).items()
        )
        (folder / "namelist.input").write_text(f"&job\n{job}/\n{forecast.settings or ''}\n")
        env = with_threads(forecast.threads)
        log = mpirun(forecast.ranks, [self.executable], cwd=folder, env=env)
        states = [self._read(folder, number) for number in range(1, 2 + forecast.nest)]
        return Outcome(states, log.stdout + log.stderr)

    def restart_files(self, folder, step):
        return [folder / f"amptrst_d0{number}_{step * DT:.0f}.nc" for number in (1, 2)]

    def under_nest(self, values):
        along = zip(PARENT_START - 1, self.ends[1], strict=True)
        return values[np.ix_(*(start + np.arange(end) // RATIO for start, end in along))]

    def domain(self, number):
        """Its initial state, and all that the physics is made of."""
        ends = self.ends[number - 1]
        rng = np.random.default_rng(ends)
        shape, columns = (*ends, NZ + 1), (*ends, 1)
        ground = rng.uniform(0, 300, columns)
        ground[-4, -4] = 0  # on the last rank alone
        domain = {
            "phb": 9.81 * (FACES + ground + self.ground),
            "p": 1e5 * np.exp(-FACES / 8000),
            "xland": rng.choice([1, 1, 2], columns),
            "isltyp": rng.choice([1, 1, 1, 2, 2, ICE], columns),
            "xice": rng.choice([0, 0, 0, 0, 0.5], columns),
            "theta": 290 + 0.003 * FACES + rng.normal(0, 0.3, shape),
            "u": rng.normal(0, 5, shape),
            "v": rng.normal(0, 5, shape),
            # From dry to supersaturated, so that both of humidity's limits act.
            "qv": 0.012 * np.exp(-FACES / 2000) * rng.uniform(0.1, 1.1, shape),
            "t_so": rng.choice([268, 280], shape),
            "w_so": rng.uniform(0.2, 0.35, shape),
        }
        domain["liquid"] = domain["w_so"] - 0.1 * (domain["t_so"] < 273)
        sizes = {"theta": 5e-5, "u": 1e-4, "v": 2e-4, "qv": 2e-8, "t_so": 1e-4, "w_so": 2e-6}
        for name, size in sizes.items():
            for process in ("physics", "nudging", "latent"):
                acts = process != "latent" or name in ("theta", "qv")
                domain[f"{process}_{name}"] = acts * rng.normal(0, size, shape)
            domain[f"mu_{name}"] = rng.uniform(7e4, 1e5, columns)
        domain["physics_liquid"], domain["mu_qv"] = domain["physics_w_so"], domain["mu_theta"]
        # Single precision holds these exactly, so a host of either precision starts from the same.
        return {
            name: np.broadcast_to(values, shape).astype(np.float32).astype(float)
            for name, values in domain.items()
        }

    def _job(self, forecast):
        """A land model fills only its own tables."""
        tables = np.array([np.multiply(t, model == self.land_model) for model, t in TABLES.items()])
        same = "spacing use_theta_m land_model mosaic stepbl dfi_opt grid_fdda iau obs_nudge"
        same += " sppt_latent_heat nest_moves excess finishes"
        return {name: getattr(self, name) for name in same.split()} | {
            "lines": f"'{'none' if forecast.settings is None else self.lines}'",
            "e_we": [ends[0] for ends in self.ends],
            "e_sn": [ends[1] for ends in self.ends],
            "parent_start": PARENT_START,
            "periodic": [axis in self.periodic for axis in "xy"],
            "time_step": DT,
            "first_step": forecast.first,
            "end_step": forecast.end,
            "nest_opens": self.nest_opens if forecast.nest else STEPS,
            "restart": forecast.start == "restart",
            "jobs": 1 + forecast.twice,
            "drag": 0 if forecast.steady else DRAG,
            "wilting": tables[:, 0],
            "capacity": tables[:, 1],
        }

    def _read(self, folder, number):
        nx, ny = self.ends[number - 1]
        files = {name: np.fromfile(folder / f"d0{number}_{name}.out") for name in AIR + SOIL}
        state = {name: data.reshape(ny, -1, nx).transpose(2, 0, 1) for name, data in files.items()}
        state["theta"] /= self._moisture_factor(state)
        return state

    def _moisture_factor(self, state):
        return 1 + self.use_theta_m * RV_OVER_RD * state["qv"]
