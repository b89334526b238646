"""AMPT's perturbation per second: κ 𝒫 ξ with the taper, summed over a field's processes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ampt._base.arrays import Array, Doubles, Singles, zeros_in_order
from ampt._patterns.pattern import Pattern
from ampt._scaling.scalings import Scalings
from ampt._settings import Term


class AdditiveField:
    """Keeps the product for each snapshot in the memory order of the host's array, so that an
    ordinary step is one multiply-add a point. `taper` is None in the soil."""

    def __init__(
        self, terms: Sequence[Term], patterns: Mapping[str, Pattern], taper: Doubles | None
    ) -> None:
        self.terms, self._patterns, self._taper = terms, patterns, taper
        self.first_pattern = patterns[terms[0].name]
        self.products: list[Singles] = []
        self.stale = True

    def allocate(self, levels: int, order: Sequence[int]) -> None:
        if not self.products or self.products[0].shape[2] != levels:
            self.products, self.stale = self._zeros(levels, order), True

    def refresh(self, scalings: Scalings) -> None:
        self._multiply(self.terms, scalings, self.products)
        self.stale = False

    def per_second(self, terms: Sequence[Term], scalings: Scalings, levels: int) -> Array:
        """Now, as [i, j, level]. It may be the field's own memory."""
        products = self.products
        if self.stale or not products or len(terms) < len(self.terms):
            products = self._zeros(levels, (0, 1, 2))
            self._multiply(terms, scalings, products)
        return self.first_pattern.blend(products) if products[1:] else products[0]

    def _zeros(self, levels: int, order: Sequence[int]) -> list[Singles]:
        shape = (*self.first_pattern.generator.kept_shape, levels)
        return [zeros_in_order(shape, order) for _ in self.first_pattern.patches]

    def _multiply(self, terms: Sequence[Term], scalings: Scalings, products: list[Singles]) -> None:
        """products = Σ κ · taper · 𝒫 · ξ over the terms, for each snapshot (equation 10).

        They are [i, j, level], in the field's unit per second.
        """
        for snapshot, product in enumerate(products):
            written = False
            for term in terms:
                scaling, pattern = scalings.in_force(term), self._patterns[term.name]
                if scaling is None:
                    continue
                factor = term.settings.kappa * (np.ones(1) if self._taper is None else self._taper)
                factors = (factor * scaling, None) if scaling.ndim == 1 else (factor, scaling)
                pattern.sample(snapshot, product, factors, add=written)
                written = True
            if not written:
                product[...] = 0
