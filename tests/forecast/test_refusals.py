"""Bad input gets an error that names the cause, and changes nothing."""

import tracemalloc

import numpy as np
import pytest
from numpy.lib.stride_tricks import as_strided

import ampt
from ampt import AmptError, Field
from support import weather

GENERAL = f"scheme = 'hybrid', {weather.EVERYTHING}"
FLAT = " ".join(f"&ampt_field name = '{n}', vertical_scale = 0 /" for n in ("t", "u", "v", "qv"))


def read_only(values):
    view = values[...]
    view.flags.writeable = False
    return view


def with_value(values, value):
    changed = values.copy()
    changed[20, 4, 2] = value
    return changed


def misaligned(values):
    return np.frombuffer(bytearray(values.nbytes + 1), float, offset=1).reshape(values.shape)


def wider(values, x=0, y=0):
    return np.pad(values, ((0, x), (0, y), (0, 0)), "edge")


FAULTS = {
    r"'t_tend' has shape \(32, 25, 8\), but this rank's tile is \(26, 19, 8\). Pass the section "
    r"without its halo": lambda f: {"t_tend": wider(f["t_tend"], 6, 6)},
    r"'u' has shape \(8, 19, 26\).*axes=": lambda f: {"u": f["u"].T},
    r"'u' has shape \(27, 19, 8\).*stagger=": lambda f: {"u": wider(f["u"], 1)},
    r"'u' has shape \(26, 19, 8\).*with stagger 'x'": lambda f: {"u": Field(f["u"], stagger="x")},
    r"'v' has shape \(26, 19\).*3 indices": lambda f: {"v": f["v"][:, :, 0]},
    r"'w_so' has shape \(26, 19, 2\).*soil_thickness": lambda f: {"w_so": f["w_so"][:, :, :2]},
    r"'t_so' has shape \(26, 19, 3\)": lambda f: {"t_so": f["t_so"][:, :, 1:]},
    r"'land' has shape \(26, 19, 8\)": lambda f: {"land": f["t"].copy()},
    "'t' has the type int64": lambda f: {"t": f["t"].astype(np.int64)},
    "'t' has the type float16": lambda f: {"t": f["t"].astype(np.float16)},
    "'t' has the type >f8.*byte order": lambda f: {"t": f["t"].astype(">f8")},
    "'u' is a list": lambda f: {"u": f["u"].tolist()},
    "'u' is not aligned": lambda f: {"u": misaligned(f["u"])},
    "'v' is read-only": lambda f: {"v": read_only(f["v"])},
    "'v' .* its own points overlap": lambda f: {"v": as_strided(f["v"], strides=(8, 8, 8))},
    "'u' and 'v' share memory": lambda f: {"v": f["u"]},
    "'t' and 'qv_tend' share memory": lambda f: {"qv_tend": f["t"][::-1]},
    "'u_rate' and 'u_tend' share memory": lambda f: {"u_rate": f["u_tend"][:, ::-1]},
    "'u_rate' and 'v_tend' share memory": lambda f: {"u_rate": f["v_tend"]},
    "'u' has axes = 'xxz'": lambda f: {"u": Field(f["u"], axes="xxz")},
    "'u' has stagger = 'z'": lambda f: {"u": Field(f["u"], stagger="z")},
    "'qv' cannot be staggered": lambda f: {"qv": Field(wider(f["qv"], 1), stagger="x")},
    "'v' and 'v_tend' differ in stagger": lambda f: {"v": Field(wider(f["v"], y=1), stagger="y")},
    "'v_tend' is missing": lambda f: {"v_tend": None},
    "'u_tend' is missing.*'utend'": lambda f: {"u_tend": None, "utend": f["u_tend"]},
    "'t' is missing.*To perturb 'theta'": lambda f: {"t": None},
    "'land' is missing": lambda f: {"land": None},
    "'t' is passed twice": lambda f: {"T": f["t"].copy()},
    "'pref'.*Did you mean 'p_ref'": lambda f: {"pref": f["p"]},
    "'p_reference'.*'p_ref'": lambda f: {"p_reference": f["p"]},
    "'qvsat'.*'qv_sat'": lambda f: {"QVSAT": f["p"]},
    "'qv_sta'.*'qv_sat'": lambda f: {"qv_sta": f["p"]},
    "'trate'.*'t_rate'": lambda f: {"trate": f["p"]},
    r"'v_tend' is NaN at .* \(21, 5, 3\) counted from 1, \(20, 4, 2\) from 0": lambda f: {
        "v_tend": with_value(f["v_tend"], np.nan)
    },
    "'qv_tend' is -inf at": lambda f: {"qv_tend": with_value(f["qv_tend"], -np.inf)},
    r"'t_tend' is 9.97e\+36 at": lambda f: {"t_tend": with_value(f["t_tend"], 9.97e36)},
    "'t' goes down to.*Celsius": lambda f: {"t": f["t"] - 273.15},
    "'p' is .* on the lowest level.*hPa": lambda f: {"p": f["p"] / 100},
    r"'p' \+ 'p_ref' is .*hPa": lambda f: {"p": 0 * f["p"], "p_ref": f["p"] / 100},
    "'p' goes down to -.*'p_ref'": lambda f: {"p": f["p"] - f["p"].mean(axis=(0, 1))},
    "time = nan must be a finite": lambda f: {"time": np.nan},
    "time = 4000 must be a finite": lambda f: {"time": "4000"},
    "time = 1199 runs back past the current pattern": lambda f: {"time": 1199.0},
    r"time = 1e\+12 is .* the limit is 10000": lambda f: {"time": 1e12},
    "dt = 0 must be positive": lambda f: {"dt": 0},
    "dt = -20 must be positive": lambda f: {"dt": -20.0},
    "dt = inf must be a finite": lambda f: {"dt": np.inf},
}


