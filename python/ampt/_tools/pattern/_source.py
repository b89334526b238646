"""A pattern with the statistics that the settings give to one name, drawn through `Perturber`."""

from collections.abc import Generator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ampt import AmptError, Columns, Config, Grid, Perturber
from ampt._patterns.theory import correlation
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

    def reach(self, scale: str) -> float:
        """That scale, or along the ground what a long shortest_wavelength makes of it."""
        lengthened = (self.shortest_wavelength or 0) / 3 * (scale == "length_scale")
        return max(float(getattr(self, scale)), lengthened)

    def correlation(self, scale: str, lags: Array) -> Array:
        cut = (self.shortest_wavelength or 0) / self.length_scale
        shape = self.vertical_scale > 0, cut * (cut > SHORTEST_WAVE)
        return correlation(lags / getattr(self, scale), *shape, horizontal=scale == "length_scale")


@dataclass(frozen=True)
class Source:
    """A sum of independent patterns: one for AMPT, and one for each `stddev` for SPPT."""

    name: str
    terms: tuple[Term, ...]
    config: Config

    @classmethod
    def of(cls, config: Config, name: str | None) -> "Source":
        name = (name or _first_in_use(config)).lower()
        if name == "sppt":
            scales = zip(config.sppt.stddev, scales_of(config.sppt), strict=True)
            terms = tuple(
                Term(stddev, vertical_scale=0.0, **own._asdict()) for stddev, own in scales
            )
            if not any(config.sppt.stddev):
                raise AmptError(
                    f"{config.source}: &ampt_sppt: stddev is 0, so there is no pattern."
                )
        else:
            field = config.field(name)
            terms = (Term(1.0, *(getattr(field, scale) for scale in Term._fields[1:])),)
        return cls(name, terms, config)

    @property
    def is_3d(self) -> bool:
        return self.terms[0].vertical_scale > 0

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
        if self.name in self.config.patterns:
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
                parts = [
                    term.stddev * perturber.get(f"{name}_pattern") for name, term in terms.items()
                ]
                total = sum(parts[1:], parts[0])
                yield total if self.is_3d else total[..., None]


def _first_in_use(config: Config) -> str:
    fields = [name for name in config.fields if name != "p"]
    return "sppt" if config.scheme == "sppt" else (*fields, *config.patterns, "sppt")[0]
