"""Catches codes for a missing value that are also honest numbers, and so cannot just be masked."""

from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_MAGNITUDES = [
    *(float("9" * n + "." + "9" * k) for n in range(2, 8) for k in range(5) if n + k > 2),
    *(float(digit * n) for digit in "678" for n in (3, 4, 5)),
    *(32766, 32767, 32768, 65535, 2**31),
    *(10.0**power for power in range(6, 39)),
]
_CODES = np.array([-99, *(sign * size for size in _MAGNITUDES for sign in (-1, 1))], np.float32)
_MARGIN = 0.1  # of the range of the other values


class FillCheck:
    """A value like 999.9 is suspect if it lies well outside the others: not among pressures."""

    def __init__(self) -> None:
        self._counts: Counter[float] = Counter()
        self._lowest, self._highest = np.inf, -np.inf

    def __iadd__(self, other: "FillCheck") -> "FillCheck":
        self._counts += other._counts
        self._lowest, self._highest = (
            min(self._lowest, other._lowest),
            max(self._highest, other._highest),
        )
        return self

    def lies_outside(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Only such values need be added."""
        return (values < self._lowest) | (values > self._highest)

    def add(self, values: NDArray[np.float64]) -> None:
        outside = values[self.lies_outside(values)]
        with np.errstate(over="ignore"):
            rounded = outside.astype(np.float32)
        is_code = np.isin(rounded, _CODES)
        for code, count in zip(*np.unique(rounded[is_code], return_counts=True), strict=True):
            self._counts[float(str(code))] += int(count)
        self._lowest = float(outside[~is_code].min(initial=self._lowest))
        self._highest = float(outside[~is_code].max(initial=self._highest))

    def notes(self, path: Path) -> list[str]:
        margin = _MARGIN * max(0.0, self._highest - self._lowest)
        return [
            f"{path}: {code:.10g} looks like a code for a missing value, but was scored as a "
            f"number ({count} in all). To leave it out, pass --missing={code:.10g}."
            for code, count in sorted(self._counts.items())
            if not self._lowest - margin <= code <= self._highest + margin
        ]
