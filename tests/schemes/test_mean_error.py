"""The share of a mean error that is added, and the files that it comes from."""

import os
from dataclasses import replace

import numpy as np
import pytest

import ampt
from support import mean_errors, meshes, plain, weather
from support.weather import LEVELS

GRID = weather.grid(9, 7)
FIELDS = weather.state(GRID)
SOIL_DEPTHS = [0, 0.005, 0.02, 0.06]


def rate(*shape, size=1e-3):
    return (size * np.random.default_rng(shape).normal(size=shape)).astype(np.float32)


def on_grid(**changes):
    return {"rate": rate(9, 7, 8), "height": LEVELS, "dx": 2210, "dy": 3100} | changes


@pytest.fixture
def start(tmp_path):
    def start(fields, general="", groups="", on=GRID, **arguments):
        if fields is not None:
            mean_errors.write(tmp_path / "mean.nc", fields)
        general = f"mean_error_path = '{tmp_path / 'mean.nc'}', {general}"
        return weather.perturber(general, groups, on=on, **arguments)

    return start


@pytest.mark.parametrize(
    ("general", "own"),
    [
        ("", ""),
        ("time_interpolation = 'linear', processes = 'rad'", "conserve = 'level'"),
        ("paired_members = T, taper_heights = 0, taper_values = 0.1", "conserve = 'level'"),
        ("scheme = 'sppt', time_interpolation = 'linear'", ""),
        ("scheme = 'hybrid'", ""),
    ],
)
def test_the_share_comes_on_top_of_the_scheme(start, general, own):
    general += ", fields = 'u', 'v', begin_time = 100"
    groups, mask = f"&ampt_field name = 'u', {own} /", FIELDS["land"] > 0.5
    fields, expected = FIELDS | {"u_mask": mask}, 0.25 * rate(9, 7, 8) * mask[:, :, None]
    with (
        start({"u": on_grid()}, f"{general}, mean_error_share = 0.25", groups, member=2) as pert,
        weather.perturber(general, groups, on=GRID, member=2) as without,
    ):
        for time in (0.0, 100.0, 600.0, 1300.0):
            found, others = (weather.increments(p, fields, time) for p in (pert, without))
            assert not weather.differing(found | {"u": others["u"]}, others)
            if time:
                weather.assert_close(found["u"] - others["u"], 20 * expected)
            else:
                assert not found["u"].any()
        random = 0 if "sppt" in general else without.get("u_perturbation")
        weather.assert_close(pert.get("u_perturbation") - random, expected)
        if "rad" in general:
            assert np.array_equal(pert.get("u_perturbation_rad"), random)


def test_a_host_that_renews_gets_it_under_sppt_too(start, tmp_path):
    mask = FIELDS["land"] > 0.5
    with start({"u": on_grid()}, "scheme = 'sppt'") as pert:
        pert.renew(0.0, 20.0, u_mask=mask)
        pert.save(tmp_path / "restart.nc")
    with start(None, "scheme = 'sppt'", restart=tmp_path / "restart.nc") as pert:
        assert np.array_equal(pert.get("u_perturbation"), rate(9, 7, 8) / 2 * mask[:, :, None])


@pytest.mark.parametrize("general", ["scheme = 'none'", "scaling_mode = 'record'"])
def test_a_control_gets_none_and_needs_no_file(start, general, tmp_path):
    with start(None, f"{general}, scaling_path = '{tmp_path / 'record.nc'}'") as pert:
        assert not any(values.any() for values in weather.increments(pert, FIELDS).values())


@pytest.mark.parametrize("scheme", ["ampt", "sppt"])
def test_humidity_keeps_its_limits(start, scheme):
    groups = "&ampt_sppt stddev = 0 /" if scheme == "sppt" else "&ampt_field name='qv', kappa=0 /"
    with start({"qv": on_grid()}, f"scheme = '{scheme}', fields = 'qv'", groups) as pert:
        found = weather.increments(pert, FIELDS, dt=1.0)["qv"]
    qv_sat = weather.saturation(FIELDS["t"], FIELDS["p"])
    weather.assert_close(found, plain.humidity_cut(rate(9, 7, 8) / 2, FIELDS["qv"], qv_sat))


def test_the_soil_takes_its_depths_from_the_file(start):
    soil = {"t_so": {"rate": rate(9, 7, 4)[:, :, ::-1], "height": SOIL_DEPTHS[::-1]}}
    with start(soil, "fields = 't_so'", "&ampt_field name = 't_so', scaling_max = 0 /") as pert:
        with pytest.raises(ampt.AmptError, match="'t_so' has shape"):
            pert.step(0.0, 20.0, t_so=FIELDS["t_so"][:, :, 1:], land=FIELDS["land"])
        found = weather.increments(pert, FIELDS)["t_so"]
    weather.assert_close(found, 10 * rate(9, 7, 4) * (FIELDS["land"] >= 0.5)[:, :, None])


