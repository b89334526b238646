"""The ICON plugin under stand-ins for ICON and ComIn, against the same model in Python."""

import shutil

import netCDF4
import numpy as np
import pytest

from bridge.compiling import needs_fortran
from conformance import icon_case
from conformance.icon import DT, Builds, Icon, date, domains, run_host
from conformance.icon_case import MIXED, of_tiles, state
from conformance.icon_in_python import integrate, perturber
from conformance.suite import ConformanceWithNest, quoted

pytestmark = needs_fortran
AIR = ("t", "u", "v", "qv")
SOIL = ("t_so", "w_so")
STEPS = range(10)


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    return Builds(tmp_path_factory.mktemp("icon"))


@pytest.fixture(scope="module")
def mock(builds):
    return Icon(builds.handles())


class TestConformance(ConformanceWithNest):
    pass


def settings(scheme="ampt", fields=AIR, more="", scale=3000e3):
    """Patterns and scalings are renewed at different steps, and some steps renew nothing."""
    own = f"length_scale = {scale}, time_scale = 3000, scaling_interval = 1800, window = 0"
    air, soil = [n for n in fields if n in AIR], [n for n in fields if n in SOIL]
    groups = [
        f"&ampt scheme = '{scheme}', fields = {quoted(fields)}, pattern_interval = 900, {more} /",
        f"&ampt_sppt fields = 't', 'u', 'v', length_scale = {scale} /",
        # So that the layers' masses count.
        f"&ampt_field name = {quoted(air)}, {own}, conserve = 'column' /" * bool(air),
        f"&ampt_field name = {quoted(soil)}, {own} /" * bool(soil),
    ]
    return "\n".join(groups)


def run(executable, folder, cases, text, steps=STEPS, **how):
    after, _ = run_host(executable, folder, cases, text, steps=steps, **{"steady": True} | how)
    return after


def assert_as_in_python(after, case, pert, times=STEPS, dt=DT, *, fields, within=1e-5, **how):
    """The states differ by less than the share `within` of what the perturbations did."""
    times = [step * dt for step in times]
    expected, plain = (integrate(case, p, times, dt, **how) for p in (pert, None))
    for name in fields:
        effect = np.abs(expected[name] - plain[name]).max()
        assert np.abs(state(after)[name] - expected[name]).max() < within * effect, name


def extpar(path, case):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("cell", len(case["soiltyp"]))
        file.createVariable("SOILTYP", "i4", ("cell",))[:] = case["soiltyp"]


@pytest.mark.parametrize(
    ("scheme", "latent", "microphysics_first"),
    [
        ("ampt", False, False),
        ("ampt", False, True),
        ("sppt", True, False),
        ("hybrid", False, False),
    ],
)
def test_latent_heating_is_in_the_scaling_and_in_sppt_if_asked(
    builds, tmp_path, scheme, latent, microphysics_first
):
    (case,), text = domains(1, tiles=0), settings(scheme)
    how = {"options": "sppt_latent_heat=T" * latent, "microphysics_first": microphysics_first}
    (after,) = run(builds.handles(), tmp_path, [case], text, **how)
    fields = AIR[:3] if scheme == "sppt" else AIR
    assert_as_in_python(after, case, perturber(case, text), fields=fields, sppt_latent_heat=latent)


def test_the_released_plugin_has_the_bits_of_todays_and_shares_its_restart_files(builds, tmp_path):
    cases, text = domains(1), settings("hybrid")
    whole = run(builds.pointers(), tmp_path, cases, text)
    halfway = run(builds.released(), tmp_path, cases, text, range(5), ranks=2)
    assert (tmp_path / "ampt_restart_20240229T235500Z.nc").exists()
    for build in (builds.released, builds.handles):
        np.testing.assert_equal(run(build(), tmp_path, halfway, text, range(5, 10)), whole)


def test_a_restart_file_of_a_grid_without_soil_serves_a_run_with_land(builds, tmp_path):
    (air,), (case,), text = domains(1, tiles=0), domains(1), settings()
    pert = perturber(air, text)
    halfway = integrate(air, pert, np.arange(5) * DT)
    pert.save(tmp_path / f"ampt_restart_{date(5):%Y%m%dT%H%M%S}Z.nc")
    halfway["temp"] = halfway.pop("t")
    (after,) = run(builds.handles(), tmp_path, [case | halfway], text, range(5, 10))
    assert_as_in_python(after, air | halfway, pert, range(5, 10), fields=AIR)


