"""The labels of cases: stations, times, levels, and the values of other columns."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from ampt._tools.tables import is_missing_word, station_identity


def label_text(label: object) -> str:
    if isinstance(label, pd.Timestamp):
        return f"{label:%Y-%m-%dT%H:%M}"
    return f"{label + 0.0:.10g}" if isinstance(label, float) else str(label)


def describe(keys: Mapping[str, pd.Categorical], case: int) -> str:
    return ", ".join(f"{key} {label_text(labels[case])}" for key, labels in keys.items())


def concatenated(pieces: Sequence[pd.Categorical]) -> pd.Categorical:
    """Also of times in different resolutions, and of pieces without any label."""
    return union_categoricals([p.rename_categories(p.categories.astype(object)) for p in pieces])


def relabelled(labels: pd.Categorical, new: Callable[[Any], object]) -> pd.Categorical:
    """Labels that become equal are merged, and one that becomes None is missing."""
    renamed = pd.Categorical([new(label) for label in labels.categories.tolist()])
    return renamed.take(labels.codes, allow_fill=True)


def missing_as_gaps(key: str, labels: pd.Categorical) -> pd.Categorical:
    """Also gives each station and member its one spelling."""
    if key not in ("station", "member"):
        return labels
    tidy = station_identity if key == "station" else lambda name: name.removesuffix(".0")
    return relabelled(labels, lambda name: None if is_missing_word(name) else tidy(name))


def is_missing(labels: pd.Categorical) -> NDArray[np.bool_]:
    words = [isinstance(x, str) and is_missing_word(x) for x in labels.categories.tolist()]
    return np.asarray(np.take([*words, True], labels.codes))


def in_natural_order(texts: Sequence[str]) -> pd.Categorical:
    """Numbers come first and in rising order, so that 2 precedes 10."""

    def place(text: str) -> tuple[float, str]:
        is_number = re.fullmatch(r"[-+]?\d+(\.\d*)?", text)
        return float(text) if is_number else math.inf, text

    texts = [text.strip() or "NA" for text in texts]
    return pd.Categorical(texts, sorted(set(texts), key=place))


def identities(keys: Sequence[pd.Categorical]) -> NDArray[np.int64]:
    """One number for each case, equal only where all keys are."""
    numbers = np.zeros(len(keys[0]), np.int64)
    for labels in keys:
        size = len(labels.categories) + 1  # a missing label has the code -1
        if int(numbers.max()) * size > 2**62:
            numbers = pd.factorize(numbers)[0]
        numbers *= size
        numbers += labels.codes
        numbers += 1
    return numbers


def first_twins(numbers: NDArray[np.int64]) -> tuple[NDArray[np.intp], int] | None:
    """The places of two equal numbers, and how many repeats there are; None if there is none."""
    ordered = np.sort(numbers)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return (np.flatnonzero(numbers == repeated[0])[:2], repeated.size) if repeated.size else None
