"""A pattern with the statistics that the settings give to one name, drawn through `Perturber`."""

from collections.abc import Generator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ampt import AmptError, Columns, Config, Grid, Perturber
from ampt._patterns.theory import correlation

Array = NDArray[np.floating]


class Term(NamedTuple):
    stddev: float
    length_scale: float
    vertical_scale: float
    time_scale: float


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
            scales = zip(
                config.sppt.stddev, config.sppt.length_scale, config.sppt.time_scale, strict=True
            )
            terms = tuple(Term(stddev, length, 0.0, time) for stddev, length, time in scales)
            if not any(config.sppt.stddev):
                raise AmptError(
                    f"{config.source}: &ampt_sppt: stddev is 0, so there is no pattern."
                )
        else:
            field = config.field(name)
            terms = (Term(1.0, field.length_scale, field.vertical_scale, field.time_scale),)
        return cls(name, terms, config)

    @property
    def is_3d(self) -> bool:
        return self.terms[0].vertical_scale > 0

    @property
    def interval(self) -> float:
        return self.config.pattern_interval

    @property
    def variance(self) -> float:
        return sum(term.stddev**2 for term in self.terms)

    def theory(self, scale: str, lags: Array) -> Array:
        """The correlation at `lags`, along an axis that is measured by the setting `scale`."""
        total = np.zeros(len(lags))
        for term in self.terms:
            total += term.stddev**2 * correlation(lags / getattr(term, scale), self.is_3d)
        return total / self.variance

    def snapshots(
        self, grid: Grid | Columns, member: int, start_date: str
    ) -> Generator[Array, None, None]:
        """An array [x, y, z] or [cell, z] for each `pattern_interval`; in 2-D, with one level."""
        # An extra pattern needs no model state, but cannot have a field's name.
        terms = {f"{self.name}_{number}": term for number, term in enumerate(self.terms, 1)}
        if self.name in self.config.patterns:
            terms = {self.name: self.terms[0]}
        config = Config(
            scheme="none",
            fields=(),
            seed=self.config.seed,
            pattern_interval=self.interval,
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
                # The middle of the interval: its start may round into the one before.
                perturber.step((index + 0.5) * self.interval, self.interval)
                parts = [
                    term.stddev * perturber.get(f"{name}_pattern") for name, term in terms.items()
                ]
                total = sum(parts[1:], parts[0])
                yield total if self.is_3d else total[..., None]


def _first_in_use(config: Config) -> str:
    fields = [name for name in config.fields if name != "p"]
    return "sppt" if config.scheme == "sppt" else (*fields, *config.patterns, "sppt")[0]
