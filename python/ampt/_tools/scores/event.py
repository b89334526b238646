"""The event whose probability the Brier score and the ROC area judge."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ampt._base.errors import AmptError

_COMPARISONS = {">": np.greater, ">=": np.greater_equal, "<": np.less, "<=": np.less_equal}
_EVENT = re.compile(r"([<>]=?)([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)")


@dataclass(frozen=True)
class Event:
    comparison: str
    threshold: float

    @classmethod
    def parse(cls, text: str) -> "Event":
        plain = "".join(text.lower().split()).replace("≥", ">=").replace("≤", "<=")
        match = _EVENT.fullmatch(plain.replace("−", "-"))
        if not match:
            raise AmptError(
                f"--event {text!r}: expected >, >=, < or <= and a number with a decimal point "
                "and no unit, in quotes, like '>273.15'."
            )
        return cls(match[1], float(match[2]))

    def __str__(self) -> str:
        return f"{self.comparison}{self.threshold:.15g}"

    def occurs(self, values: NDArray[np.floating]) -> NDArray[np.bool_]:
        """Compared in real32: a 0.1 that a file keeps in real32 does not exceed 0.1."""
        with np.errstate(over="ignore"):
            rounded, threshold = values.astype(np.float32, copy=False), np.float32(self.threshold)
        return np.asarray(_COMPARISONS[self.comparison](rounded, threshold))
