"""Catches temperatures in Celsius among temperatures in kelvin."""

import numpy as np
from numpy.typing import NDArray

_ZERO_CELSIUS = 273.15
_LARGEST_FORECAST_ERROR = 40.0
_COLDEST, _WARMEST = 170.0, 345.0  # in kelvin, for air and soil


class CelsiusCheck:
    """Watches one side, forecasts or observations, for values 273 below the other side's.

    Radiation or cloud base can be that far off in honest data. So it takes either most of the
    cases, or a reference that looks like kelvin from its first value to its last.
    """

    def __init__(self) -> None:
        self.suspects = 0
        self.first = (0, 0.0, 0.0)  # origin, value, reference
        self._cases = 0
        self._reference_is_kelvin = True

    def add(
        self, origin: NDArray[np.int64], values: NDArray[np.float64], reference: NDArray[np.float64]
    ) -> None:
        kelvin = (reference > _COLDEST) & (reference < _WARMEST)
        suspect = kelvin & (np.abs(values + _ZERO_CELSIUS - reference) < _LARGEST_FORECAST_ERROR)
        if suspect.any() and not self.suspects:
            case = suspect.argmax()
            self.first = (int(origin[case]), float(values[case]), float(reference[case]))
        self.suspects += int(suspect.sum())
        self._cases += len(values)
        self._reference_is_kelvin &= bool(kelvin.all())

    @property
    def failed(self) -> bool:
        return self.suspects > (0 if self._reference_is_kelvin else self._cases / 2)
