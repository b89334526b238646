"""GRIB as centres write it."""

from pathlib import Path

import eccodes
import numpy as np
import pytest
import xarray as xr

from support.gridded import message

FIELD = np.random.default_rng(0).normal(280, 1, (31, 16))


def members(path, values=FIELD, sample="regular_ll_sfc_grib2", **keys):
    for number in (1, 2):
        message(path, values + number, sample, number=number, **{"shortName": "2t"} | keys)
    return path


def test_messages_that_nobody_asked_for(verify):
    members("f")
    for _ in range(2):  # repeated, on other grids, and of unknown parameters and levels
        message("f", 1, "reduced_gg_pl_32_grib2")
        message("f", 1, parameterCategory=200, typeOfFirstFixedSurface=222)
    with Path("f").open("ab") as stream:
        eccodes.codes_write(eccodes.codes_grib_new_from_samples("sh_ml_grib2"), stream)
    for derived in (0, 4):  # the members' mean and spread
        message("f", 1, productDefinitionTemplateNumber=2, derivedForecast=derived, shortName="2t")
    result = verify("f", "--observations", message("a", FIELD, shortName="2t"))
    assert (result.json["members"], result.json["all"]["bias"]) == (2, pytest.approx(1.5, abs=1e-5))
    assert "messages of no member are left out: 2" in result.err


def test_both_winds_in_one_message(verify):
    eccodes.codes_grib_multi_support_on()
    for number in (1, 2):
        joined = eccodes.codes_grib_multi_new()
        for name, value in (("10u", 3), ("10v", 4)):
            path = Path(message(f"{name}{number}", value * number, number=number, shortName=name))
            eccodes.codes_grib_multi_append(
                eccodes.codes_new_from_message(path.read_bytes()), 4, joined
            )
        with Path("f").open("ab") as stream:
            eccodes.codes_grib_multi_write(joined, stream)
    eccodes.codes_grib_multi_support_off()
    assert Path("f").read_bytes().count(b"GRIB") == 2
    options = ["--observations", message("a", 7, shortName="10si"), "--observation=si10"]
    assert verify("f", "--variable=u10,v10", *options).json["all"]["bias"] == 0.5


SOUTH_FIRST = {"latitudeOfFirstGridPointInDegrees": 0, "latitudeOfLastGridPointInDegrees": 60}
SNAKING = np.array([row[:: 1 - 2 * (n % 2)] for n, row in enumerate(FIELD)])


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (FIELD[::-1], {"jScansPositively": 1} | SOUTH_FIRST),
        (FIELD.T, {"jPointsAreConsecutive": 1}),
        (SNAKING, {"alternativeRowScanning": 1}),
    ],
)
def test_any_scanning_order(verify, values, keys):
    result = verify(
        members("f", values, **keys), "--observations", message("a", FIELD, shortName="2t")
    )
    assert result.json["all"]["rmse"] == pytest.approx(1.5, abs=1e-5)


@pytest.mark.parametrize(
    "sample",
    [
        "regular_ll_sfc_grib2",
        "regular_gg_sfc_grib2",
        "reduced_gg_pl_32_grib2",
        "polar_stereographic_sfc_grib2",
    ],
)
def test_an_analysis_that_cfgrib_converted(verify, sample):
    count = eccodes.codes_get(eccodes.codes_grib_new_from_samples(sample), "numberOfPoints")
    values = np.random.default_rng(1).normal(280, 1, count)
    message("a", values, sample, shortName="2t", step=6)
    xr.load_dataset("a", engine="cfgrib", indexpath="", decode_timedelta=True).to_netcdf("a.nc")
    result = verify(members("f", values, sample, step=6), "--observations=a.nc")
    assert (result.json["all"]["n"], result.json["all"]["rmse"]) == (
        count,
        pytest.approx(1.5, abs=1e-4),
    )


@pytest.mark.parametrize("sample", ["regular_gg_sfc_grib2", "reduced_gg_pl_32_grib2"])
def test_the_mean_of_sine_squared_over_the_sphere_is_a_third(verify, sample):
    lat = eccodes.codes_get_array(eccodes.codes_grib_new_from_samples(sample), "latitudes")
    members("f", np.sin(np.radians(lat)) ** 2, sample)
    result = verify("f", "--observations", message("a", 1.5, sample, shortName="2t"))
    assert result.json["all"]["bias"] == pytest.approx(1 / 3, abs=2e-4)