@pytest.mark.parametrize(
    ("periodic", "stored", "faces"),
    [("", 10, [*range(10)]), ("", 9, [*range(9), 8]), ("x", 10, [*range(9), 0])],
)
def test_faces(start, periodic, stored, faces):
    field = on_grid(rate=rate(stored, 7, 8)[:, :, ::-1], height=1.05 * LEVELS[::-1])
    with start({"u": field}, "scheme = 'sppt'", on=weather.grid(9, 7, periodic=periodic)) as pert:
        pert.renew(0.0, 20.0)
        assert np.array_equal(
            pert.get("u_perturbation", stagger="x"), rate(stored, 7, 8)[faces] / 2
        )


def on_mesh(mesh, shape=(-1,)):
    """In another order, through real32, and a turn or a period away."""
    order = np.random.default_rng(0).permutation(len(mesh))
    names, turn = (("east", "north"), mesh.period[0]) if mesh.period else (("lon", "lat"), 360)
    places = zip(names, (mesh.first - turn, mesh.second), strict=True)
    field = {name: values[order].astype(np.float32).reshape(shape) for name, values in places}
    return field | {"rate": rate(len(mesh), 8)[order].reshape(*shape, 8), "height": LEVELS}


def fine_mesh():
    """30 m apart, across the meridian 0."""
    lon, lat = 2.7e-4 * (np.indices((12, 10)).reshape(2, -1) - 5)
    return meshes.Mesh(lon, lat, np.full(120, 900.0))


@pytest.mark.parametrize(
    ("make", "shape"),
    [(lambda: meshes.lon_lat(15.0), (-1, 4)), (fine_mesh, (-1,)), (meshes.icon_torus, (-1,))],
)
def test_columns_find_their_points(start, make, shape):
    mesh = make()
    general, groups = "scheme = 'sppt', defaults = 'grid'", "&ampt_sppt fields = 'u' /"
    with start({"u": on_mesh(mesh, shape)}, general, groups, mesh.columns()) as pert:
        pert.renew(0.0, 1.0)
        assert np.array_equal(pert.get("u_perturbation"), rate(len(mesh), 8) / 2)


def test_other_columns_are_refused(start):
    mesh = fine_mesh()
    shifted = replace(mesh, second=mesh.second + 1.3e-4 * (np.arange(120) == 65))
    for field, message in [
        (on_mesh(shifted), r"no point at the host's column \(0.000269"),
        (on_mesh(mesh.part(slice(1, None))), "119 points, but the host has 120 columns"),
        (on_grid(rate=rate(12, 10, 8)), "no 'u_lon'"),
    ]:
        with pytest.raises(ampt.AmptError, match=message):
            start({"u": field}, "defaults = 'grid'", on=mesh.columns())


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"t": on_grid(rate=rate(10, 7, 8))}, "10 x 7 points, but the grid has 9 x 7"),
        ({"u": on_grid(rate=rate(10, 8, 8))}, "10 x 8 points"),
        ({"u": on_grid(rate=rate(63, 8))}, "63 points"),
        ({"u": on_grid(dy=3150)}, "dy = 3150, but the grid has 3100"),
        ({"u": on_grid(rate=rate(9, 7, 7), height=LEVELS[1:])}, "7 levels, but the host has 8"),
        ({"u": on_grid(height=LEVELS + 200)}, "220 m in place of the host's at 20 m"),
        ({"u": {"rate": rate(9, 7, 8)}}, "no 'u_height'"),
        ({"u": on_grid(rate=np.full((9, 7, 8), np.nan))}, "NaN or a fill value"),
        ({"theta": on_grid()}, "holds 'theta', but the perturbed fields are 't', 'u', 'v'"),
        (None, "No such file"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(start, fields, message):
    with pytest.raises(ampt.AmptError, match=f"cannot use the mean error file .*{message}"):
        start(fields)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"content": "other"}, "not from ampt calibrate"),
        ({"version": 2}, "version 2"),
        ({"form": "NETCDF3_CLASSIC"}, "not NETCDF4"),
        ("cut", "NetCDF: HDF error"),
        ("pipe", "not a regular file"),
    ],
)
def test_a_foreign_or_cut_file_is_refused(start, tmp_path, more, message):
    path = tmp_path / "mean.nc"
    if more == "pipe":
        os.mkfifo(path)
    elif more == "cut":
        path.write_bytes(mean_errors.write(path, {"u": on_grid()}).read_bytes()[:-100])
    else:
        mean_errors.write(path, {"u": on_grid()}, **more)
    with pytest.raises(ampt.AmptError, match=message):
        start(None)


def test_a_save_does_not_replace_the_file(start, tmp_path):
    with start({"u": on_grid()}) as pert, pytest.raises(ampt.AmptError, match="would replace"):
        pert.save(tmp_path / "mean.nc")


def test_a_nest_takes_the_file_that_its_log_names(start, capsys):
    inner = weather.grid(4, 5, 1100.0, 1550.0, origin=(2200, 3100))
    with start({"u": on_grid()}, "scheme = 'sppt'") as parent:
        start(None, "scheme = 'sppt'", on=inner, parent=parent, quiet=False).finalize()
        path = capsys.readouterr().out.split("no mean error, since there is no ")[1].split()[0]
        mean_errors.write(path, {"u": {"rate": rate(4, 5, 8), "height": LEVELS}})
        with start(None, "scheme = 'sppt'", on=inner, parent=parent) as nest:
            nest.renew(0.0, 20.0)
            assert np.array_equal(nest.get("u_perturbation"), rate(4, 5, 8) / 2)
