"""AMPT's perturbation per second: taper · (floor + κ𝒫) · ξ, summed over a field's processes.

Arrays are [i, j, level].
"""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import count

import numpy as np

from ampt._base.arrays import Array, Doubles, Singles, chunks, copy_in_order, zeros_in_order
from ampt._geometry.protocol import Factors, Geometry
from ampt._host.kept import KeptArrays
from ampt._parallel import Team
from ampt._parallel.exact_sums import Summand, level_maxima, level_sums, level_units
from ampt._patterns.pattern import Mixture
from ampt._plan import FieldPlan, Term
from ampt._scaling.scalings import Scalings

# Numbers each new set of arrays, for a host that keeps copies. No two perturbers share a number.
new_edition = count(1).__next__


class AdditiveField:
    """Keeps the product for each snapshot in the memory order of the host's array, so that an
    ordinary step is one multiply-add a point.

    A `steady` rate is added to a single product. The weights of two add up to more than 1, so
    beside those it stays an array of its own.
    """

    def __init__(
        self,
        plan: FieldPlan,
        patterns: Mapping[str, Mixture],
        scalings: Scalings,
        steady: Singles | None,
    ) -> None:
        self._plan, self._patterns, self._scalings = plan, patterns, scalings
        self.terms, self._steady = plan.terms, steady
        self.first_pattern = first = patterns[self.terms[0].name].first
        self.weights = first.weights  # of the snapshots, changed in place
        self.products: list[Singles] = []
        self.order: tuple[int, ...] = ()  # of their axes in memory
        self.stale, self.edition = True, 0

    @property
    def rates(self) -> list[Singles]:
        """For C: one array, or two with `weights` and perhaps a third without."""
        return self._with_steady(self.products)

    def allocate(self, levels: int, order: Sequence[int]) -> None:
        self.products = []
        self.reorder(order)
        self.products, self.stale = self._zeros(levels, order), True

    def reorder(self, order: Sequence[int]) -> None:
        self.products = [copy_in_order(product, order) for product in self.products]
        self.order = tuple(order)
        if self._steady is not None:
            self._steady = copy_in_order(self._steady, order)

    def refresh(self) -> None:
        self._multiply_all(self.products)
        self.stale, self.edition = False, new_edition()

    def per_second(self, term: Term | None, levels: int) -> list[Singles]:
        """As `rates`, or those of one term. It may be the field's own memory."""
        is_all = term is None or (len(self.terms) == 1 and self._steady is None)
        if is_all and self.products and not self.stale:
            return self.rates
        products = self._zeros(levels, (0, 1, 2))
        if term is not None:
            self._multiply([term], products)
            return products
        self._multiply_all(products)
        return self._with_steady(products)

    def _with_steady(self, products: list[Singles]) -> list[Singles]:
        return [*products, self._steady] if self._steady is not None and products[1:] else products

    def _multiply_all(self, products: list[Singles]) -> None:
        self._multiply(self.terms, products)
        if self._steady is not None and len(products) == 1:
            products[0] += self._steady

    def _zeros(self, levels: int, order: Sequence[int]) -> list[Singles]:
        shape = (*self.first_pattern.generator.kept_shape, levels)
        return [zeros_in_order(shape, order) for _ in self.first_pattern.patches]

    def _multiply(self, terms: Sequence[Term], products: list[Singles]) -> None:
        """products = Σ taper · (floor + κ𝒫) · ξ over the terms, for each snapshot (equation 10).

        They are in the field's unit per second.
        """
        written = False
        for term in terms if products and products[0].size else ():  # a depth may be open yet
            if (factors := self._amplitude(term, products[0].shape[2])) is None:
                continue
            for snapshot, product in enumerate(products):
                self._patterns[term.name].sample(snapshot, product, factors, add=written)
            written = True
        for product in () if written else products:
            product[...] = 0

    def _amplitude(self, term: Term, depth: int) -> Factors | None:
        amplitude = self._plan.amplitude
        return amplitude and amplitude.factors(self._scalings.in_force(term), depth)


