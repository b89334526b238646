"""Catches mixed units: those that a file states, and Celsius among kelvin by the values."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_ZERO_CELSIUS = 273.15
_LARGEST_FORECAST_ERROR = 40.0
_COLDEST, _WARMEST = 170.0, 345.0  # in kelvin, for air and soil
_SHARE_OF_ODD_CASES = 0.01


def unit_notes(path: Path, forecasts: Iterable[str], observations: Iterable[str]) -> list[str]:
    """A note if the stated units differ. They may be two spellings of one, so it is no refusal."""
    sides = [sorted(set(units) - {""}) for units in (forecasts, observations)]
    if len({*sides[0], *sides[1]}) < 2:
        return []
    forecast, observed = (" and ".join(map(repr, side)) or "no stated unit" for side in sides)
    return [
        f"{path}: the forecasts are in {forecast}, and the observations in {observed}. "
        "Nothing was converted."
    ]


class CelsiusCheck:
    """Watches one side, forecasts or observations, for values 273 below the other side's.

    Radiation or cloud base can be that far off in honest data, but they also take values that are
    a temperature in neither unit. So it takes either most of the cases, or a reference that is
    mostly like kelvin in a file with next to no such values.
    """

    def __init__(self) -> None:
        self.suspects = 0
        self.first = ""  # of the suspects
        self._cases = 0
        self._kelvin_cases = 0
        self._celsius_cases = 0
        self._odd_cases = 0

    def __iadd__(self, other: "CelsiusCheck") -> "CelsiusCheck":
        for name, value in vars(other).items():
            setattr(
                self, name, self.first or value if name == "first" else getattr(self, name) + value
            )
        return self

    def add(
        self,
        values: NDArray[np.float64],
        reference: NDArray[np.float64],
        where: Callable[[int], str],
    ) -> None:
        """Both sides are [case, column], so that one odd member hides nothing in the others."""
        kelvin = _is_kelvin(reference)
        suspect = kelvin & (np.abs(values + _ZERO_CELSIUS - reference) < _LARGEST_FORECAST_ERROR)
        if suspect.any() and not self.suspects:
            at = np.unravel_index(suspect.argmax(), suspect.shape)
            value, other = (np.broadcast_to(x, suspect.shape)[at] for x in (values, reference))
            self.first = f"{where(int(at[0]))} has {value:g} against {other:g}"
        self.suspects += int(suspect.any(axis=1).sum())
        self._cases += len(values)
        self._kelvin_cases += int(kelvin.any(axis=1).sum())
        self._odd_cases += int(np.sum(_has_odd_value(values) & _has_odd_value(reference)))
        both = _is_celsius(values).all(axis=1) & _is_celsius(reference).all(axis=1)
        self._celsius_cases += int(both.sum())

    @property
    def failed(self) -> bool:
        plainly_kelvin = self._mostly_kelvin and self._like_temperatures
        return self.suspects > (0 if plainly_kelvin else self._cases / 2)

    @property
    def doubtful(self) -> bool:
        """Worth a note: a few in kelvin among Celsius look just like cloudbursts in millimetres."""
        return self.suspects > 0 and (self._mostly_kelvin or self._like_temperatures)

    @property
    def wholly_in_celsius(self) -> int:
        """Cases with both sides in Celsius among others in kelvin. They spoil only an event."""
        some_kelvin = self._kelvin_cases > _SHARE_OF_ODD_CASES * self._cases
        return self._celsius_cases if some_kelvin and self._like_temperatures else 0

    @property
    def _mostly_kelvin(self) -> bool:
        return self._kelvin_cases >= self._cases / 2

    @property
    def _like_temperatures(self) -> bool:
        return self._odd_cases <= max(1, _SHARE_OF_ODD_CASES * self._cases)


def _is_kelvin(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (values > _COLDEST) & (values < _WARMEST)


def _is_celsius(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (values > _COLDEST - _ZERO_CELSIUS) & (values < _WARMEST - _ZERO_CELSIUS)


def _has_odd_value(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(np.any(~(_is_kelvin(values) | _is_celsius(values)), axis=1))
