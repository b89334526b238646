"""couplings/wrf/ampt_wrf.f90, under a host with WRF's arrays, against the same model in Python.

Python's model has dry θ, and knows nothing of mass. Arrays are [x, y, level], in WRF's full size.
"""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import ampt
from bridge.compiling import compile_host, coupling_sources, needs_fortran
from support.mpi import mpirun

pytestmark = needs_fortran
DOUBLE = ("-fdefault-real-8", "-fdefault-double-8")
AIR, SOIL = ("heat", "u", "v", "qv"), ("t_so", "w_so", "liquid")
NZ, LAYERS, STEPS, DT, RATIO = 4, 2, 12, 300.0, 3
FACES = np.array([0.0, 400, 1200, 2800, 6000])
ENDS, SPACING, PARENT_START = [(17, 14), (16, 13)], np.array([30e3, 24e3]), np.array([6, 4])
RV_OVER_RD = 461.6 / 287


@dataclass
class Options:
    use_theta_m: int = 1
    periodic: str = ""
    nudged: bool = False
    sppt_latent_heat: bool = False
    nest_opens: int = STEPS


def settings(scheme, fields="'theta', 'u', 'v'", more=""):
    """Patterns and scalings are renewed at different steps, and some steps renew nothing."""
    air = fields.replace(", 't_so', 'w_so'", "")
    return f"""
        &ampt scheme = '{scheme}', fields = {fields}, pattern_interval = 900, quiet = T {more} /
        &ampt_field name = {fields}, length_scale = 90e3, time_scale = 3000,
                    scaling_interval = 1500, window = 0 /
        &ampt_sppt fields = {air}, length_scale = 120e3 /
    """


def make_domain(ends):
    rng = np.random.default_rng(ends)
    shape = (*ends, NZ + 1)
    columns = (*ends, 1)
    ground = rng.uniform(0, 300, columns)
    ground[-4, -4] = 0  # on the last rank alone
    domain = {
        "phb": 9.81 * (FACES + ground),
        "p": 1e5 * np.exp(-FACES / 8000),
        "xland": rng.integers(1, 3, columns),
        "isltyp": rng.integers(1, 3, columns),
        "heat": 290 + 0.003 * FACES + rng.normal(0, 0.3, shape),
        "u": rng.normal(0, 5, shape),
        "v": rng.normal(0, 5, shape),
        # From dry to supersaturated, so that both of humidity's limits act.
        "qv": 0.012 * np.exp(-FACES / 3000) * rng.uniform(0.1, 1.1, shape),
        "t_so": rng.choice([268, 280], shape),
        "w_so": rng.uniform(0.2, 0.35, shape),
    }
    domain["liquid"] = domain["w_so"] - 0.1 * (domain["t_so"] < 273)
    sizes = {"heat": 5e-5, "u": 1e-4, "v": 2e-4, "qv": 2e-8, "t_so": 1e-4, "w_so": 2e-6}
    for name, size in sizes.items():
        for process in ("physics", "nudging", "latent"):
            acts = process != "latent" or name in ("heat", "qv")
            domain[f"{process}_{name}"] = acts * rng.normal(0, size, shape)
        domain[f"mu_{name}"] = rng.uniform(7e4, 1e5, columns)
    domain["physics_liquid"], domain["mu_qv"] = domain["physics_w_so"], domain["mu_heat"]
    # Single precision holds these exactly, so a host of either precision starts from the same.
    return {
        name: np.broadcast_to(values, shape).astype(np.float32).astype(float)
        for name, values in domain.items()
    }


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    @functools.cache
    def built(*flags):
        return compile_host(
            tmp_path_factory.mktemp("wrf"),
            *coupling_sources("wrf"),
            Path(__file__).parent / "hosts/like_wrf.f90",
            flags=["-fcheck=bounds,pointer", *flags],
        )

    return built


def moisture_factor(domain, options):
    return 1 + options.use_theta_m * RV_OVER_RD * domain["qv"]


def in_host(host, folder, text, options, *, ranks=1, steps=range(STEPS)):
    """Return each domain's state. A run that starts late goes on from the folder's last."""
    for number, ends in enumerate(ENDS, 1):
        domain = make_domain(ends)
        domain["heat"] *= moisture_factor(domain, options)
        for name, values in domain.items():
            values.transpose(1, 2, 0).tofile(folder / f"d0{number}_{name}.in")
    for path in folder.glob("*.out") if steps[0] else ():
        path.replace(path.with_suffix(".in"))
    (folder / "namelist.input").write_text(f"""
        &domains e_we = {ENDS[0][0]}, {ENDS[1][0]}, e_sn = {ENDS[0][1]}, {ENDS[1][1]},
          spacing = {SPACING[0]}, {SPACING[1]}, parent_start = {PARENT_START[0]}, {PARENT_START[1]},
          time_step = {DT}, first_step = {steps[0]}, last_step = {steps[-1]},
          periodic = {"x" in options.periodic}, {"y" in options.periodic},
          nest_opens = {options.nest_opens}, use_theta_m = {options.use_theta_m},
          nudged = {options.nudged}, sppt_latent_heat = {options.sppt_latent_heat} /
        {text}
        """)
    mpirun(ranks, [host], cwd=folder)
    states = []
    for number, (nx, ny) in enumerate(ENDS, 1):
        files = {name: np.fromfile(folder / f"d0{number}_{name}.out") for name in AIR + SOIL}
        state = {name: data.reshape(ny, -1, nx).transpose(2, 0, 1) for name, data in files.items()}
        state["heat"] /= moisture_factor(state, options)
        states.append(state)
    return states


