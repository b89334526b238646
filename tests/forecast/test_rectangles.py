"""`apply` on rectangles, from threads, against `step`. The drawn forecasts vary the settings."""

import re
from dataclasses import replace

import numpy as np
import pytest

import ampt
from ampt import AmptError, Field
from support import meshes, rectangles, weather

SETTINGS = [
    f"{weather.EVERYTHING}, initial_soil = T, saturation_limiter = T",
    f"{weather.EVERYTHING}, scheme = 'hybrid', processes = 'rad', 'turb'",
    "fields = 'theta', 'p', 'u', scheme = 'hybrid', time_interpolation = 'linear'",
    "fields = 'u', initial_soil = T, begin_time = 500",
]
CUTS = (0, 1, 11, 26), (0, 7, 8, 19)
TIMES = np.arange(0, 2000, 250.0)


def arrays(grid, order="F"):
    state = weather.state(grid)
    state |= {"qv_rate": np.zeros_like(state["qv"]), "u_mask": state["u"] > 5}
    return {name: np.array(values, order=order) for name, values in state.items()}


@pytest.mark.parametrize("order", "FC")
@pytest.mark.parametrize("rising", [False, True])
@pytest.mark.parametrize("general", SETTINGS)
def test_they_give_the_bits_of_step(general, rising, order):
    grid = weather.grid(levels=weather.LEVELS[::-1] if rising else weather.LEVELS)
    before, expected, found = (arrays(grid, order) for _ in range(3))
    with weather.perturber(general, on=grid) as one, weather.perturber(general, on=grid) as other:
        for time in TIMES:
            one.step(time, 250, **expected)
            rectangles.step(other, time, 250, found, CUTS)
            assert not weather.differing(found, expected)
    assert "u" in weather.differing(before, expected)


