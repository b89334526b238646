"""`ampt verify` against the definitions, written out plainly, and against real forecasts."""

import json
import math
import statistics
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from ampt._tools.tables import _table
from support.model_files import write


def plain_scores(frame, occurs):
    ensembles, observed = frame.filter(like="member").to_numpy().tolist(), list(frame.observation)
    size, mean = len(ensembles[0]), statistics.fmean
    cases = list(zip(ensembles, observed, strict=True))
    rmse = math.sqrt(mean((mean(x) - y) ** 2 for x, y in cases))
    spread = math.sqrt(mean(map(statistics.variance, ensembles)))
    forecasts = [(mean(map(occurs, x)), occurs(y)) for x, y in cases]
    frequency = {p: mean(o for q, o in forecasts if q == p) for p, _ in forecasts}
    climate = mean(o for _, o in forecasts)
    ranks = [0.0] * (size + 1)
    for x, y in cases:
        possible = range(sum(a < y for a in x), sum(a <= y for a in x) + 1)
        for rank in possible:
            ranks[rank] += 1 / len(possible)
    return {
        "n": len(cases),
        "bias": mean(mean(x) - y for x, y in cases),
        "rmse": rmse,
        "spread": spread,
        "spread_skill_ratio": math.sqrt((size + 1) / size) * spread / rmse,
        "crps": mean(
            mean(abs(a - y) for a in x) - mean(abs(a - b) for a in x for b in x) / 2
            for x, y in cases
        ),
        "fair_crps": mean(
            mean(abs(a - y) for a in x) - mean(abs(a - b) for a, b in permutations(x, 2)) / 2
            for x, y in cases
        ),
        "brier": mean((p - o) ** 2 for p, o in forecasts),
        "brier_reliability": mean((p - frequency[p]) ** 2 for p, _ in forecasts),
        "brier_resolution": mean((frequency[p] - climate) ** 2 for p, _ in forecasts),
        "brier_uncertainty": climate * (1 - climate),
        "event_frequency": climate,
        "roc_area": mean(
            (p > q) + (p == q) / 2 for p, yes in forecasts for q, no in forecasts if yes and not no
        ),
        "rank_histogram": ranks,
    }


def assert_scores(found, expected, **tolerance):
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, **tolerance), name


@pytest.mark.parametrize(
    ("event", "occurs"),
    [
        (">273.1", lambda x: x > 273.1),
        (">= 273.1", lambda x: x >= 273.1),
        ("<2.731e2", lambda x: x < 273.1),
        ("≤273.1", lambda x: x <= 273.1),
    ],
)
def test_scores_match_their_definitions(verify, ensemble, event, occurs):
    frame = ensemble(days=4)
    assert (frame.observation == 273.1).any()
    results = verify(frame, "--event", event).json
    assert_scores(results["all"], plain_scores(frame, occurs), rel=1e-8)
    assert list(results["by_lead"]) == ["0", "6", "12"]
    for lead, cases in frame.groupby("lead_hours"):
        assert_scores(results["by_lead"][str(lead)], plain_scores(cases, occurs), rel=1e-8)


def test_a_case_of_weight_three_counts_like_three_cases(verify, ensemble):
    frame = ensemble()
    copies = np.random.default_rng(2).integers(1, 4, len(frame))
    variables = {
        "t": ("cell member", frame.filter(like="member").to_numpy()),
        "obs": ("cell", frame.observation.to_numpy()),
        "cell_area": ("cell", 1e7 * copies),
    }
    expected = plain_scores(frame.loc[frame.index.repeat(copies)], lambda x: x > 273.1)
    expected["rank_histogram"] = np.multiply(expected["rank_histogram"], 72 / copies.sum())
    assert_scores(verify(write("cells.nc", variables)).json["all"], expected | {"n": 72}, rel=1e-8)


def test_real_forecasts(verify, shared_data):
    expected = json.loads((shared_data / "meps-t2m.expected.json").read_text())
    results = verify(shared_data / "meps-t2m.csv", "--event", ">273.15").json
    assert_scores(results["all"], expected["all"], abs=5.01e-7)
    assert list(results["by_lead"]) == list(expected["by_lead"])
    for lead, scores in expected["by_lead"].items():
        assert_scores(results["by_lead"][lead], scores, abs=5.01e-7)


def test_perfect_ensemble_has_ratio_one_and_flat_ranks(verify):
    draws = np.random.default_rng(5).normal(size=(20_000, 4))
    scores = verify(pd.DataFrame(draws, columns=["obs", "m1", "m2", "m3"])).json["all"]
    assert scores["spread_skill_ratio"] == pytest.approx(1, abs=0.02)  # uncorrected: 0.87
    assert scores["rank_histogram"] == pytest.approx([5000] * 4, rel=0.05)


def test_levels_are_scored_apart(verify, ensemble):
    low, high = ensemble(), ensemble(spread=2)
    results = verify(pd.concat([low.assign(level=850), high.assign(level=500)])).json
    assert results["by_level"] == {"500": verify(high).json["all"], "850": verify(low).json["all"]}


def test_blocks_and_order_of_rows_change_nothing(verify, ensemble, monkeypatch):
    expected = verify(ensemble()).json
    monkeypatch.setattr(_table, "CELLS_IN_A_BLOCK", 100)
    assert verify(ensemble().sample(frac=1, random_state=1)).json == expected


@pytest.mark.parametrize(("event", "word"), [(">400", "never"), (">0", "always")])
def test_certain_event_is_undefined(ampt, verify, ensemble, event, word):
    result = verify(ensemble(), "--event", event)
    assert (result.json["all"]["roc_area"], result.json["all"]["brier"]) == (None, 0)
    assert f"{word} occurs, so the ROC area is undefined" in result.err
    assert ampt("verify", ensemble(), "--event", event, "--no-report").out.count("undefined") == 4


def test_one_member_and_no_event(ampt):
    scores = ampt("verify", "obs,m0\n1,2\n3,1\n", "--json", "--no-report").json["all"]
    assert (scores["crps"], scores["spread"], scores["brier"]) == (1.5, None, None)


@pytest.mark.parametrize("event", ["273", "=273", ">1,500", ">273K", ">nan", ""])
def test_bad_event_is_named(verify, ensemble, event):
    assert "like '>273.15'" in verify(ensemble(), "--event", event).err
