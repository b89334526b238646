"""SPPT's factor on the tendency: clip(Σ σ ξ)."""

from collections.abc import Sequence

import numpy as np

from ampt._base import Singles
from ampt._patterns.pattern import Pattern
from ampt._settings import SpptSettings


class SpptFactor:
    """`values` is [i, j, 1]. The C loops read it in place."""

    def __init__(self, settings: SpptSettings, patterns: Sequence[Pattern]) -> None:
        self._settings, self._patterns = settings, patterns
        self._snapshots: list[list[Singles]] = []
        self.values = np.zeros((*patterns[0].generator.kept_shape, 1), order="F")

    def refresh(self) -> None:
        """After the patterns have moved to another snapshot."""
        self._snapshots = [pattern.at_columns() for pattern in self._patterns]
        self.blend()

    def blend(self) -> None:
        """values = clip(Σ σ ξ) at the current time: what equation 4 multiplies the tendency by."""
        parts = zip(self._settings.stddev, self._patterns, self._snapshots, strict=True)
        total = sum(stddev * pattern.blend(snapshots) for stddev, pattern, snapshots in parts)
        np.clip(total, -self._settings.clip, self._settings.clip, out=self.values)
