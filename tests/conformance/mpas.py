"""The host with MPAS's arrays, mpi_tests/couplings/hosts/like_mpas.f90, on a small globe."""

import numpy as np

from bridge.compiling import PROJECT, compile_host, coupling_sources
from conformance.mock import Mock, Outcome
from support import column_case
from support.column_case import DT, MEMBER, STATE, date_of
from support.mpi import mpirun, with_threads

HOSTS = PROJECT / "mpi_tests/couplings/hosts"
DATE_FORMAT = "%Y-%m-%d_%H:%M:%S"
SOIL = ("t_so", "w_so", "liquid")
LAYERS = 3


def build(folder, *flags):
    sources = *coupling_sources("mpas"), HOSTS / "column_files.f90", HOSTS / "like_mpas.f90"
    checks = "-fcheck=bounds,pointer", "-ffpe-trap=invalid,zero,overflow"
    return compile_host(folder, *sources, flags=[*checks, *flags])


def globe():
    case = column_case.globe()
    case["exner"] = (case["p"] / 1e5) ** (2 / 7)
    case["heat"] = case["t"] / case["exner"]
    case["qv_latent"] = -1004.5 / 2.5e6 * case["exner"] * case["heat_latent"]
    rng, shape = np.random.default_rng(5), case["t"].shape
    case["x"] = case["y"] = np.zeros(shape)
    case["landmask"] = np.sin(2 * case["lon"]) > 0.0
    case["ground"] = np.full(shape, 512.0)
    case["ground"][1] = -64  # one rank alone has the lowest ground
    case["isltyp"] = 1 + (case["lat"] > 0)
    # Some layers are frozen, and some water lies outside its range.
    case["t_so"], case["w_so"] = rng.uniform(265, 300, shape), rng.uniform(0.1, 0.4, shape)
    case["liquid"] = case["w_so"] * np.where(case["t_so"] > 273.15, 1, 0.25)
    case["t_so_change"], case["w_so_change"] = rng.normal(0, 0.1, shape), rng.normal(0, 1e-3, shape)
    return {name: values.astype(float) for name, values in case.items()}


def namelist(settings, options=""):
    return f"&physics\n/\n&stochastic member = {MEMBER} {options} /\n{settings}"


def run_job(host, folder, case, steps, *, ranks=1, threads=1, **mock):
    """Return the state after `steps`, and the log. `mock` has the host's group &mock."""
    column_case.write_case(folder, case, steps, DATE_FORMAT)
    mock = {"initial_time": f"{date_of(0):{DATE_FORMAT}}"} | mock
    values = (f"{name} = {str([value]).strip('[()]')}" for name, value in mock.items())
    (folder / "mock.nml").write_text("\n".join(["&mock", *values, "/", ""]))
    environment = with_threads(threads)
    log = mpirun(ranks, [host], cwd=folder, env=environment).stdout
    return column_case.read_state(folder, STATE + SOIL, ranks), log


class Mpas(Mock):
    dt = DT
    heat = "theta"
    fields = ("theta", "u", "v", "qv", "t_so", "w_so")
    length_scale = 3000e3

    def __init__(self, host):
        self._host = host
        self._case = globe()
        # The soil stays thawed or frozen, and its water within its range.
        self._case["t_so"] += 10 * np.sign(self._case["t_so"] - 273.15)
        self._case["w_so"] = 0.2 + 0.02 * self._case["isltyp"]

    def run(self, folder, forecast):
        """A cycle's input keeps `initial_time`, and has no `Time`. A restart file has both."""
        restarted = forecast.start == "restart"
        saved = folder / f"restart.{forecast.first}.npz"
        kept = dict(np.load(saved)) if restarted else {"Time": 0.0}
        time = float(kept.pop("Time"))
        (folder / "namelist.atmosphere").write_text(namelist(forecast.settings or ""))
        steps = range(forecast.first, forecast.end)
        state, log = run_job(
            self._host,
            folder,
            self._case | kept,
            steps,
            ranks=forecast.ranks,
            threads=forecast.threads,
            coupled=forecast.settings is not None,
            restarted=restarted,
            time=time,
            twice=forecast.twice,
            steady=forecast.steady,
        )
        np.savez(folder / f"restart.{forecast.end}.npz", Time=time + len(steps) * DT, **state)
        soil = {name: state[name][:, :LAYERS] for name in SOIL}
        return Outcome([{"theta": state.pop("heat")} | state | soil], log)

    def restart_files(self, folder, step):
        return [folder / f"ampt_restart.{date_of(step):%Y-%m-%d_%H.%M.%S}.nc"]