@pytest.mark.parametrize("microphysics_first", [False, True])
@pytest.mark.parametrize("binding", ["handles", "pointers"])
def test_the_increments_of_iau_are_no_condensation(builds, tmp_path, binding, microphysics_first):
    """They are ten times the physics. With mixed precision, ComIn 0.2 does not show that IAU is on.
    The winds' drag and convection's heating, which it does not offer either, are left at zero."""
    (case,), text, steps = domains(1, tiles=0), settings(fields=["t"]), range(-3, 7)
    case |= {f"rate_{name}": 0 * case["qv"] for name in MIXED}
    case |= {"rhov_incr": case["qv"], "iau_qv": -2e-5 * case["qv"], "iau_qc": 1e-4 * case["qc"]}
    how = {"single": (*MIXED, "rhov_incr"), "microphysics_first": microphysics_first}
    member, control = (
        run(getattr(builds, binding)(), tmp_path, [case], own, steps, steady=False, **how)[0]
        for own in (text, None)
    )
    times = np.array(steps) * DT
    expected = (
        integrate(case, perturber(case, text), times)["t"] - integrate(case, None, times)["t"]
    )
    error = member["temp"] - control["temp"] - expected
    assert np.abs(error).max() < 0.002 * np.abs(expected).max()


def test_nests_have_their_own_steps_levels_and_ranks_and_may_open_late(builds, tmp_path):
    """The innermost opens halfway through the outermost's step. Rank 0 computes neither nest."""
    cases, text = domains(3), settings("hybrid", AIR + SOIL)
    how = {"opens": [0, 0, 2.5 * DT], "closes": [1e30, 1e30, 5 * DT]}
    after = run(builds.handles(), tmp_path, cases, text, ranks=3, first_rank=[0, 1, 2], **how)
    outermost = perturber(cases[0], text)
    for depth, steps in {1: range(20), 2: range(10, 20), 0: STEPS}.items():
        pert = perturber(cases[depth], text, parent=outermost) if depth else outermost
        dt = DT / 2**depth
        assert_as_in_python(after[depth], cases[depth], pert, steps, dt, fields=AIR + SOIL)

    resumed = cases
    for steps, files in {range(2): 2, range(2, 4): 3, range(4, 6): 2, range(6, 10): 2}.items():
        resumed = run(builds.handles(), tmp_path, resumed, text, steps, **how)
        assert len(list(tmp_path.glob(f"ampt_*{date(steps.stop):%H%M%S}Z.nc"))) == files
    np.testing.assert_equal(list(map(state, resumed)), list(map(state, after)))


@pytest.mark.parametrize("tiles", [1, 3])
def test_each_tile_of_land_gets_the_increment_of_their_mean(builds, tmp_path, tiles):
    """The run begins before its start date, and the initial water reaches the limits."""
    (case,), steps = domains(1, tiles), range(-2, 8)
    text = settings(fields=SOIL, more="initial_soil = T").replace("&ampt_field", "!")
    own = "length_scale = 3000e3, window = 0, scaling_interval = 1500"
    text += f"\n&ampt_field name = 't_so', {own} /"
    text += f"\n&ampt_field name = 'w_so', {own}, initial_amplitude = 0.3 /"
    (after,) = run(builds.handles(), tmp_path, [case], text, steps)
    assert_as_in_python(after, case, perturber(case, text), steps, fields=SOIL)

    t_so = of_tiles(after, "t_so_t_")
    for surface in (t_so[..., 0], of_tiles(after, "t_s_t_")):
        np.testing.assert_equal(surface, t_so[..., 1])
    plain = integrate(case, None, np.array(steps) * DT)
    changed = {name: np.abs(state(after)[name] - plain[name]) > 1e-12 for name in SOIL}
    is_land = case["fr_land"] > (0.5 if tiles == 1 else 0)
    np.testing.assert_equal(changed["t_so"].any(axis=(0, 2)), is_land)
    assert not changed["w_so"][of_tiles(case, "w_so_ice_t_") > 0].any()


