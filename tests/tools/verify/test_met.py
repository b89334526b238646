"""The ORANK lines of MET's Ensemble-Stat."""

import io

import pandas as pd
import pytest


def orank(frame, variable="TMP", mask="FULL"):
    """The cases of a plain table, in MET's columns."""
    valid = pd.to_datetime(frame.start) + pd.to_timedelta(frame.lead_hours, unit="h")
    times = valid.dt.strftime("%Y%m%d_%H%M%S")
    members = frame.filter(like="member_")
    columns = {"VERSION": "V12.0.0", "MODEL": "LAM", "DESC": "NA"}
    for side, lead in (("FCST", frame.lead_hours.map("{:02}0000".format)), ("OBS", "000000")):
        columns |= {f"{side}_LEAD": lead, f"{side}_VALID_BEG": times, f"{side}_VALID_END": times}
    for side in ("FCST", "OBS"):
        columns |= {f"{side}_VAR": variable, f"{side}_UNITS": "K", f"{side}_LEV": "Z2"}
    columns |= {"VX_MASK": mask, "LINE_TYPE": "ORANK", "TOTAL": len(frame), "INDEX": frame.index}
    columns |= {"OBS_SID": frame.station, "OBS_LAT": 43.6, "OBS_LON": 39.7, "OBS_LVL": "NA"}
    columns |= {"OBS_ELV": 35, "OBS": frame.observation, "PIT": "NA", "RANK": "NA"}
    columns |= {"N_ENS_VLD": members.shape[1], "N_ENS": members.shape[1]}
    columns |= {f"ENS_{n}": members[name] for n, name in enumerate(members, 1)}
    columns |= {"OBS_QC": 1, "ENS_MEAN": members.mean(axis=1), "SPREAD": members.std(axis=1)}
    return pd.DataFrame(columns).to_csv(sep=" ", index=False).splitlines(keepends=True)


def scores(results):
    return results["all"], results["by_lead"]


@pytest.fixture
def expected(verify, ensemble):
    return scores(verify(ensemble()).json)


@pytest.fixture
def two_variables(ensemble):
    return "".join(orank(ensemble()) + orank(ensemble(seed=2), "DPT")[1:])


@pytest.mark.parametrize("option", ["--variable=tmp", "--where=FCST_VAR=TMP"])
def test_cases_are_those_of_the_plain_table(verify, ensemble, two_variables, expected, option):
    results = verify(two_variables, option, "--baseline", ensemble()).json
    assert scores(results) == scores(results["baseline"]) == expected


@pytest.mark.parametrize("options", [(), ("--by", "FCST_VAR")])
def test_variables_are_scored_apart(verify, ensemble, two_variables, expected, options):
    results = verify(two_variables, *options).json
    assert "all" not in results
    assert scores(results["subsets"]["TMP"]) == expected
    assert scores(results["subsets"]["DPT"]) == scores(verify(ensemble(seed=2)).json)


def test_stat_files_joined(verify, ensemble, expected):
    header, *rows = orank(ensemble())
    header = header.partition(" TOTAL")[0] + "\n"
    other = rows[0].partition("ORANK")[0] + "RHIST 72 6 9 11 15 14 13 10\n"
    joined = [header, other, *rows[:5], header.replace(" ", "  "), other, *rows[5:]]
    assert scores(verify("".join(joined)).json) == expected
    assert "no ORANK lines" in verify(header + other).err


def test_line_with_fewer_members_is_not_shifted(verify, ensemble, expected):
    lines = orank(ensemble())
    short = orank(ensemble()[:1].assign(station=7).drop(columns="member_4"))[1]
    results = verify("".join([*lines, short])).json
    assert scores(results) == expected
    assert results["missing"]["member_values"] == 1
    cut = " ".join(lines[1].split()[:-5])
    assert "line 74: it is cut short" in verify("".join([*lines, cut])).err


def test_two_reports_of_a_station_are_kept_but_not_two_masks(verify, ensemble, expected):
    lines = orank(ensemble())
    later = lines[1].replace(" 000000 20140213_000000 20140213_000000 T", " 000000 {0} {0} T")
    assert verify("".join([*lines, later.format("20140213_001500")])).json["all"]["n"] == 73
    masks = "".join(lines + orank(ensemble()[:3], mask="COAST")[1:])
    assert "They differ in 'VX_MASK' (FULL and COAST)" in verify(masks).err
    assert scores(verify(masks, "--by", "VX_MASK").json["subsets"]["FULL"]) == expected


def test_saved_again_by_pandas(verify, two_variables, expected):
    frame = pd.read_csv(io.StringIO(two_variables), sep=" ")  # the lead time becomes 60000
    assert scores(verify(frame.to_csv(), "--variable", "TMP").json) == expected
