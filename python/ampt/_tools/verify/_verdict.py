"""The outcome in a sentence, and each score's in a word."""

import math

from ampt._tools.printing import format_cell
from ampt._tools.scores import Scores
from ampt._tools.significance import SIGNIFICANCE_LEVEL, Verdict
from ampt._tools.verify._comparison import BETTER, Comparison, tested_value
from ampt._tools.verify._summary import ALL_TITLES, Summary

_ABOUT_RIGHT = (0.9, 1.1)  # spread/skill
_ROUNDING = 1e-9


def verdict_on_one(summary: Summary) -> str:
    scores = summary.overall
    ratio = scores.spread_skill_ratio
    figures = f"CRPS of {format_cell(scores.crps)} and a bias of {format_cell(scores.bias)}"
    if math.isnan(ratio):
        return f"{summary.name} has a {figures}; its spread cannot be judged."
    if scores.bias**2 > scores.rmse**2 / 2:  # more spread is not the remedy for that
        return (
            f"Most of the error of {summary.name} is bias: it has a {figures} "
            f"(spread/skill {ratio:.2f})."
        )
    low, high = _ABOUT_RIGHT
    amount = "too little" if ratio < low else "too much" if ratio > high else "about the right"
    return (
        f"{summary.name} has {amount} spread for its error (spread/skill {ratio:.2f}, where 1 is "
        f"ideal), with a {figures}."
    )


def verdict_on_two(comparison: Comparison) -> str:
    """By the CRPS; by the fair one where the larger ensemble would win by its size alone."""
    ours, theirs = comparison.candidate, comparison.baseline
    name = leading_score(comparison)
    test, title = comparison.verdicts[name], ALL_TITLES[name]
    word = direction(name, ours.overall, theirs.overall)
    values = " against ".join(format_cell(getattr(s.overall, name)) for s in (ours, theirs))
    if word == "same":
        sentence = f"{ours.name} has the same {title} as {theirs.name}: {values}."
    else:
        p = _p_value(test, word)
        percent = abs(change(name, ours.overall, theirs.overall))
        amount = f"{percent:.1f} % " if math.isfinite(percent) else ""
        verb, doubt = "is", "but there are too few periods or differences to test that"
        if not math.isnan(p):
            doubt = "which is significant" if p < SIGNIFICANCE_LEVEL else "which may be chance"
            doubt += f" (p = {p:.2g} over {test.periods} periods)"
        if not p < SIGNIFICANCE_LEVEL:
            verb = "scores"
        sentence = (
            f"{ours.name} {verb} {word} than {theirs.name}: its {title} is {amount}"
            f"{'lower' if word == 'better' else 'higher'} ({values}), {doubt}."
        )
    worse = [
        ALL_TITLES[other]
        for other in comparison.verdicts
        if other != name and judgement(other, comparison) == "worse"
    ]
    if worse:
        sentence += f" It is {'also ' * (word == 'worse')}worse in {', '.join(worse)}."
    return sentence


def leading_score(comparison: Comparison) -> str:
    sizes = {comparison.candidate.tally.size, comparison.baseline.tally.size}
    return "fair_crps" if len(sizes) > 1 and 1 not in sizes else "crps"


def judgement(name: str, comparison: Comparison) -> str:
    """Plain "better" and "worse" are significant by Student's test."""
    ours, theirs = comparison.candidate.overall, comparison.baseline.overall
    word = direction(name, ours, theirs)
    if word in ("same", "undefined"):
        return word
    if name == "spread":  # neither is good in itself: spread/skill says which is wanted
        return "larger" if word == "better" else "smaller"
    test = comparison.verdicts.get(name)
    if not test or math.isnan(test.p_student):
        return f"{word}, not tested"
    return word if _p_value(test, word) < SIGNIFICANCE_LEVEL else f"{word}, not significant"


def direction(name: str, ours: Scores, theirs: Scores) -> str:
    one, other = (tested_value(scores, name) for scores in (ours, theirs))
    if name == "spread_skill_ratio":
        one, other = abs(one - 1), abs(other - 1)
    if math.isnan(one - other):
        return "undefined"
    if math.isclose(one, other, rel_tol=_ROUNDING):
        return "same"
    return "better" if (one > other) == (BETTER.get(name) == "higher") else "worse"


def change(name: str, ours: Scores, theirs: Scores) -> float:
    """In per cent of the baseline's value."""
    return 100 * (tested_value(ours, name) / (tested_value(theirs, name) or math.nan) - 1)


def _p_value(test: Verdict, word: str) -> float:
    return test.p_student if word == "better" else test.p_student_worse