@pytest.mark.skipif(not shutil.which("nc-config"), reason="there is no NetCDF library to link")
def test_the_older_comin_takes_the_types_of_soil_from_a_file(builds, tmp_path):
    cases, text = domains(2), settings("hybrid", AIR + SOIL)
    for name, case in zip("ab", cases, strict=True):
        extpar(tmp_path / f"{name}.nc", case)
    after = run(builds.pointers(), tmp_path, cases, text, options='extpar="a.nc","b.nc"', ranks=2)
    np.testing.assert_equal(after, run(builds.handles(), tmp_path, cases, text))

    extpar(tmp_path / "short.nc", {"soiltyp": np.ones(7)})
    for options, message in {
        'extpar="a.nc"': "does not offer the field 'w_so'.* option extpar",
        'extpar="short.nc"': "short.nc is of another grid",
        'extpar="c.nc"': "c.nc cannot be opened",
    }.items():
        with pytest.raises(AssertionError, match=message):
            run(builds.pointers(), tmp_path, cases, text, options=options)


def test_mixed_precision_is_right_with_handles_and_is_warned_of_without(builds, tmp_path):
    (case,), text = domains(1, tiles=0), settings("hybrid")
    (after,) = run(builds.handles(), tmp_path, [case], text, single=MIXED)
    assert_as_in_python(after, case, perturber(case, text), fields=AIR, within=1e-3)
    _, log = run_host(builds.pointers(), tmp_path, [case], text, steps=STEPS, single=MIXED)
    assert f"does not offer {' '.join(MIXED)}. " in log
    assert "0.01 to 0.5 of their amplitude" in log


def test_all_variables_may_be_real32(builds, tmp_path):
    """The rounding of the temperature is a thousandth of a step's latent heating."""
    (case,), text = domains(1), settings("hybrid", AIR + SOIL)
    (after,) = run(builds.handles(), tmp_path, [case], text, single=tuple(case))
    assert_as_in_python(after, case, perturber(case, text), fields=AIR + SOIL, within=0.005)


@pytest.mark.parametrize("greatest_lat", [10, 90])
def test_a_torus_has_its_period_whatever_its_latitudes(builds, tmp_path, greatest_lat):
    cells, (x, y), period = icon_case.torus(greatest_lat=greatest_lat)
    case, text = icon_case.domain(cells, tiles=0), settings(fields=["u", "v"], scale=10e3)
    options = "period={},{}".format(*period)
    (after,) = run(builds.handles(), tmp_path, [case], text, options=options, ranks=2)
    pert = perturber(case, text, plane={"x": x, "y": y, "period": period})
    assert_as_in_python(after, case, pert, fields=["u", "v"])


def test_a_torus_without_its_period_is_refused(builds, tmp_path):
    cells, _, (length, height) = icon_case.torus()
    for options, message in {
        "": "is a torus.* period=",
        f"period={height},{length}": "period does not fit",
        f"period={length},{length}": "period does not fit",
    }.items():
        with pytest.raises(AssertionError, match=message):
            run(builds.handles(), tmp_path, [icon_case.domain(cells)], settings(), options=options)


def test_icon_without_turbulence_is_refused_unless_nothing_is_perturbed(builds, tmp_path):
    (case,) = domains(1, tiles=0)
    case |= {f"rate_ddt_{field}_turb": 0 * case["qv"] for field in icon_case.PARTS}
    with pytest.raises(AssertionError, match=r"turbulence is off.* inwp_turb"):
        run(builds.handles(), tmp_path, [case], settings(), ranks=2)
    none, plain = (run(builds.handles(), tmp_path, [case], s) for s in (settings("none"), None))
    np.testing.assert_equal(none, plain)


@pytest.mark.parametrize(
    ("options", "tiles", "message"),
    [
        ("member=-1", 3, "must name the member"),
        ("menber=1", 3, "cannot be read"),
        ("period=1000", 3, "period needs two lengths"),
        ("zml_soil=0.05,0.06", 3, "zml_soil must have the depths"),
        ("zml_soil(4)=2", 3, "Repeat zml_soil"),
        ("", 0, "does not offer the field 't_so'.* inwp_surface = 1"),
    ],
)
def test_mistakes_name_their_remedy(builds, tmp_path, options, tiles, message):
    with pytest.raises(AssertionError, match=message):
        run(builds.handles(), tmp_path, domains(1, tiles), settings(fields=SOIL), options=options)
