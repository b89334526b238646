"""The two readings of a field's samples: for the sizes, and then for the correlations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from ampt._base.errors import AmptError
from ampt._settings import FieldSettings
from ampt._tools.calibrate._amplitude import LEAST_SIGMA, Amplitude, SizeSums
from ampt._tools.calibrate._correlations import Correlations, CorrelationSums
from ampt._tools.calibrate._errors import Case, Errors
from ampt._tools.calibrate._grid import ModelGrid
from ampt._tools.calibrate._mean_error import MeanError
from ampt._tools.calibrate._scalings import Scalings
from ampt._tools.gridded.values import Array

MOST_BLOCKS = 6  # of consecutive samples, for the jackknife. Single ones are not independent
_MOST_COLUMNS = 100_000  # that the regression takes. More would change no second digit


@dataclass(eq=False)
class Field:
    """All that goes into the estimate for one of them. `weights` are 0 in the boundary zone."""

    settings: FieldSettings
    errors: Errors
    grid: ModelGrid
    heights: Array
    weights: Array
    scalings: Scalings
    missing_share: float = 0.0
    mean_share: float = 0.0  # |Σ r| / Σ |r|

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def blocks(self) -> int:
        return min(MOST_BLOCKS, len(self.errors.cases))

    def measure_sizes(self, mean: MeanError | None, notes: list[str]) -> SizeSums:
        """It drops the cases without any error, such as the start of a forecast."""
        errors, windows, columns = self.errors, self.scalings.windows, np.flatnonzero(self.weights)
        if len(columns) > _MOST_COLUMNS:
            columns = np.sort(
                np.random.default_rng(0).choice(columns, _MOST_COLUMNS, replace=False)
            )
        sums, weights = (
            SizeSums(self.blocks, len(windows), len(errors.levels)),
            self.weights[columns],
        )
        kept, missing, net, gross = [], 0, 0.0, 0.0
        for block, case in self._cases("sizes"):
            parts = []
            for levels in errors.batches():
                rates = errors.rates(case, levels)
                if mean:
                    mean.add(levels, rates)
                own = [rates, *self._bounded(case, levels, windows)]
                parts.append([x[:, columns] if x.shape[1] > 1 else x for x in own])
            rates, *scalings = _joined(parts)
            is_missing = np.isnan(rates + scalings[-1] if scalings else rates)
            missing += int(is_missing.sum())
            if has_errors := bool(rates[~is_missing].any()):
                sums.add(block, rates, scalings, weights)
                kept.append(case)
                net, gross = net + np.nansum(rates), gross + np.nansum(np.abs(rates))
            if mean:
                mean.end_case(counts=has_errors)
        self.missing_share = missing / (len(errors.cases) * len(errors.levels) * len(columns))
        if not kept:
            whose = f"the errors of '{self.name}'"
            if self.missing_share == 1:
                beside = ", or their tendencies," * bool(windows)
                raise AmptError(f"{whose}{beside} are all missing: fill values, or not finite.")
            copy = ", and the reference no copy of the forecasts" * bool(case.reference)
            raise AmptError(f"{whose} are all zero. Is {errors.variable!r} the right one{copy}?")
        if empty := len(errors.cases) - len(kept):
            notes.append(
                f"warning: {empty} of the {len(errors.cases)} samples of '{self.name}' are zero "
                "or missing throughout, and are left out."
            )
        errors.cases, self.mean_share = kept, abs(net) / gross
        return sums

    def measure_correlations(
        self, amplitude: Amplitude, window: float | None, positions: Array
    ) -> Correlations:
        """`positions` are the heights at which the pattern takes the levels to be."""
        errors, has_errors = self.errors, amplitude.size > 0
        least = np.where(has_errors, LEAST_SIGMA * amplitude.size, np.nan)[:, None]
        step, blocks = errors.timing.step, self.blocks
        sums = CorrelationSums(self.grid, self.weights, positions, has_errors, step, blocks)
        for block, case in self._cases("correlations"):
            for levels in errors.batches():
                scaling = 0.0 if window is None else self._bounded(case, levels, [window])[0]
                sigma = np.maximum(amplitude.sigma(scaling, levels), least[levels])
                sums.add_levels(block, errors.rates(case, levels) / sigma)
            sums.end_case(block, case)
        return sums.result()

    def _cases(self, purpose: str) -> Iterator[tuple[int, Case]]:
        """With their blocks. A terminal shows the progress."""
        cases, title = self.errors.cases, f"{purpose} of {self.name}"
        for number, case in enumerate(tqdm(cases, title, leave=False, disable=None, delay=1)):
            yield number * self.blocks // len(cases), case

    def _bounded(self, case: Case, levels: slice, windows: Sequence[float]) -> list[Array]:
        least, most = self.settings.scaling_min, self.settings.scaling_max
        scalings = self.scalings.read(case, levels, windows)
        return scalings if least is most is None else [np.clip(x, least, most) for x in scalings]


def _joined(parts: list[list[Array]]) -> list[Array]:
    """Batches of levels. A scaling may have one value a level in some, and many in others."""
    joined = []
    for own in zip(*parts, strict=True):
        width = max(x.shape[1] for x in own)
        joined.append(np.concatenate([np.broadcast_to(x, (len(x), width)) for x in own]))
    return joined
