"""A small globe for the hosts in mpi_tests/couplings: its arrays, and the runs of a host on it.

Arrays are (cell, level), upward. `heat` is θ or temperature, whichever the host carries.
"""

import datetime

import numpy as np

import ampt
from support.mpi import mpirun

CELLS, STEPS, DT = 300, 10, 900.0
MEMBER = 3
START = datetime.datetime(2024, 2, 29, 23)  # the run leaves a leap day
THICKNESS = np.array([128.0, 256, 512, 1024, 2048])
HEIGHTS = np.cumsum(THICKNESS) - THICKNESS / 2
STATE = ("heat", "u", "v", "qv")
PROCESSES = {
    "heat": ("turbulence", "convection", "longwave", "shortwave"),
    "u": ("turbulence", "convection"),
    "v": ("turbulence", "convection"),
    "qv": ("turbulence", "convection"),
}


def settings(scheme, heat, *, humidity=True):
    """Patterns and scalings are renewed at different steps, and some steps renew nothing."""
    fields = f"'{heat}', 'u', 'v'" + ", 'qv'" * humidity
    scales = "length_scale = 3000e3, time_scale = 9000, scaling_interval = 5400, window = 0"
    scales += ", conserve = 'column'"  # so that the layers' masses count
    return f"""
        &ampt scheme = '{scheme}', fields = {fields}, pattern_interval = 2700, quiet = .true. /
        &ampt_field name = {fields}, {scales} /
        &ampt_sppt fields = {fields}, length_scale = 4000e3 /
    """


def globe():
    """Everything but `heat` and `qv_latent`, which depend on the host's thermodynamics."""
    rng = np.random.default_rng(17)
    shape = (CELLS, len(HEIGHTS))
    cell = np.arange(CELLS)[:, None]
    case = {
        "lon": cell * np.pi * (3 - np.sqrt(5)) % (2 * np.pi),
        "lat": np.arcsin(1 - (2 * cell + 1) / CELLS),
        "area": 4 * np.pi * 6371229.0**2 / CELLS * rng.uniform(0.8, 1.2, (CELLS, 1)),
        "thickness": THICKNESS,
        "p": 1e5 * np.exp(-HEIGHTS / 8000),
        "t": 290 - 0.0065 * HEIGHTS + rng.normal(0, 0.3, shape),
        "rho": np.exp(-HEIGHTS / 9000) * rng.uniform(1.1, 1.3, shape),
        "u": rng.normal(0, 5, shape),
        "v": rng.normal(0, 5, shape),
        # From nearly dry to supersaturated, so that both of humidity's limits act.
        "qv": 0.012 * np.exp(-HEIGHTS / 3300) * rng.uniform(0.1, 1.1, shape),
        "heat_latent": rng.normal(0, 4e-5, shape),
    }
    for field, size in {"heat": 2e-5, "u": 1e-4, "v": 2e-4, "qv": 1e-8}.items():
        case |= {f"{field}_{name}": rng.normal(0, size, shape) for name in PROCESSES[field]}
    # Single precision holds these exactly, so a host of either precision starts from the same.
    return {
        name: np.broadcast_to(values, shape).astype(np.float32).astype(float)
        for name, values in case.items()
    }


def perturber(case, text, *, start=START, **geometry):
    if "x" not in geometry:
        geometry |= {name: np.degrees(case[name][:, 0]) for name in ("lon", "lat")}
    columns = ampt.Columns(HEIGHTS, area=case["area"][:, 0], **geometry)
    return ampt.Perturber(ampt.Config.parse(text), columns, member=MEMBER, start_date=start)


def spin_up(step):
    return 1 + 3 * 0.5**step


def tendencies(case, state, step):
    """The sums without latent heating, and with it. They spin up, and the winds feel a drag."""
    size = spin_up(step)
    dry = {f: size * sum(case[f"{f}_{name}"] for name in PROCESSES[f]) for f in STATE}
    for wind in "uv":
        dry[wind] -= state[wind] / 86400
    return dry, {f: dry[f] + size * case.get(f"{f}_latent", 0) for f in STATE}


def date_of(step):
    return START + datetime.timedelta(seconds=step * DT)


def write_case(folder, case, steps, date_format):
    for name, values in case.items():
        values.tofile(folder / f"{name}.in")
    dates = [f"{date_of(step):{date_format}}" for step in range(steps.stop + 1)]
    sizes = f"{CELLS} {len(HEIGHTS)} {DT} {steps[0]} {steps[-1]}"
    (folder / "case.txt").write_text("\n".join([sizes, *dates, ""]))


def read_state(folder, names, ranks):
    state = {name: np.empty((CELLS, len(HEIGHTS))) for name in names}
    for name, values in state.items():
        for rank in range(ranks):
            values[rank::ranks].flat = np.fromfile(folder / f"{name}.out.{rank}")
    return state


def run_host(command, folder, case, *, date_format, ranks=1, steps=range(STEPS), names=STATE):
    """Return the host's state after `steps`."""
    write_case(folder, case, steps, date_format)
    mpirun(ranks, command, cwd=folder)
    return read_state(folder, names, ranks)


def assert_same_effect(state, expected, unperturbed, *, within, fields=STATE):
    """The states differ by less than the share `within` of what the perturbations did."""
    for name in fields:
        effect = np.abs(expected[name] - unperturbed[name]).max()
        assert effect > 0, name
        assert np.abs(state[name] - expected[name]).max() < within * effect, name