def started():
    pert = weather.perturber(GENERAL, FLAT)
    for time in (0.0, 1200.0):
        pert.step(time, 20.0, **weather.state(seed=1))
    return pert


@pytest.fixture(scope="module")
def undisturbed():
    with started() as pert:
        return weather.increments(pert, weather.state(), 1220.0)


@pytest.mark.parametrize("message", FAULTS)
def test_a_refused_step_changes_neither_arrays_nor_perturber(message, undisturbed):
    """The refused step would have renewed the patterns and the scalings."""
    fields = weather.state()
    with started() as pert:
        with pytest.raises(AmptError, match=f"^ampt_step: rank 0: {message}"):
            pert.step(**{"time": 4000.0, "dt": 20.0, **fields, **FAULTS[message](fields)})
        assert not weather.differing(fields, weather.state())
        assert not weather.differing(weather.increments(pert, fields, 1220.0), undisturbed)


def test_a_slip_of_unit_is_caught_in_arrays_that_were_right_before():
    fields = weather.state()
    with weather.perturber("", FLAT.rpartition("&")[0]) as pert:
        pert.step(0.0, 20.0, **fields)
        fields["p"] /= 100
        with pytest.raises(AmptError, match="hPa"):
            pert.step(20.0, 20.0, **fields)


def test_levels_against_the_order_of_the_arrays_are_refused():
    upward = weather.grid(levels=weather.LEVELS[::-1])
    with (
        weather.perturber(on=upward) as pert,
        pytest.raises(AmptError, match="order of the arrays"),
    ):
        pert.step(0.0, 20.0, **weather.state())


def test_what_is_not_needed_may_be_anything():
    fields = weather.state()
    spare = {"t": "text", "p": fields["p"] / 100, "t_ref": 1, "qi_sat": 2, "w_rate": 3, "prec": 4}
    with weather.perturber("fields = 'u'") as pert:
        pert.step(0.0, 20.0, u=fields["u"], u_tend=read_only(fields["u_tend"]), **spare)
    assert weather.differing(fields, weather.state()) == ["u"]


def test_interleaved_fields_do_not_count_as_sharing_memory():
    fields = weather.state()
    both = np.stack([fields["u"], fields["v"]], axis=-1)
    with weather.perturber("fields = 'u','v'") as pert:
        pert.step(0.0, 20.0, **fields | {"u": both[..., 0], "v": both[..., 1]})
        pert.step(0.0, 20.0, **fields)
    assert np.array_equal(both[..., 1], fields["v"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nx": 0}, "nx = 0 must be a whole number"),
        ({"ny": 19.0}, "ny = 19.0 must be a whole number"),
        ({"dx": -1}, "dx = -1 must be positive"),
        ({"dy": np.nan}, "dy = nan must be a finite"),
        ({"levels": [10, 30, 20, 40]}, "not monotonic: 30 is followed by 20"),
        ({"levels": [10, 10]}, "not monotonic"),
        ({"levels": []}, "1 or more numbers"),
        ({"levels": [1, np.inf]}, "levels holds inf"),
        ({"levels": np.ma.masked_equal([1, 2], 2)}, "levels holds nan"),
        ({"levels": "high"}, "list of numbers"),
        ({"x": slice(-3, 10)}, "x from -2 to 10 .* without the halo"),
        ({"y": slice(0, 20)}, "y from 1 to 20"),
        ({"x": slice(0, 26, 2)}, "no step"),
        ({"x": (0, 26)}, "must be a slice"),
        ({"soil_thickness": [0.1, 0]}, "soil_thickness holds 0"),
    ],
)
def test_bad_grids(arguments, message):
    with pytest.raises(AmptError, match=message):
        weather.grid(**arguments)


