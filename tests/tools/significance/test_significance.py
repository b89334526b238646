"""The tests of the paper's appendix B."""

import itertools
import json
import os
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support.processes import run

CANDIDATE = [1.31, 0.92, 1.05, 1.48, 1.16]
BASELINE = [1.42, 0.95, 1.01, 1.67, 1.14]


def table(candidate=CANDIDATE, baseline=BASELINE, better="lower", score="crps"):
    columns = {"score": score, "better": better, "period": range(len(candidate))}
    return pd.DataFrame(columns | {"candidate": candidate, "baseline": baseline})


def exact_bootstrap(gains):
    """Every possible sample, in exact arithmetic."""
    gains = [Fraction(round(100 * gain)) for gain in gains]
    mean = sum(gains) / len(gains)
    samples = itertools.product([gain - mean for gain in gains], repeat=len(gains))
    return np.mean([sum(sample) >= sum(gains) for sample in samples])


@pytest.mark.parametrize(
    ("better", "side", "sign"), [("lower", "less", -1), ("Higher", "greater", 1)]
)
@pytest.mark.parametrize("baseline", [BASELINE, [1.41, *CANDIDATE[1:]]], ids=["plain", "ties"])
def test_p_values_match_scipy_and_the_exact_bootstrap(ampt, better, side, sign, baseline):
    found = ampt("significance", table(CANDIDATE, baseline, better), "--json").json["crps"]
    student = stats.ttest_rel(CANDIDATE, baseline, alternative=side).pvalue
    assert found["p_student"] == pytest.approx(student)
    exact = exact_bootstrap(sign * np.subtract(CANDIDATE, baseline))
    assert found["p_bootstrap"] == pytest.approx(exact, abs=4 * (exact * (1 - exact) / 1e5) ** 0.5)


def test_the_papers_data(ampt, shared_data):
    expected = json.loads((shared_data / "weekly-scores.expected.json").read_text())
    found = ampt("significance", shared_data / "weekly-scores.csv", "--json").json
    assert list(found) == list(expected)
    for name, p in expected.items():
        assert float(f"{found[name]['p_student']:.4g}") == p["p_student"]
        assert found[name]["p_bootstrap"] == pytest.approx(p["p_bootstrap"], abs=0.003)


def test_only_the_seed_changes_the_bootstrap(ampt):
    def p(frame, *options):
        return ampt("significance", frame, "--json", *options).json["crps"]["p_bootstrap"]

    assert p(table()) == p(pd.concat([table(score="rmse"), table()[::-1]]))
    assert p(table()) != p(table(), "--seed", 1)


def test_as_a_spreadsheet_saves_it(ampt):
    saved = table(score="température").rename(columns=str.upper).to_csv(sep=";", decimal=",")
    expected = ampt("significance", table(score="température")).out
    assert ampt("significance", f"Weekly scores\n\n{saved}".encode("utf-16")).out == expected
    assert ampt("significance", saved.encode("cp1252"), "--encoding", "cp1252").out == expected
    assert "--encoding" in ampt("significance", saved.encode("cp1252")).err


def test_missing_periods_are_left_out_and_counted(ampt):
    found = ampt("significance", table([*CANDIDATE, -99, 1], [*BASELINE, 1, None]), "--json").json
    assert found["crps"] == ampt("significance", table(), "--json").json["crps"] | {"missing": 2}


@pytest.mark.parametrize(
    "frame",
    [table([1], [2]), table([None], [2]), table(baseline=CANDIDATE), table([0.1, 0.7], [0.2, 0.8])],
    ids=["one period", "none", "no difference", "constant difference"],
)
def test_nothing_to_test_is_undefined(ampt, frame):
    result = ampt("significance", frame, "--json")
    assert (result.json["crps"]["p_student"], result.json["crps"]["p_bootstrap"]) == (None, None)
    assert "undefined" in result.err


def test_control_characters_do_not_reach_the_terminal(ampt):
    assert "\\x1b[2J" in ampt("significance", table(score="\x1b[2J")).out


@pytest.mark.parametrize(
    ("message", "frame"),
    [
        ("must be 'lower' or 'higher'", table(better="best")),
        ("line 6 is ambiguous", table(better=["lower"] * 4 + ["higher"])),
        ("period 0 of 'crps' is also on line 2", pd.concat([table(), table()])),
        ("needs a score's name", table(score="")),
        ("a column for 'better'", table().drop(columns="better")),
    ],
)
def test_refusal_names_the_cause(ampt, message, frame):
    assert message in ampt("significance", frame).err


def test_commented_rows_and_headers_are_skipped(ampt):
    saved = table().to_csv(index=False)
    commented = f"# score,better,period,baseline,candidate\n{saved}# crps,lower,5,1.0,2.0\n"
    assert ampt("significance", commented).out == ampt("significance", saved).out


def test_likely_fill_value_draws_a_note(ampt):
    assert "--missing=9999" in ampt("significance", table([9999, *CANDIDATE[1:]])).err


@pytest.mark.parametrize(
    ("better", "shift", "word"),
    [("lower", 1, "better"), ("higher", 1, "worse"), ("lower", -0.05, "no clear difference")],
)
def test_verdict_in_words_and_as_csv(ampt, better, shift, word):
    frame = table(baseline=np.add(BASELINE, shift), better=better, score="=A1")
    assert ampt("significance", frame).out.rstrip().endswith(f"  {word}")
    row = ampt("significance", frame, "--csv").out.splitlines()[1].split(",")
    assert (row[0], row[-1]) == ("'=A1", word)


def test_a_score_is_one_however_its_letters_are_stored(ampt):
    names = ["séries", "se\u0301ries", "SÉRIES"]
    rows = "".join(f"{name},lower,{n},{n},5\n" for n, name in enumerate(names))
    results = ampt("significance", "score,better,period,candidate,baseline\n" + rows, "--json").json
    assert {name: test["periods"] for name, test in results.items()} == {"séries": 3}


@pytest.mark.parametrize("options", [[], ["--csv"], ["--csv=out.csv"]])
def test_an_accented_name_in_an_ascii_locale(tmp_path, options):
    rows = "score,better,period,candidate,baseline\nCRPS_é,lower,1,1,2\nCRPS_é,lower,2,1,3\n"
    (tmp_path / "t.csv").write_text(rows, encoding="utf-8")
    locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "ampt", "significance", "t.csv", *options]
    output = run(command, cwd=tmp_path, env=locale).stdout
    assert ("CRPS_é," if options == ["--csv"] else "CRPS_\\xe9") in output
