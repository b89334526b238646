"""What the calibrated settings add in one interval, against errors that ampt did not see."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest

from ampt import Config
from support import calibrating, meshes
from support.calibrating import HEIGHTS, INTERVAL

GLOBAL_ERRORS = Path(__file__).parents[2] / "data/global-errors.nc"
PROFILE = {
    "profile_heights": HEIGHTS,
    "kappa": [0.8, 0.6, 0.0, 0.5, 1.0],
    "floor": np.array([0, 2, 5, 1, 0.5]) * 1e-5,
}


def truth(names, length, time, window, general=None, **more):
    own = {"length_scale": length, "vertical_scale": 1500, "time_scale": time * INTERVAL}
    own |= PROFILE | {"window": window, "scaling_interval": INTERVAL} | more
    every = INTERVAL / (12 if time < 1 else 2)
    general = {"pattern_interval": every, "quiet": True} | (general or {})
    return Config(fields=names, overrides={names: own}, **general)


def twin(calibrate, world, config, settings, spacing, wavelength, count=12):
    """The errors' own member is held back, and so is the weather of the second comparison."""
    names = config.fields
    tendencies = world.tendencies(2 * count, wavelength)
    seen = {name: tendencies[:count] * (1 + n) for n, name in enumerate(names)}
    errors = world.added(config, seen, member=1)
    world.save("errors.nc", **errors, **{f"{name}_dt": seen[name] for name in names})
    found = calibrate(
        settings,
        *("--errors", "errors.nc", "--variable", *names),
        *("--tendency", *(f"{name}={name}_dt" for name in names)),
    )
    assert not found.warnings()
    unseen = {name: tendencies[count:] * (1 + n) for n, name in enumerate(names)}
    held_back = world.added(config, unseen, member=2)
    added = world.added(found, unseen, member=3)
    distances = spacing * np.array([1, 2, 4])
    for name in names:
        ours, theirs = added[name], held_back[name]
        assert world.sizes(ours) == pytest.approx(world.sizes(theirs), rel=0.15)
        assert world.correlations(ours, distances) == pytest.approx(
            world.correlations(theirs, distances), abs=0.1
        )
        is_stormy = np.abs(unseen[name]) > np.median(np.abs(unseen[name]), axis=2, keepdims=True)
        contrasts = [
            world.sizes(x * is_stormy) / world.sizes(x * ~is_stormy) for x in (ours, theirs)
        ]
        assert contrasts[0] == pytest.approx(contrasts[1], rel=0.2)
    return found


@pytest.mark.parametrize("time", [0.25, 3])
def test_on_a_plane(calibrate, time):
    config = truth(("t",), 30e3, time, 35e3)
    found = twin(calibrate, calibrating.plane(110, 90), config, "&ampt fields = 't' /", 10e3, 300e3)
    own = found.field("t")
    assert own.time_scale == pytest.approx(time * INTERVAL, rel=0.25)
    assert own.length_scale == pytest.approx(30e3, rel=0.15)
    assert own.kappa == pytest.approx(PROFILE["kappa"], abs=0.2)


@pytest.mark.parametrize("time", [0.25, 3])
def test_on_the_globe(calibrate, time):
    config = truth(("u", "v"), 1200e3, time, 1500e3, shortest_wavelength=1500e3)
    settings = "&ampt fields = 'u', 'v' /"
    twin(
        calibrate,
        calibrating.globe(),
        config,
        settings,
        550e3,
        12000e3,
        count=12 if time < 1 else 30,
    )


def test_on_a_mesh_without_areas_with_a_cut_a_blend_and_one_rotational_wind(calibrate):
    mesh = meshes.icon_limited()
    spacing = mesh.area.mean() ** 0.5
    general = {"time_interpolation": "linear", "divergent_share": 0.1}
    config = truth(("u", "v"), 1.5 * spacing, 0.6, 3 * spacing, general, shortest_wavelength=400e3)
    settings = """
        &ampt fields = 'u', 'v', time_interpolation = 'linear', divergent_share = 0.1
              pattern_interval = 2700 /
        &ampt_field name = 'u', 'v', shortest_wavelength = 400e3, length_scale = 900e3 /"""
    world = calibrating.cells(mesh, with_areas=False)
    found = twin(calibrate, world, config, settings, spacing, 20 * spacing, count=16)
    assert (found.pattern_interval, found.field("v").shortest_wavelength) == (2700, 400e3)


def test_the_errors_of_a_global_model(calibrate):
    names = ("t", "u", "v", "qv")
    with netCDF4.Dataset(GLOBAL_ERRORS) as file:
        read = {name: np.asarray(v[:], float) for name, v in file.variables.items()}
    world = calibrating.globe(read["lon"], read["lat"], read["z"])
    calibrate(
        "&ampt fields = 't', 'u', 'v', 'qv' /",
        *("--errors", GLOBAL_ERRORS, "--variable", *(f"{name}={name}_error" for name in names)),
        *("--tendency", *(f"{name}={name}_tendency" for name in names)),
    )
    # Under another name, humidity meets no limits.
    found = Config.parse(Path("out/calibrated.nml").read_text().replace("'qv'", "'water'"))
    tendencies = {name: read[f"{name}_tendency"].reshape(6, 8, -1) for name in names}
    tendencies["water"] = tendencies.pop("qv")
    added = world.added(found, tendencies, interval=21600)
    for name, ours in zip(names, added.values(), strict=True):
        errors = read[f"{name}_error"].reshape(6, 8, -1)
        assert world.sizes(ours) == pytest.approx(world.sizes(errors), rel=0.25)
        rms = [world.sizes(x**2) ** 0.5 for x in (ours, errors)]
        assert rms[0] == pytest.approx(rms[1], rel=0.25)
        assert world.correlations(ours, [400e3, 800e3]) == pytest.approx(
            world.correlations(errors, [400e3, 800e3]), abs=0.2
        )
