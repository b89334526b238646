"""What the settings ask for: which fields are perturbed, by what, and from which arrays."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from ampt._settings import Config, FieldSettings
from ampt._settings.field import BOUNDS, SOIL_FIELDS

TEMPERATURES = ("t", "theta")


def with_process(name: str, process: str | None) -> str:
    return name if process is None else f"{name}_{process}"


@dataclass(frozen=True)
class Term:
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

    @property
    def in_soil(self) -> bool:
        return self.field in SOIL_FIELDS


@dataclass(frozen=True)
class Needs:
    """The arrays of one step. `outputs` and `tendencies` are by the field that they belong to."""

    outputs: dict[str, str]
    tendencies: dict[str, list[str]]
    states: dict[str, str]  # those that a formula reads, with the reason
    others: dict[str, str]
    temperature: str | None
    bounds: dict[str, tuple[float, float]]  # infinite where open
    drifts: dict[str, list[str]]  # the tendencies that the host adds beside a limited rate


class Recipe:
    def __init__(self, config: Config) -> None:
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
        uses_sppt = config.scheme in ("sppt", "hybrid") and bool(config.sppt.fields)
        self.sppt_processes: tuple[str | None, ...] = (config.processes or (None,)) * uses_sppt
        self.sppt_fields = config.sppt.fields if uses_sppt and self.perturbs else ()
        self.ampt_fields = list(dict.fromkeys(term.field for term in self.terms if self.perturbs))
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
        self._processes = config.processes
        self.bounds = {
            field: bounds
            for field in (*self.fields, *self.initial_soil)
            if (bounds := _bounds(config.field(field))) != (-math.inf, math.inf)
        }
        self._own_bounds = [
            field
            for field, changes in config.overrides.items()
            if any(changes.get(setting) is not None for setting in BOUNDS)
        ]

    def needs(self, given: Collection[str], *, initial_soil: bool) -> Needs:
        """Optional arrays count where they are among `given`."""
        fields = dict.fromkeys([*self.fields, *(self.initial_soil if initial_soil else ())])
        outputs = {name: f"{name}_rate" if f"{name}_rate" in given else name for name in fields}
        tendencies = {
            field: [with_process(f"{field}_tend", process) for process in self.sppt_processes]
            for field in self.sppt_fields
        }
        for term in self.measured if self.averages else ():
            tendencies.setdefault(term.field, []).append(term.tendency)

        states, others = {}, {}
        temperature = self.temperature or (
            "theta" if "theta" in given and "t" not in given else "t"
        )
        if self.saturation and "qv_sat" in given:
            others["qv_sat"] = "the humidity limits"
        elif self.saturation:
            states[temperature] = states["p"] = "saturation, unless 'qv_sat' is passed"
        if self.pressure:
            states[temperature] = states["p"] = "the pressure perturbation"
        reads_air = "p" in states
        bounds = {
            field: self.bounds[field]
            for field in fields
            if field in self.bounds and (field in given or field in self._own_bounds)
        }
        states = {field: f"the bounds of '{field}'" for field in bounds} | states
        for name in ("p", "theta"):
            if name in states and f"{name}_ref" in given:
                others[f"{name}_ref"] = f"the full '{name}'"
        if self.saturation or "qv" in fields:
            states["qv"] = "the humidity limits"
        if "w_so" in fields:
            states["w_so"] = "the limits of soil water"
            others["wilting_point"] = others["field_capacity"] = states["w_so"]
        if any(name in fields or name in tendencies for name in SOIL_FIELDS):
            others["land"] = "the soil"
        drifts = {
            field: names
            for field, output in outputs.items()
            if output != field and (field in bounds or field in ("qv", "w_so"))
            if (names := self._passed_tendencies(field, given))
        }
        return Needs(
            outputs, tendencies, states, others, temperature if reads_air else None, bounds, drifts
        )

    def _passed_tendencies(self, field: str, given: Collection[str]) -> list[str]:
        """The net tendency, or else those of the processes."""
        net = f"{field}_tend"
        parts = [with_process(net, process) for process in self._processes]
        return [net] if net in given else [name for name in parts if name in given]


def _bounds(settings: FieldSettings) -> tuple[float, float]:
    lower, upper = settings.lower_bound, settings.upper_bound
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