def test_a_grid_keeps_its_arguments():
    levels = np.array([10.0, 50.0])
    grid = ampt.Grid(nx=5, ny=4, dx=1.0, dy=2.0, levels=levels, x=slice(1, 3))
    levels[0] = 99
    kept = (
        grid.nx,
        grid.ny,
        grid.dx,
        grid.dy,
        list(grid.levels),
        grid.x,
        grid.y,
        grid.soil_thickness,
    )
    assert kept == (5, 4, 1.0, 2.0, [10, 50], slice(1, 3), slice(0, 4), None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"member": -1}, "member = -1"),
        ({"member": 1.5}, "member = 1.5"),
        ({"start_date": "2014023000"}, "not a date: day is out of range"),
        ({"start_date": "1 Feb 2014"}, "not a date. Write"),
        ({"start_date": "2014-02-01T03:00:00+03:00"}, "not a date"),
        ({"comm": 0}, "comm is not"),
        ({"restart": ""}, "restart = '' is not the path"),
        ({"on": (26, 19)}, "must be an ampt.Grid"),
        ({"on": weather.grid(x=slice(0, 20))}, "gap: no rank holds the point x = 21, y = 1"),
        ({"general": "fields = 'w_so'", "on": weather.grid(soil_thickness=None)}, "soil_thickness"),
        (
            {"general": "fields = 'qv'", "groups": "&ampt_field name = 'qv', length_scale = 35 /"},
            "&ampt_field 'qv': length_scale = 35 is below the grid spacing of 3100.*35e3",
        ),
        (
            {"general": "fields = 'qv'", "groups": "&ampt_field name = 'qv', window = 35 /"},
            "&ampt_field 'qv': window = 35 is below the grid spacing of 2200",
        ),
        (
            {"general": "fields = 'qv'", "on": weather.grid(dx=40e3)},
            "length_scale = 35000 is below the grid spacing of 40000. Set a larger one",
        ),
        (
            {"general": "scheme = 'sppt'", "groups": "&ampt_sppt length_scale = 500 /"},
            "&ampt_sppt: length_scale = 500 is below",
        ),
        (
            {"groups": "&ampt_field name = 'v', vertical_scale = 3 /"},
            "'v': vertical_scale = 3 needs .* the limit is 4096.*3e3",
        ),
        (
            {
                "on": weather.grid(500, 400),
                "groups": "&ampt_field name = 'v', length_scale = 4e3, vertical_scale = 100 /",
            },
            "need a pattern grid of .* the limit for this model grid",
        ),
    ],
)
def test_bad_starts_are_refused_before_anything_is_allocated(arguments, message):
    weather.perturber("scheme = 'none'").finalize()  # imports
    tracemalloc.start()
    with pytest.raises(AmptError, match=f"^ampt_init: .*{message}"):
        weather.perturber(**arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000


def test_get_says_what_it_offers():
    with weather.perturber("fields = 'u'") as pert:
        with pytest.raises(AmptError, match="there has been none"):
            pert.get("u_pattern")
        with pytest.raises(
            AmptError, match=r"no 'u_patern'. Did you mean 'u_pattern'.*'u_scaling'"
        ):
            pert.get("u_patern")
        with pytest.raises(AmptError, match="Pressure follows from the temperature"):
            pert.get("p_perturbation")


def test_use_after_finalize(tmp_path):
    with weather.perturber("scheme = 'none'") as pert:
        pass
    pert.finalize()
    for call in (lambda: pert.step(0, 1), lambda: pert.get("x"), lambda: pert.save(tmp_path / "r")):
        with pytest.raises(AmptError, match="has been finalized"):
            call()


def test_bounds_are_not_read_from_beyond_a_field_that_lacks_its_rates_face():
    pert = weather.perturber("fields = 'u'", "&ampt_field name = 'u', lower_bound = 0 /")
    state = weather.state()
    rate, tendency = (Field(wider(state[name], 1), stagger="x") for name in ("v", "u_tend"))
    with pytest.raises(AmptError, match="'u_rate' and 'u' differ in stagger"):
        pert.step(0.0, 20.0, u=state["u"], u_rate=rate, u_tend=tendency)
