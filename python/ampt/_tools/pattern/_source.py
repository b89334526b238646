"""A pattern with the statistics that the settings give to one name, drawn through `Perturber`."""

from collections.abc import Generator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ampt import AmptError, Columns, Config, Grid, Perturber
from ampt._patterns.shapes import SHAPES
from ampt._plan.patterns import pattern_position, shares_of_scales
from ampt._settings.field import SHORTEST_WAVE
from ampt._settings.sppt import scales_of

Array = NDArray[np.floating]


class Term(NamedTuple):
    stddev: float
    length_scale: float
    vertical_scale: float
    time_scale: float
    shortest_wavelength: float | None
    interval: float | None
    shape: str

    def reach(self, scale: str) -> float:
        """That scale, or along the ground what a long shortest_wavelength makes of it."""
        lengthened = (self.shortest_wavelength or 0) / 3 * (scale == "length_scale")
        return max(float(getattr(self, scale)), lengthened)

    def correlation(self, scale: str, lags: Array) -> Array:
        if not getattr(self, scale):  # a 2-D term of a sum is the same on all levels
            return np.ones(len(lags))
        cut = (self.shortest_wavelength or 0) / self.length_scale
        spectrum = self.vertical_scale > 0, cut * (cut > SHORTEST_WAVE)
        return SHAPES[self.shape].correlation(scale, lags / getattr(self, scale), *spectrum)


@dataclass(frozen=True)
class Source:
    """A sum of independent patterns: one for a field, and otherwise one for each `stddev`."""

    name: str
    terms: tuple[Term, ...]
    config: Config
    is_flat: bool = False  # it has one level, even if it follows a 3-D pattern

    @classmethod
    def of(cls, config: Config, name: str | None) -> "Source":
        name = (name or _first_in_use(config)).lower()
        if name == "sppt":
            scales = zip(config.sppt.stddev, scales_of(config.sppt), strict=True)
            terms = tuple(Term(stddev, *own, config.sppt.shape) for stddev, own in scales)
            if not any(config.sppt.stddev):
                raise AmptError(
                    f"{config.source}: &ampt_sppt: stddev is 0, so there is no pattern."
                )
            return cls(name, terms, config)
        field = config.field(name)
        scales = zip(shares_of_scales(config, name), field.scales, strict=True)
        terms = tuple(Term(share, *own, field.shape) for share, own in scales)
        return cls(name, terms, config, pattern_position(field) == "surface")

    @property
    def is_3d(self) -> bool:
        return not self.is_flat and any(term.vertical_scale for term in self.terms)

    @property
    def interval(self) -> float:
        """That of the fastest term."""
        return min(term.interval or self.config.pattern_interval for term in self.terms)

    @property
    def variance(self) -> float:
        return sum(term.stddev**2 for term in self.terms)

    def theory(self, scale: str, lags: Array) -> Array:
        """The correlation at `lags`, along an axis that is measured by the setting `scale`."""
        total = np.zeros(len(lags))
        for term in self.terms:
            total += term.stddev**2 * term.correlation(scale, lags)
        return total / self.variance

    def snapshots(
        self, grid: Grid | Columns, member: int, start_date: str
    ) -> Generator[Array, None, None]:
        """An array [x, y, z] or [cell, z] for each `interval`; in 2-D, with one level."""
        # An extra pattern needs no model state, but cannot have a field's name.
        terms = {f"{self.name}_{number}": term for number, term in enumerate(self.terms, 1)}
        if self.name in self.config.patterns and len(terms) == 1:
            terms = {self.name: self.terms[0]}
        config = Config(
            scheme="none",
            fields=(),
            seed=self.config.seed,
            pattern_interval=self.config.pattern_interval,
            patterns=tuple(terms),
            overrides={
                name: {scale: getattr(term, scale) for scale in Term._fields[1:]}
                for name, term in terms.items()
            },
            quiet=True,
            source=self.config.source,
        )
        try:
            perturber = Perturber(config, grid, member=member, start_date=start_date)
        except AmptError as error:
            text = str(error).removeprefix("ampt_init: ").removeprefix("rank 0: ")
            for name in terms:
                text = text.replace(f"'{name}'", f"'{self.name}'")
            raise AmptError(text) from None
        with perturber:
            for index in count():
                # A little into the interval: its start may round into the one before.
                perturber.step(index * self.interval + config.pattern_interval / 2, self.interval)
                parts = []
                for name, term in terms.items():
                    part = term.stddev * perturber.get(f"{name}_pattern")
                    parts.append(part if term.vertical_scale else part[..., None])
                yield sum(parts[1:], parts[0])


def _first_in_use(config: Config) -> str:
    fields = [name for name in config.fields if name != "p"]
    return "sppt" if config.scheme == "sppt" else (*fields, *config.patterns, "sppt")[0]
