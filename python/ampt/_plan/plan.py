"""What a plan holds. The rooms above ask it what a field is, and what is done to it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import cached_property
from typing import Literal, NamedTuple

from ampt._base import Doubles
from ampt._plan.amplitude import Amplitude
from ampt._settings import Config, FieldSettings
from ampt._settings.host import Host


def with_process(name: str, process: str | None) -> str:
    return name if process is None else f"{name}_{process}"


class FieldKind(Enum):
    """Which formulas a field takes part in. `field_kind` in kernels.h has the same names."""

    PLAIN = auto()
    TEMPERATURE = auto()
    POTENTIAL_TEMPERATURE = auto()
    HUMIDITY = auto()
    PRESSURE = auto()
    SOIL_TEMPERATURE = auto()
    SOIL_WATER = auto()

    @property
    def is_temperature(self) -> bool:
        return self in (FieldKind.TEMPERATURE, FieldKind.POTENTIAL_TEMPERATURE)

    @property
    def in_soil(self) -> bool:
        return self in (FieldKind.SOIL_TEMPERATURE, FieldKind.SOIL_WATER)

    @property
    def has_physical_limits(self) -> bool:
        """Zero and saturation, or the wilting point and the field capacity."""
        return self in (FieldKind.HUMIDITY, FieldKind.SOIL_WATER)


class Role(IntEnum):
    """What an array is to its field. Missing arrays are reported in this order."""

    PERTURBED = auto()  # the field, or its rate
    MULTIPLIED = auto()  # a tendency, by SPPT
    AVERAGED = auto()  # a tendency, for AMPT's scaling
    STATE = auto()  # the field's value, where a formula reads it
    HOST_TENDENCY = auto()  # what the host adds beside a rate, which the limits allow for
    LAYER_MASS = auto()
    REFERENCE = auto()  # what the state is a deviation from
    SATURATION = auto()
    WILTING_POINT = auto()
    FIELD_CAPACITY = auto()
    LAND = auto()
    MASK = auto()


class Need(NamedTuple):
    """One array that a call takes: if all of `beside` are passed, and none of `unless`."""

    field: str
    role: Role
    name: str
    reason: str = ""  # why it must be passed. Empty: it is optional
    beside: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()
    read: Literal["every step", "at renewals", "with its scaling"] = "every step"

    def holds(self, passed: set[str]) -> bool:
        return passed.issuperset(self.beside) and passed.isdisjoint(self.unless)


class Scales(NamedTuple):
    """In metres and seconds. The first three are where the uncut pattern's correlation is 0.5."""

    length_scale: float
    vertical_scale: float  # 0 for a 2-D pattern
    time_scale: float
    shortest_wavelength: float | None = None  # None: it cuts no more than every pattern's lattice
    interval: float | None = None  # between its snapshots. None: pattern_interval
    shape: str = "matern"
    position: str = "levels"  # of the heights at which a 3-D pattern is made


class PatternPlan(NamedTuple):
    owner: str  # a field, an extra pattern, or 'sppt'
    stream: str  # the name of its random numbers
    scales: Scales
    stride: int  # pattern_intervals from one of its snapshots to the next
    other_wind: str | None = None  # the pattern of the other component, which may not exist


@dataclass(frozen=True, eq=False)
class Term:
    """One amplitude times its ξ: that of a field, or of one of its processes."""

    name: str  # 't' or 't.radiation'. Its pattern and its scaling go by it, in files too
    field: str
    process: str | None
    tendency: str  # the array whose size is 𝒫
    settings: FieldSettings
    is_averaged: bool  # in this run. If not, 𝒫 is fixed or comes from elsewhere
    partner: str | None  # the other wind's term, where the two take the mean of their scalings
    own_tendency: str | None = None  # for AMPT alone. If it is passed, it takes the other's place

    @property
    def tendencies(self) -> tuple[str, ...]:
        """The first that is passed is averaged."""
        return (self.own_tendency, self.tendency) if self.own_tendency else (self.tendency,)


@dataclass(frozen=True, eq=False)
class FieldPlan:
    """A field that is perturbed, or averaged by a control run, or read for another's sake."""

    name: str
    kind: FieldKind
    unit: str  # for the log. Empty if it is not known
    position: str  # 'levels', 'interfaces', or 'surface', where its arrays have no level index
    depths: tuple[int, ...]  # the numbers of levels that its arrays may have. Empty: any
    is_perturbed: bool  # on every step
    terms: tuple[Term, ...]
    amplitude: Amplitude | None  # None: AMPT adds nothing
    is_corrected: bool  # a share of its mean error is added, as a part of AMPT's rate
    conserve: str
    multiplied: tuple[str, ...]  # the tendencies that SPPT multiplies
    sppt_taper: Doubles  # on its levels
    initial: Mapping[int, Doubles]  # the amplitudes of its initial perturbation, for each depth
    bounds: tuple[float, float] | None  # infinite where open
    thickness: Doubles | None  # of its layers, where it is an amount in each
    step_needs: tuple[Need, ...] = ()
    initial_needs: tuple[Need, ...] = ()  # of the step with the initial perturbations
    renew_needs: tuple[Need, ...] = ()

    @property
    def is_written(self) -> bool:
        return self.is_perturbed or bool(self.initial)

    @property
    def is_surface(self) -> bool:
        return self.position == "surface"

    @property
    def has_rate(self) -> bool:
        """Something is added to it that does not depend on this step's tendency."""
        return self.amplitude is not None or self.is_corrected

    @property
    def has_open_depth(self) -> bool:
        """Only the host's arrays can tell whether it counts the surface among the soil's layers."""
        return len(self.depths) != 1

    def depth(self, layers: int) -> int:
        """`layers` is the open depth as the host has shown it, or 0."""
        return layers if self.has_open_depth else self.depths[0]


@dataclass(frozen=True, eq=False)
class Plan:
    config: Config  # for the settings that need no working out
    fields: Mapping[str, FieldPlan]
    terms: Mapping[str, Term]
    patterns: Mapping[str, PatternPlan]  # those that move with time
    mixtures: Mapping[str, Mapping[str, float]]  # by term or extra pattern: its shares of those
    initial_patterns: Mapping[str, PatternPlan]  # they are drawn once
    sppt_patterns: Mapping[str | None, tuple[str, ...]]  # those that each process sums
    factor_tapers: Mapping[str, Doubles]  # of the extra patterns that have one
    sppt_taper: Doubles
    saturation_limiter: bool  # it is switched on, and has a field to act on
    host: Host

    @property
    def scaled_terms(self) -> list[Term]:
        """Those whose scaling changes with time."""
        return [term for term in self.terms.values() if not term.settings.has_fixed_amplitude]

    def is_active(self, time: float) -> bool:
        """Whether the step at `time` is perturbed."""
        return self.config.begin_time <= time < self.end_time

    @property
    def end_time(self) -> float:
        return self.config.end_time or math.inf

    @cached_property
    def perturbed_fields(self) -> tuple[FieldPlan, ...]:
        return tuple(field for field in self.fields.values() if field.is_perturbed)

    @property
    def ampt_fields(self) -> list[FieldPlan]:
        return [field for field in self.fields.values() if field.amplitude is not None]

    @property
    def sppt_fields(self) -> list[FieldPlan]:
        return [field for field in self.fields.values() if field.multiplied]
