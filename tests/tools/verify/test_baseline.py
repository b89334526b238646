"""Two ensembles on their common cases, week by week."""

import pandas as pd
import pytest


def test_weeks_are_scored_apart_and_tested_like_a_table_of_them(ampt, verify, ensemble):
    candidate, baseline = ensemble(days=21), ensemble(days=21, spread=0.4, seed=2)
    comparison = verify(candidate, "--baseline", baseline).json["comparison"]
    weeks = comparison["periods"]
    assert [week["first_day"] for week in weeks] == ["2014-02-13", "2014-02-20", "2014-02-27"]
    second = candidate.start.between("2014-02-20", "2014-02-27")
    for side, frame in (("candidate", candidate), ("baseline", baseline)):
        scores = verify(frame[second]).json["all"]
        scores["absolute_bias"] = abs(scores["bias"])
        assert weeks[1][side] == {name: scores[name] for name in weeks[1][side]}

    higher = {"spread", "brier_resolution", "roc_area"}
    rows = [
        (name, "higher" if name in higher else "lower", n, value, week["baseline"][name])
        for n, week in enumerate(weeks)
        for name, value in week["candidate"].items()
    ]
    table = pd.DataFrame(rows, columns=["score", "better", "period", "candidate", "baseline"])
    for name, verdict in ampt("significance", table, "--json").json.items():
        for p in ("p_student", "p_bootstrap"):
            assert comparison["significance"][name][p] == pytest.approx(verdict[p])
    assert comparison["significance"]["spread"]["p_student"] < 0.01


def test_only_common_cases_count(verify, ensemble):
    candidate, baseline = ensemble(), ensemble(seed=2)
    baseline.loc[20, "member_0"] = None
    results = verify(candidate[:60], "--baseline", baseline[10:][::-1]).json
    common = [row for row in range(10, 60) if row != 20]
    assert results["all"] == verify(candidate.loc[common]).json["all"]
    assert results["baseline"]["all"] == verify(baseline.loc[common]).json["all"]
    comparison = results["comparison"]
    assert (comparison["only_candidate"], comparison["only_baseline"]) == (11, 12)


@pytest.mark.parametrize(
    ("days", "options", "lengths"),
    [(17, (), [7, 10]), (18, (), [7, 7, 4]), (2, (), [2]), (2, ("--period-days", 1), [1, 1])],
)
def test_short_rest_joins_the_last_period(verify, ensemble, days, options, lengths):
    result = verify(ensemble(days), "--baseline", ensemble(days, seed=2), *options)
    assert [period["n"] / 36 for period in result.json["comparison"]["periods"]] == lengths
    assert ("p-values are undefined" in result.err) == (len(lengths) == 1)


def test_ensemble_does_not_beat_itself(ampt, ensemble):
    frame = ensemble(days=14)
    result = ampt("verify", frame, "--baseline", frame[frame.columns[::-1]], "--no-report")
    assert result.out.count("undefined") == 5 * 3  # five scores: two p-values and the verdict


@pytest.mark.parametrize(
    ("message", "change"),
    [
        ("no case in common", lambda f: f.assign(station=f.station + 100)),
        ("needs 'start'", lambda f: f.drop(columns="start")),
        ("needs 'level'", lambda f: f.assign(level=850)),
        ("differ in 72 observations", lambda f: f.assign(observation=f.observation + 0.1)),
        ("One file seems to be in Celsius", lambda f: f.iloc[:, :3].join(f.iloc[:, 3:] - 273.15)),
    ],
)
def test_mismatch_is_named(verify, ensemble, message, change):
    assert message in verify(ensemble(), "--baseline", change(ensemble())).err