def test_levels_in_pa_and_hpa_are_one_profile_and_the_surface_is_apart(verify):
    for kind, level in (("isobaricInhPa", 1), ("isobaricInPa", 10), ("surface", 0)):
        keys = {"shortName": "t", "typeOfLevel": kind, "level": level}
        members("f", FIELD + level, **keys)
        message("a", FIELD, **keys)
    assert "from: t_isobaricInhPa, t_surface" in verify("f", "--variable=t", "--observations=a").err
    by_level = verify(
        "f", "--variable=t_isobaricInhPa", "--observations=a", "--observation=t"
    ).json["by_level"]
    assert {k: s["bias"] for k, s in by_level.items()} == pytest.approx(
        {"0.1": 11.5, "1": 2.5}, abs=1e-5
    )


def test_gaps_and_an_honest_9999(verify):
    values = np.where(FIELD > 281, -5.0, 9999.0)
    members("f", np.full_like(FIELD, 9999))
    message("a", values, shortName="2t", bitmapPresent=1, missingValue=-5)
    scores = verify("f", "--observations=a").json["all"]
    assert (scores["n"], scores["bias"]) == ((values > 0).sum(), 1.5)


def test_a_start_that_lacks_a_member_is_left_out_and_named(verify):
    members("f")
    message("f", FIELD, number=1, shortName="2t", dataTime=600)
    for time in (0, 600):
        message("a", FIELD, shortName="2t", dataTime=time)
    result = verify("f", "--observations=a")
    assert result.json["all"]["n"] == result.json["missing"]["cases"] == FIELD.size
    assert "2020-01-01T06:00:00 has 1 of the 2 members" in result.err


def layer(top, bottom):
    keys = {"discipline": 2, "parameterCategory": 0, "parameterNumber": 2}
    for surface, centimetres in (("First", top), ("Second", bottom)):
        keys[f"typeOf{surface}FixedSurface"] = 106
        keys[f"scaleFactorOf{surface}FixedSurface"] = 2
        keys[f"scaledValueOf{surface}FixedSurface"] = centimetres
    return keys


def level(name, kind, value=0):
    return {"shortName": name, "typeOfLevel": kind, "level": value}


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [
        (layer(0, 10), [layer(0, 200)], "0 to 0.1 m, and a has depthBelowLandLayer 0 to 2 m"),
        (layer(0, 10), [layer(0, 10), layer(0, 200)], None),
        (level("t", "heightAboveGround", 900), [level("t", "heightAboveSea", 900)], "Sea 900 m"),
        (level("t", "hybrid", 100), [level("t", "isobaricInhPa", 100)], "a has 100 hPa"),
        (level("t", "surface"), [level("t", "isobaricInhPa", 850), level("t", "surface")], None),
        (level("t", "entireAtmosphere"), [level("t", "atmosphere")], None),
        (level("t", "surface"), [level("t", k) for k in ("meanSea", "atmosphere")], "or t_atmos"),
    ],
)
def test_kinds_of_level(verify, ours, theirs, words):
    for number in (1, 2):
        message("f", 280, number=number, **ours)
    for keys in theirs:
        message("a", 280 + (keys != ours), **keys)
    result = verify("f", "--observations=a")
    if words:
        assert words in result.err
    else:
        assert result.json["all"]["bias"] == (0 if ours in theirs else -1)


def test_winds_on_two_levels_make_no_speed(verify):
    for name, pressure in (("u", 850), ("v", 500)):
        members("f", **level(name, "isobaricInhPa", pressure))
    assert "u and v share no time, level" in verify("f", "--variable=u,v", "--observations=f").err


def test_numbers_choose_members_before_they_choose_folders(verify):
    for hour, number in np.ndindex(2, 3):
        message(
            f"f/{hour}/1.grib", 280 + number, shortName="2t", number=number, dataTime=100 * hour
        )
    for hour in range(2):
        message("a", 280, shortName="2t", dataTime=100 * hour)
    results = verify("f", "--observations=a", "--members=0,1").json
    assert (results["members"], results["all"]["n"], results["all"]["bias"]) == (2, 992, 0.5)
