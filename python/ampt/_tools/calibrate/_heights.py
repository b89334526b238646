"""The heights of a field's levels: from its coordinate, from `--levels`, or from a record."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ampt._base.errors import AmptError
from ampt._settings.scanner import read_text
from ampt._tools.gridded.levels import Level, describe_levels
from ampt._tools.gridded.values import Array


def read_heights(words: Sequence[str]) -> list[float]:
    """Each word is a number, a list of them, or a text file with some."""
    heights = []
    for word in words:
        is_file = _is_file(word)
        text = re.sub(r"[#!].*", "", read_text(word)) if is_file else word
        for item in filter(None, re.split(r"[\s,;]+", text)):
            try:
                heights.append(float(item.lower().replace("d", "e")))
            except ValueError:
                heights.append(math.nan)
            if not math.isfinite(heights[-1]):
                fault = f"{word} holds {item[:40]!r}, which is" if is_file else f"{item!r} is"
                raise AmptError(
                    f"--levels: {fault} no height in metres{', and no file' * (not is_file)}."
                )
    if words and not heights:
        raise AmptError(f"--levels: {' '.join(words)!r} holds no height.")
    return heights


def heights_of(
    name: str, levels: Sequence[Level | None], stated: Sequence[float], *, in_soil: bool
) -> Array:
    """Depths in the soil. `stated` heights win over the coordinate. A lone level needs none."""
    own = [level.size for level in levels if level and level.kind in ("height", "depth")]
    if len(stated) == len(levels) and not in_soil:
        own = list(stated)
    elif len(levels) == 1:
        own = own or [0.0]
    elif stated and not in_soil:
        raise AmptError(f"--levels has {len(stated)} heights, but '{name}' has {len(levels)}.")
    elif len(own) < len(levels):
        remedy = "Give them in metres with --levels, in the files' order."
        if in_soil:
            remedy = "Give the files a coordinate of depth in metres."
        raise AmptError(
            f"the heights of '{name}' are unknown: it has {describe_levels(levels)}. {remedy}"
        )
    steps = np.diff(own)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise AmptError(
            f"the heights of '{name}' must rise or fall from first to last, but are "
            f"{', '.join(f'{height:g}' for height in own)}."
        )
    return np.abs(own) if in_soil else np.array(own)


def _is_file(word: str) -> bool:
    try:
        return Path(word).is_file()
    except OSError:  # a long list is too long for a name
        return False