class Model:
    """One domain. Each of `schemes` is its settings, and whether it is given latent heating."""

    def __init__(self, schemes, options, parent=None):
        self.domain = make_domain(ENDS[bool(parent)])
        self.nudged = options.nudged
        periodic = "" if parent else options.periodic
        self.rim = np.array([axis not in periodic for axis in "xy"], int)
        self.points = ENDS[bool(parent)] - 2 * self.rim - 1
        spacing, origin = SPACING, (0, 0)
        if parent:
            # The nest's second cell is the middle third of the parent's cell at PARENT_START.
            spacing, origin = SPACING / RATIO, (PARENT_START - 1 - parent.rim) * SPACING
        grid = ampt.Grid(
            *self.points,
            *spacing,
            levels=(FACES[1:] + FACES[:-1]) / 2,
            soil_thickness=np.ones(LAYERS),
            periodic=periodic,
            origin=tuple(origin),
        )
        self.perturbers = [
            ampt.Perturber(
                ampt.Config.parse(text),
                grid,
                member=3,
                start_date="2024022923",
                parent=parent and parent.perturbers[index],
            )
            for index, (text, _) in enumerate(schemes)
        ]
        self.latent = [latent for _, latent in schemes]

    def inner(self, values, name=""):
        (i, j), (nx, ny) = self.rim, self.points
        levels = LAYERS if name in SOIL else NZ
        return values[i : i + nx + (name == "u"), j : j + ny + (name == "v"), :levels]

    def step(self, time, dt):
        d, inner = self.domain, self.inner
        spin_up = 1 + 3 * 0.5 ** (time / DT)
        dry = {name: spin_up * d[f"physics_{name}"] for name in AIR + SOIL}
        for wind in "uv":
            dry[wind] -= d[wind] / 86400
        whole = {name: dry[name] + spin_up * d[f"latent_{name}"] for name in AIR}
        for name in SOIL:
            d[name][..., :LAYERS] += dt * dry[name][..., :LAYERS]
        rates = {name: np.zeros_like(d[name]) for name in AIR}
        water = d["w_so"].copy()

        t = d["heat"] * (d["p"] / 1e5) ** (2 / 7)
        vapour = 610.78 * np.exp(17.2693882 * (t - 273.16) / (t - 35.86))
        first_type = inner(d["isltyp"])[..., 0] == 1
        arrays = {
            "qv": inner(d["qv"]),
            "qv_sat": inner(vapour / (d["p"] - vapour) / RV_OVER_RD),
            "land": inner(d["xland"])[..., 0] == 1,
            "wilting_point": np.where(first_type, 0.125, 0.25),
            "field_capacity": np.where(first_type, 0.375, 0.3125),
            "w_so_mask": inner(d["t_so"], "t_so") > 273.15,
        }
        for name in ("t_so", "w_so"):
            arrays |= {name: inner(d[name], name), f"{name}_tend": inner(dry[name], name)}
        for pert, latent in zip(self.perturbers, self.latent, strict=True):
            for name, field in zip(AIR, ("theta", "u", "v", "qv"), strict=True):
                stagger = {"u": "x", "v": "y"}.get(name)
                for kind, source in {"tend": whole if latent else dry, "rate": rates}.items():
                    section = inner(source[name], name)
                    arrays[f"{field}_{kind}"] = ampt.Field(section, stagger=stagger)
            pert.step(time, dt, **arrays)

        d["liquid"] += d["w_so"] - water
        for name in AIR:
            d[name] += dt * (whole[name] + rates[name] + self.nudged * d[f"nudging_{name}"])


def in_python(options, *schemes):
    models = [Model(schemes, options)]
    for step in range(STEPS):
        models[0].step(step * DT, DT)
        if step == options.nest_opens:
            models.append(Model(schemes, options, parent=models[0]))
        for nest in models[1:]:
            for substep in range(RATIO * step, RATIO * (step + 1)):
                nest.step(substep * DT / RATIO, DT / RATIO)
    for model in reversed(models):
        for pert in model.perturbers:
            pert.finalize()
    return [model.domain for model in models]