class SteadyField:
    """For a field that only SPPT perturbs: the steady rate alone, in the same form."""

    weights = np.array([1.0, 0.0])
    order: tuple[int, ...] = ()

    def __init__(self, steady: Singles) -> None:
        self.rates, self.products, self.edition = [steady], list[Singles](), new_edition()

    def allocate(self, levels: int, order: Sequence[int]) -> None:
        self.reorder(order)

    def reorder(self, order: Sequence[int]) -> None:
        self.rates = self.products = [copy_in_order(self.rates[0], order)]
        self.order = tuple(order)

    def per_second(self, term: Term | None, levels: int) -> list[Singles]:
        return self.rates


class ConservedField(AdditiveField):
    """Without a net input: δ = wξ becomes w (ξ − c), with c = Σ m w ξ / Σ m w.

    w is the amplitude. The sums run over a level, with the area as m, or down a column, with the
    mass. Each process and each snapshot is balanced on its own, and so is any blend of them.
    """

    _offsets: Mapping[str, list[Doubles]] = {}  # c by term, for each snapshot

    def balance(self, team: Team, geometry: Geometry, kept: KeptArrays) -> None:
        """Collective. What it finds lets a rank multiply out the products alone. It does nothing
        until a step has told the layers and their mass."""
        field, mass = self._plan, kept.layer_mass
        shape, counted = (
            (*geometry.kept_shape, field.depth(kept.layers)),
            kept.masks.get(field.name),
        )
        if field.conserve == "level" and shape[2]:
            offsets = partial(level_offsets, team, geometry, counted)
        elif field.conserve == "column" and mass is not None:
            if counted is not None and mass.size:
                mass = mass * counted[: mass.shape[0], : mass.shape[1]]
            offsets = partial(column_offsets, geometry.with_faces(mass))
        else:
            return
        self.stale = True
        self._offsets = {
            term.name: [offsets(w, xi) for xi in self._patterns[term.name].at_columns()]
            for term in self.terms
            if (w := self._weight(term, shape)) is not None
        }

    def _multiply(self, terms: Sequence[Term], products: list[Singles]) -> None:
        for product in products:
            product[...] = 0
        for term in terms if products and products[0].size else ():
            w = self._weight(term, products[0].shape)
            if w is None or term.name not in self._offsets:
                continue
            snapshots, offsets = self._patterns[term.name].at_columns(), self._offsets[term.name]
            for product, xi, offset in zip(products, snapshots, offsets, strict=True):
                xi, offset = np.broadcast_to(xi, w.shape), np.broadcast_to(offset, w.shape)
                for part in chunks(product):
                    product[part] += w[part] * (xi[part] - offset[part])

    def _weight(self, term: Term, shape: Sequence[int]) -> Array | None:
        """w, or None where it is zero throughout."""
        if (amplitude := self._plan.amplitude) is None:
            return None
        weight = amplitude.in_one(self._scalings.in_force(term), shape[2])
        return None if weight is None else np.broadcast_to(weight, shape)


def level_offsets(
    team: Team, geometry: Geometry, counted: Array | None, w: Array, xi: Array
) -> Doubles:
    """c for each level. A face belongs to the rank that has the column after it. Collective."""
    own = slice(geometry.shape[0]), slice(geometry.shape[1])
    w, delta = w[own], (w * xi)[own]
    parts = [(w, w > 0), (delta, delta > 0), (delta, delta < 0)]
    if counted is not None:
        parts = [(values, where & counted[: len(w), : w.shape[1]]) for values, where in parts]
    threads = team.threads
    maxima = team.maximum(np.max([level_maxima(threads, *part) for part in parts], axis=0))
    units = level_units(maxima, geometry.extent.columns)
    sums = [level_sums(threads, Summand(*part, geometry.weights), units) for part in parts]
    total, gain, loss = team.sum(np.array(sums))
    return np.asarray((gain - loss) / np.maximum(total, 1))


def column_offsets(mass: Array, w: Array, xi: Array) -> Doubles:
    """c for each column. Level by level, because NumPy's own order depends on the layout."""
    total, net = np.zeros((2, *mass.shape[1::-1])).transpose(0, 2, 1)
    for level in range(mass.shape[2]):
        weight = np.multiply(mass[:, :, level], w[:, :, level], dtype=np.float64)
        total += weight
        net += weight * xi[:, :, level]
    return np.asarray(np.divide(net, total, out=net, where=total > 0))[:, :, None]
