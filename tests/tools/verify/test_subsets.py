"""What is scored apart, what together, and how the results are written."""

import io

import pandas as pd
import pytest

IDS = ["station", "start", "lead_hours", "observation"]
SHAPES = {"wide": lambda f: f, "long": lambda f: f.melt([*IDS, f.columns[-1]], var_name="member")}


@pytest.fixture
def two(ensemble):
    """Two ensembles in one table, told apart by one column."""
    return lambda column, one, other: pd.concat(
        [ensemble().assign(**{column: one}), ensemble(spread=2).assign(**{column: other})]
    )


@pytest.fixture
def each(verify, ensemble):
    return [verify(ensemble(spread=spread)).json["all"] for spread in (1, 2)]


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize(
    ("name", "one", "other"),
    [
        *((name, 500, 850) for name in ("p", "Pressure (hPa)", "level_hPa", "model_level")),
        *((name, 2, 10) for name in ("z", "height", "depth", "ml")),
        ("level", "500 hPa", "850 hPa"),
    ],
)
def test_any_usual_name_for_the_level(verify, two, each, shape, name, one, other):
    by_level = verify(shape(two(name, one, other))).json["by_level"]
    assert list(by_level.values()) == each


def test_elevation_and_measured_pressure_are_no_levels(verify, ensemble):
    frame = ensemble()
    more = frame.assign(
        height=frame.station, pressure=frame.observation + 700, var=0.5 + frame.index
    )
    assert verify(more).json == verify(frame).json


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("column", ["variable", "parameter", "shortName", "level"])
def test_variables_are_scored_apart(verify, two, each, shape, column):
    results = verify(shape(two(column, "t", "u"))).json
    assert [results["subsets"][name]["all"] for name in "tu"] == each
    assert "all" not in results


def test_each_variable_has_its_own_members_and_baseline(verify, ensemble, two):
    frame = two("variable", "t", "u")
    frame.loc[frame.variable == "u", "member_4"] = None
    assert [s["members"] for s in verify(frame).json["subsets"].values()] == [5, 4]
    result = verify(frame, "--baseline", ensemble(seed=2).assign(variable="t"))
    assert list(result.json["subsets"]) == ["t"]
    assert "u was not scored" in result.err
    assert "Choose with --variable from: t, u" in verify(frame, "--baseline", ensemble()).err
    assert "several values of 'variable'" in verify(ensemble(), "--baseline", frame).err


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_repeats_name_the_column_and_each_remedy_works(verify, two, each, shape):
    table = shape(two("suite", "old", "new"))
    assert "They differ in 'suite' (old and new)" in verify(table).err
    assert verify(table, "--where", "suite=new").json["all"] == each[1]
    assert [s["all"] for s in verify(table, "--by", "Suite").json["subsets"].values()] == each
    pooled = verify(table, "--pool", "suite").json["all"]
    assert pooled["crps"] == pytest.approx((each[0]["crps"] + each[1]["crps"]) / 2)


def test_two_models_are_not_taken_for_levels(verify, two):
    table = two("model", "A", "B").assign(z=lambda f: f.model.map({"A": 12, "B": 15}))
    assert "They differ in 'model' (A and B), 'z'" in verify(table).err


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_by_scores_each_group_of_both_ensembles(verify, ensemble, shape):
    frame, baseline = ensemble(), ensemble(seed=2)
    zone = frame.station.map(lambda n: ["10", "9", ""][n % 3])
    results = verify(shape(frame.assign(zone=zone)), "--by", "zone", "--baseline", baseline).json
    assert list(results["by"]["zone"]) == ["9", "10", "NA"]
    assert results["by"]["zone"]["9"] == verify(frame[zone == "9"]).json["all"]
    assert results["baseline"]["by"]["zone"]["NA"] == verify(baseline[zone == ""]).json["all"]
    assert results["all"] == verify(frame).json["all"]


def test_csv_has_the_scores_of_the_json_and_no_formula(ampt, verify, ensemble, tmp_path):
    frame = ensemble().assign(zone="=1+1")
    results = verify(frame, "--by", "zone", "--csv", "scores.csv").json
    table = pd.read_csv(tmp_path / "scores.csv", keep_default_na=False)
    assert list(table.by) == ["all", *["lead_hours"] * 3, "zone"]
    assert list(table.group) == ["", "0", "6", "12", "'=1+1"]
    expected = {k: v for k, v in results["by_lead"]["6"].items() if k != "rank_histogram"}
    assert table.iloc[2, 4:].to_dict() == pytest.approx(expected)
    printed = ampt("verify", frame, "--by=zone", "--event=>273.1", "--no-report", "--csv").out
    assert pd.read_csv(io.StringIO(printed), keep_default_na=False).equals(table)


def test_csv_replaces_no_input_and_shares_no_output(ampt, verify, ensemble):
    assert "would overwrite" in verify(ensemble(), "--csv", "table1.csv").err
    assert "would overwrite" in ampt("verify", ensemble(), "--csv=a", "--report=./a").err
    assert "would both print" in verify(ensemble(), "--csv").err