def assert_same_effect(states, options, *schemes, fields=AIR[:3]):
    """Host and Python differ by under 0.1 % of what the perturbations did, rim included."""
    plain = in_python(options)
    for number, expected in enumerate(in_python(options, *schemes)):
        for name in fields:
            effect = np.abs(expected[name] - plain[number][name]).max()
            assert np.abs(states[number][name] - expected[name]).max() < 1e-3 * effect, name


def test_ampt_scales_by_the_physics_with_latent_heating_and_without_nudging(build, tmp_path):
    text, options = settings("ampt"), Options(nudged=True)
    assert_same_effect(in_host(build(), tmp_path, text, options), options, (text, True))


def test_patterns_that_blend_in_time_are_not_held(build, tmp_path):
    text = settings("ampt", more="time_interpolation = 'linear'")
    options = Options(use_theta_m=0)
    assert_same_effect(in_host(build(), tmp_path, text, options), options, (text, True))


def test_humidity_and_soil_in_double_precision(build, tmp_path):
    text = settings("ampt", "'theta', 'u', 'v', 'qv', 't_so', 'w_so'", "initial_soil = T")
    options = Options(sppt_latent_heat=True)  # humidity's limits then see it too, as Python's do
    states = in_host(build(*DOUBLE), tmp_path, text, options)
    assert_same_effect(states, options, (text, True), fields=AIR + SOIL)


def test_initial_soil_where_the_scalings_are_taken_apart(build, tmp_path):
    text = settings("ampt", "'theta', 'u', 'v', 't_so', 'w_so'", "initial_soil = T")
    states = in_host(build(*DOUBLE), tmp_path, text, Options())
    assert_same_effect(states, Options(), (text, True), fields=AIR[:3] + SOIL)


@pytest.mark.parametrize("asked", [False, True])
def test_sppt_gets_latent_heating_only_if_asked(build, tmp_path, asked):
    text = settings("sppt", "'theta', 'u', 'v', 'qv'")
    options = Options(sppt_latent_heat=asked, nudged=True)
    states = in_host(build(), tmp_path, text, options)
    assert_same_effect(states, options, (text, asked), fields=AIR)


def test_hybrid_on_a_periodic_domain_with_a_nest_that_opens_late(build, tmp_path):
    options = Options(periodic="x", nest_opens=4)
    states = in_host(build(), tmp_path, settings("hybrid"), options)
    assert_same_effect(states, options, (settings("ampt"), True), (settings("sppt"), False))


def test_restart_on_other_ranks_keeps_the_bits_of_both_domains(build, tmp_path):
    run = functools.partial(in_host, build(), tmp_path, settings("ampt"), Options(nest_opens=2))
    whole = run()
    run(steps=range(7), ranks=4)
    assert (tmp_path / "amptrst_d02_2100.nc").exists()
    np.testing.assert_equal(run(steps=range(7, STEPS)), whole)


@pytest.mark.parametrize(
    ("lost", "steps", "message"),
    [
        ("d02", 7, "no restart from an earlier step"),
        ("d02", 2, "no restart from an earlier step"),
        ("d0?", 2, "amptrst_d01_600.nc is missing.* set begin_time = 600"),
    ],
)
def test_a_restart_without_a_domains_file_is_refused(build, tmp_path, lost, steps, message):
    run = functools.partial(in_host, build(), tmp_path, settings("ampt"), Options(nest_opens=1))
    run(steps=range(steps))
    for path in tmp_path.glob(f"amptrst_{lost}_*.nc"):
        path.unlink()
    with pytest.raises(AssertionError, match=message):
        run(steps=range(steps, STEPS))


def test_a_nest_may_open_at_a_restart_and_a_member_may_branch_there(build, tmp_path):
    text, options = settings("ampt", more="begin_time = 600"), Options(nest_opens=2)
    run = functools.partial(in_host, build(), tmp_path, text, options)
    whole = run()
    for has_file in (True, False):
        run(steps=range(2))
        if not has_file:
            (tmp_path / "amptrst_d01_600.nc").unlink()
        np.testing.assert_equal(run(steps=range(2, STEPS)), whole)


def test_one_namelist_records_and_replays_both_domains(build, tmp_path):
    """The tendencies of heat do not depend on the state, so a replay gives the live run's."""
    states = {}
    for mode in ("live", "record", "replay"):
        text = settings("ampt", "'theta'", f"scaling_mode = '{mode}', scaling_path = 's.nc'")
        states[mode] = in_host(build(), tmp_path, text, Options(use_theta_m=0, nest_opens=2))
    np.testing.assert_equal(states["replay"], states["live"])
    assert not np.array_equal(states["replay"][1]["heat"], states["record"][1]["heat"])


def test_scheme_none_changes_nothing(build, tmp_path):
    options = Options(use_theta_m=0, nest_opens=0)
    states = in_host(build(*DOUBLE), tmp_path, "&ampt scheme = 'none' /", options)
    for state, expected in zip(states, in_python(options), strict=True):
        for name, values in state.items():
            np.testing.assert_allclose(values, expected[name], rtol=0, atol=1e-11)