def test_blocks_with_halos_among_their_columns_and_without_a_y_index():
    mesh = replace(meshes.icon_limited(), levels=weather.LEVELS)
    count = len(mesh) // 16 * 16
    places = (values[:count].reshape(-1, 16).T for values in (mesh.area, mesh.first, mesh.second))
    owned = np.random.default_rng(0).random((16, count // 16)) < 0.8
    grid = ampt.Columns(
        mesh.levels, **dict(zip(("area", "lon", "lat"), places, strict=True)), owned=owned
    )
    general = "fields = 'u', scheme = 'hybrid', defaults = 'grid', time_interpolation = 'linear'"
    expected, found, tendency = np.ones((3, *owned.shape, 8))
    with weather.perturber(general, "&ampt_sppt fields = 'u' /", on=grid) as pert:
        pert.step(60, 60, u=expected, u_tend=tendency)
        for block, half in np.ndindex(owned.shape[1], 2):
            own = np.s_[8 * half : 8 * half + 8, block]
            pert.apply(
                60,
                60,
                (8 * half, block),
                u=Field(found[own], "xz"),
                u_tend=Field(tendency[own], "xz"),
            )
    assert np.array_equal(found, expected)
    assert np.array_equal((found != 1).any(axis=2), owned)


def test_all_steps_that_are_not_due_are_served_and_no_other():
    """Sums of 0.1 fall just beside the times of renewal."""
    fields, time, refused = weather.state(), 0.0, 0
    general = "fields = 'u', pattern_interval = 0.8, begin_time = 0.3"
    with weather.perturber(general) as pert:
        for _ in range(60):
            rectangles.step(pert, time, 0.1, fields, CUTS)
            for other in (time + 0.1, time - 0.1):
                if pert.due(other):
                    with pytest.raises(AmptError, match="apply: rank 0: a renewal is due at time"):
                        pert.apply(other, 0.1, (0, 0), u=fields["u"])
                    refused += 1
                else:
                    pert.apply(other, 0.1, (0, 0), u=fields["u"])
            time += 0.1
    assert 20 < refused < 60


def read_only(values):
    return np.broadcast_to(values, values.shape)


MISTAKES = [
    ({"u": None}, "'u' is missing. It is needed for perturbing 'u'"),
    ({"qv_sta": lambda f: f["qv"]}, "'qv_sta' is not a name .* mean 'qv_sat'"),
    ({"U": lambda f: f["v"]}, "'u' is passed twice"),
    ({"v": lambda f: f["v"][:3]}, "'v' has 3 x 5 columns, but 't' has 4 x 5"),
    ({"v": lambda f: f["v"][:, :, 1:]}, "'v' has 7 levels, but must have 8"),
    ({"t_so": lambda f: f["t_so"][:, :, 1:]}, "'t_so' has 3 levels, but must have 4"),
    ({"v": lambda f: f["v"][:, 0]}, "'v' has 2 dimensions, but with axes = 'xyz' it must have 3"),
    ({"v": lambda f: Field(f["v"], "xyy")}, "'v' has axes = 'xyy'"),
    ({"v": lambda f: Field(f["v"], "xy")}, "'v' has levels, but axes = 'xy' has no z"),
    ({"v": lambda f: Field(f["v"], stagger="y")}, "'v' has 4 x 4 columns"),
    ({"v": lambda f: Field(f["v"][:, 0], "xz", "y")}, "its axes must have that letter"),
    ({"v": lambda f: Field(f["v"], stagger="z")}, "stagger = 'z'. It must be"),
    ({"qv": lambda f: Field(f["qv"], stagger="x")}, "'qv' cannot be staggered"),
    ({"u_mask": lambda f: Field(np.ones((5, 5)), stagger="x")}, "differ in stagger"),
    ({"v": lambda f: f["v"].astype(int)}, "'v' has the wrong type. It must be real32 or real64"),
    ({"v": lambda f: f["v"].tolist()}, "'v' is a list"),
    ({"v": lambda f: np.ma.masked_less(f["v"], 0)}, "'v' has a NumPy mask"),
    ({"w_so": lambda f: read_only(f["w_so"])}, "'w_so' is read-only"),
    ({"v": lambda f: f["u"]}, "'u' and 'v' share memory"),
    ({"v": lambda f: np.lib.stride_tricks.as_strided(f["v"], strides=(8, 8, 8))}, "overlap"),
    ({"t": lambda f: f["t"] - 273}, "the temperature is 1.* kelvin and Pa"),
    ({"p": lambda f: f["p"] / 100}, r"the pressure \d+\.\d+\. Pass them in kelvin and Pa"),
    ({"first": (23, 0)}, "columns 24 to 27 along x, counted from 1, but this rank has 1 to 26"),
    ({"first": (0, -1)}, "columns 0 to 4 along y"),
    ({"first": 3}, "first must have two indices"),
    ({"first": (0.5, 1)}, "must be the one or two indices"),
    ({"time": 1200}, "a renewal is due at time = 1200"),
    ({"time": np.nan}, "time = nan must be a finite"),
    ({"dt": 0}, "dt = 0 must be positive"),
]


@pytest.fixture(scope="module")
def renewed():
    with weather.perturber(weather.EVERYTHING) as pert:
        pert.renew(0, 20, **weather.state())
        yield pert


@pytest.mark.parametrize(("changes", "message"), MISTAKES)
def test_a_mistake_is_refused_and_changes_nothing(renewed, changes, message):
    whole = weather.state()
    fields = {name: values[:4, :5] for name, values in whole.items()}
    changes = {name: own(fields) if callable(own) else own for name, own in changes.items()}
    with pytest.raises(AmptError, match=f"ampt_apply: rank 0: .*{message}"):
        renewed.apply(**{"time": 0, "dt": 20, "first": (0, 0)} | fields | changes)
    assert not weather.differing(whole, weather.state())


def test_before_the_first_renewal_inside_another_call_and_after_the_end():
    fields, refusals = weather.state(), []

    class Intruder(str):
        """A path that applies while `save` looks at it."""

        def strip(self):
            with pytest.raises(AmptError, match="another thread is in a collective call") as caught:
                pert.apply(0, 20, (0, 0), **fields)
            refusals.append(caught)
            return ""

    with weather.perturber() as pert:
        with pytest.raises(AmptError, match="a renewal is due"):
            pert.apply(0, 20, (0, 0), **fields)
        pert.renew(0, 20, **fields)
        with pytest.raises(AmptError, match="not the path"):
            pert.save(Intruder("x"))
    with pytest.raises(AmptError, match="ampt_apply: this perturber has been finalized"):
        pert.apply(0, 20, (0, 0), **fields)
    assert refusals
    assert not weather.differing(fields, weather.state())


def test_the_initial_soil_is_added_once_also_through_a_restart(tmp_path):
    general = "fields = 'u', initial_soil = T"
    expected, found = weather.state(), weather.state()
    with weather.perturber(general) as pert:
        for time in (0, 20):
            pert.step(time, 20, **expected)
    with weather.perturber(general) as pert:
        rectangles.step(pert, 0, 20, found, CUTS)
        pert.save(tmp_path / "restart.nc")
    with weather.perturber(general, restart=tmp_path / "restart.nc") as pert:
        rectangles.step(pert, 20, 20, found, CUTS)
    assert not weather.differing(found, expected)
    assert "w_so" in weather.differing(found, weather.state())


@pytest.mark.parametrize("general", ["scheme = 'sppt'", "scaling_spin_up = F", ""])
def test_after_a_digital_filter_it_is_added_again(general):
    expected, found = weather.state(), weather.state()
    weather.perturber(f"{general}\n initial_soil = T").step(0, 20, **expected)
    with weather.perturber(f"{general}\n initial_soil = T") as pert:
        for time in range(0, 200, 20):
            rectangles.step(pert, time, 20, weather.state(), CUTS)
        rectangles.step(pert, 0, 20, found, CUTS)
    assert not weather.differing(found, expected)


def test_a_device_host_is_not_told_to_write_the_limits(capsys):
    fields = weather.state()
    for fetches in (False, True):
        with weather.perturber("fields = 't', 'p', 'qv'", quiet=False) as pert:
            for time in (0, 20, 40):
                pert.renew(time, 20, **fields)
                pert.get("qv_rule" if fetches else "qv_perturbation")
        assert ("the host's to apply" not in capsys.readouterr().out) == fetches


def test_the_log_gives_the_increments_and_finds_slips(capsys):
    def log(step):
        fields = weather.state()
        fields["t_tend"] *= 1e4
        with weather.perturber("fields = 't', 'u', 'qv'", quiet=False) as pert:
            for time in np.arange(0, 4000, 20.0):
                step(pert, time, weather.copied(fields))
        text = capsys.readouterr().out
        assert "200 steps" in text
        assert "'t' changes by kelvins in one step" in text
        assert "the host's to apply" not in text
        return np.array(re.findall(r"increment (\S+) .* (\S+) % of points", text), float)

    expected = log(lambda pert, time, fields: pert.step(time, 20, **fields))
    found = log(lambda pert, time, fields: rectangles.step(pert, time, 20, fields, CUTS))
    assert found.shape == (3, 2)
    assert found == pytest.approx(expected, rel=0.02)


def test_the_perturbations_come_to_lie_as_the_arrays_do():
    """A renewal with a fixed amplitude sees no array, and crossed orders are slow."""
    u = np.zeros((26, 19, 8))
    with weather.perturber(
        "fields = 'u'", "&ampt_field name = 'u', kappa = 0, floor = 1 /"
    ) as pert:
        for time in (0, 1200):
            rectangles.step(pert, time, 20, {"u": u}, CUTS)
        assert pert._run.stepper._perturbations.rated["u"].products[0].flags.c_contiguous
