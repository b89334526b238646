"""One start date: its control, its truths and weights, and the domain means of its members."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.ensemble.domain import Domain
from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.gridded.values import Array
from ampt._tools.pairing.reading import in_batches
from ampt._tools.pairing.truth import Pair, Truth
from ampt._tools.scores import VALUES_IN_A_BLOCK, Ensemble

# From the members, the control and the truth at some points, to terms at those points.
Measure = Callable[[Ensemble, Array, Array], Iterable[Array]]


class Case:
    """`truths` has, for each quantity, the pairs for which the reference has a value."""

    def __init__(self, control: Forecast, domain: Domain, reference: Mapping[str, Truth]) -> None:
        self.control, self._domain, self._reader = control, domain, domain.reader
        self.truths: dict[str, list[Pair]] = {}
        for name, output in control.outputs.items():
            if not domain.weights(output.points).any():
                raise AmptError(f"--boundary {domain.boundary} leaves no point of {name}.")
        shared = [name for name in control.outputs if name in reference]
        for name in shared:
            output = control.outputs[name]
            pairs = reference[name].pairs(output.series, output.levels, output.accumulation)
            pairs = [pair for pair in pairs if pair.truths and pair.interval.end in control.ends]
            if any(pair.interval.end > 0 for pair in pairs):
                self.truths[name] = pairs
                self._check(name, reference[name])
        if shared and not self.truths:
            output = control.outputs[shared[0]]
            raise reference[shared[0]].has_none_of(
                output.series, output.accumulation, " after its start"
            )
        lacking = [name for name in control.outputs if reference and name not in self.truths]
        self._reader.notes += [f"The reference lacks {name}." for name in lacking]

    def means(
        self, members: Sequence[Forecast], name: str, pairs: Sequence[Pair], measure: Measure
    ) -> Array:
        """[lead time, level, term], and NaN where there is none. Several truths count equally.

        For a pair without truths, the control stands for the truth.
        """
        control, output, found = self.control, self.control.outputs[name], {}
        runs, points = [control, *members], output.points
        weights = self._domain.weights(points)
        for batch in in_batches(pairs, len(runs) * points.count):
            values = np.empty((len(runs), len(batch), points.count))
            for run, place in zip(runs, values, strict=True):
                place[...] = run.read(name, batch, points, self._reader)
            for n, pair in enumerate(batch):
                truths = self._reader.read(pair.truths, points) if pair.truths else values[:1, n]
                where = control.ends.index(pair.interval.end), output.levels.index(pair.level)
                found[where] = _domain_means(values[:, n], truths, weights, measure)
        table = np.full((len(control.ends), len(output.levels), len(found[where])), np.nan)
        for where, means in found.items():
            table[where] = means
        return table

    def _check(self, name: str, truth: Truth) -> None:
        """Refuse another grid, Celsius for kelvin or a fill value, before any member runs."""
        output, reader, pairs = self.control.outputs[name], self._reader, self.truths[name]
        for sample in (sample for pair in pairs for sample in pair.truths):
            reader.fit(sample.points, output.points)
        last = max(pair.interval.end for pair in pairs)
        pairs = [pair for pair in pairs if pair.interval.end == last]
        theirs = reader.read([pair.truths[0] for pair in pairs], output.points)
        gaps = np.abs(theirs - self.control.read(name, pairs, output.points, reader))
        path = pairs[0].truths[0].first.stack.path
        if np.isnan(gaps).all():
            raise AmptError(f"{path}: {name} is missing throughout.")
        if (gap := np.nanmax(gaps)) > self.control.quantities[name].absurd:
            raise AmptError(
                f"{path}: {name} is {gap:.3g} off the control. Is it in another unit, or "
                "does it hold a code for missing values?"
            )
        if output.units and truth.units not in ("", output.units):
            reader.notes.append(
                f"{name} is in {output.units!r} in the forecasts, and in {truth.units!r} in the "
                "reference. Nothing was converted."
            )


def _domain_means(runs: Array, truths: Array, weights: Array, measure: Measure) -> Array:
    """`runs` is [run, point], the control first. Points that it or a truth lacks are left out."""
    sums: list[list[Array]] = [[] for _ in truths]
    step = max(1, VALUES_IN_A_BLOCK // len(runs))
    for part in (slice(first, first + step) for first in range(0, len(weights), step)):
        ensemble, control = Ensemble(runs[1:, part].T), runs[0, part]
        for own, truth in zip(sums, truths[:, part], strict=True):
            known = ~np.isnan(control + truth) & (weights[part] > 0)
            terms = np.array([np.ones(len(known)), *measure(ensemble, control, truth)])
            own.append(np.einsum("tp,p->t", terms[:, known], weights[part][known]))
    totals = np.sum(sums, axis=1)
    totals = totals[totals[:, 0] > 0] if totals[:, 0].any() else totals * np.nan
    return np.asarray(np.mean(totals[:, 1:] / totals[:, :1], axis=0))
