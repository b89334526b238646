"""What the settings ask for: which fields are perturbed, and by which schemes."""

import math
from typing import NamedTuple

from ampt._settings.field import BOUNDS, SOIL_FIELDS, FieldSettings
from ampt._settings.resolved import Settings

TEMPERATURES = ("t", "theta")


def with_process(name: str, process: str | None) -> str:
    return name if process is None else f"{name}_{process}"


class Term(NamedTuple):
    """One κ𝒫ξ: that of a field, or of one of its processes."""

    settings: FieldSettings
    process: str | None
    name: str

    @property
    def field(self) -> str:
        return self.settings.name

    @property
    def tendency(self) -> str:
        return with_process(f"{self.field}_tend", self.process)


class Recipe:
    """A control run that records its scaling has terms, but perturbs no field."""

    def __init__(self, config: Settings) -> None:
        uses_ampt = config.scheme in ("ampt", "hybrid")
        self.perturbs = config.scheme != "none" and config.scaling_mode != "record"
        self.averages = config.scaling_mode != "replay"
        self.terms = [
            Term(config.field(field), process, field if process is None else f"{field}.{process}")
            for field in config.fields
            if uses_ampt and field != "p"
            for process in config.field(field).processes or (None,)
        ]
        self.measured = [term for term in self.terms if not term.settings.has_fixed_amplitude]
        # Unless u and v are independent, each takes the mean of its own and its partner's scaling.
        by_name = {term.name: term for term in self.terms if config.divergent_share != 0.5}
        self.partners = {
            name: by_name[{"u": "v", "v": "u"}[term.field] + name[1:]]
            for name, term in by_name.items()
            if term.field in ("u", "v")
        }
        uses_sppt = config.scheme in ("sppt", "hybrid") and bool(config.sppt.fields)
        self.sppt_processes: tuple[str | None, ...] = (config.processes or (None,)) * uses_sppt
        self.sppt_patterns = {
            process: [
                f"sppt.{process}.{number}" if process else f"sppt.{number}"
                for number in range(1, len(config.sppt.stddev) + 1)
            ]
            for process in self.sppt_processes
        }
        self.sppt_fields = config.sppt.fields if uses_sppt and self.perturbs else ()
        self.ampt_fields = list(dict.fromkeys(term.field for term in self.terms if self.perturbs))
        self.weighted = tuple(f for f in self.ampt_fields if config.field(f).conserve == "column")
        self.pressure = self.perturbs and uses_ampt and "p" in config.fields
        self.initial_soil = [
            field
            for field in SOIL_FIELDS
            if self.perturbs and config.initial_soil and config.field(field).initial_amplitude
        ]
        self.fields = list(
            dict.fromkeys([*self.ampt_fields, *self.sppt_fields, *["p"] * self.pressure])
        )
        self.temperature = next((name for name in self.fields if name in TEMPERATURES), None)
        self.limiter = config.saturation_limiter and bool(self.temperature or "qv" in self.fields)
        self.saturation = self.limiter or "qv" in self.ampt_fields
        self.processes = config.processes
        self.bounds = {
            field: bounds
            for field in (*self.fields, *self.initial_soil)
            if (bounds := _bounds(config.field(field))) != (-math.inf, math.inf)
        }
        self.own_bounds = [
            field
            for field, changes in config.overrides.items()
            if any(changes.get(setting) is not None for setting in BOUNDS)
        ]


def _bounds(settings: FieldSettings) -> tuple[float, float]:
    lower, upper = settings.lower_bound, settings.upper_bound
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
