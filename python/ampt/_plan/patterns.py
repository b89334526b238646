"""Which patterns are drawn, and what each term and extra pattern makes of them."""

import math

from ampt._plan.plan import PatternPlan, Scales
from ampt._settings import Config, FieldSettings
from ampt._settings.field import SHORTEST_WAVE, SOIL_FIELDS, Scale
from ampt._settings.kinds import listed
from ampt._settings.sharing import first_leader
from ampt._settings.sppt import scales_of

OTHER_WIND = {"u": "v", "v": "u"}


def term_name(owner: str, process: str | None) -> str:
    return owner if process is None else f"{owner}.{process}"


def other_wind(field: str, process: str | None) -> str | None:
    return term_name(OTHER_WIND[field], process) if field in OTHER_WIND else None


def shares_of_scales(config: Config, name: str) -> list[float]:
    """Their squares sum to 1. One that follows another has that one's."""
    stddevs = listed(config.field(first_leader(config.overrides, name)).stddev)
    stddevs = stddevs if any(stddevs) else (1.0,) * len(stddevs)
    return [stddev / math.hypot(*stddevs) for stddev in stddevs]


def pattern_position(own: FieldSettings) -> str:
    """In the soil, all layers have one pattern."""
    return "surface" if own.name in SOIL_FIELDS else own.position


class PatternPlanner:
    """Its three mappings fill as patterns are asked for. `Plan` says what they hold."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.drawn: dict[str, PatternPlan] = {}
        self.initial: dict[str, PatternPlan] = {}
        self.mixtures: dict[str, dict[str, float]] = {}

    def add(self, owner: str, process: str | None = None) -> None:
        """For a term, or an extra pattern."""
        own = self._config.field(owner)
        self.mixtures[term_name(owner, process)] = self._shares(own, process, pattern_position(own))

    def add_sppt(self, process: str | None) -> tuple[str, ...]:
        """Returns the names of those that it sums."""
        sppt, names = self._config.sppt, []
        for number, own in enumerate(scales_of(sppt), 1):
            names.append(name := f"{term_name('sppt', process)}.{number}")
            self.drawn[name] = self._plan("sppt", name, self._scales(own, sppt.shape, "levels"))
        return tuple(names)

    def add_initial(self, field: str) -> None:
        own = self._config.field(field)
        scales = self._scales(own.scales[0], own.shape, pattern_position(own))
        label = "initial" if field in SOIL_FIELDS else "at.start"  # which no process can be called
        stream, other = _stream(field, label), other_wind(field, label)
        self.initial[term_name(field, label)] = self._plan(field, stream, scales, other)

    def _shares(self, own: FieldSettings, process: str | None, position: str) -> dict[str, float]:
        """r · the leader's pattern + √(1 − r²) · its own, on the levels of `position`."""
        shares, r = {}, own.correlation if own.same_as else 0.0
        if r:
            leader = self._config.field(str(own.same_as))
            followed = process if leader.processes[1:] else next(iter(leader.processes), None)
            theirs = self._shares(leader, followed, position)
            shares = {name: r * share for name, share in theirs.items()}
        of_scales = shares_of_scales(self._config, own.name) if abs(r) < 1 else []
        for number, share in enumerate(of_scales):
            shares[self._draw(own, process, number, position)] = math.sqrt(1 - r * r) * share
        return shares

    def _draw(self, own: FieldSettings, process: str | None, number: int, position: str) -> str:
        """On other levels than its own, a 3-D pattern is drawn again, from the same numbers."""
        scales = self._scales(own.scales[number], own.shape, position)
        ending = f".{number + 1}" if number else ""
        name = term_name(own.name, process) + ending
        if scales.vertical_scale and position != pattern_position(own):
            name += f".at.{position}"
        stream, other = _stream(own.name, process) + ending, other_wind(own.name, process)
        self.drawn[name] = self._plan(own.name, stream, scales, other)
        return name

    def _scales(self, own: Scale, shape: str, position: str) -> Scales:
        """Settings that only spell out their defaults make the same plan."""
        every, cut = self._config.pattern_interval, own.shortest_wavelength
        stride = round((own.interval or every) / every)
        return Scales(
            *own[:3],
            shortest_wavelength=cut if cut and cut > SHORTEST_WAVE * own.length_scale else None,
            interval=stride * every if stride > 1 else None,
            shape=shape,
            position=position if own.vertical_scale else "levels",
        )

    def _plan(
        self, owner: str, stream: str, scales: Scales, wind: str | None = None
    ) -> PatternPlan:
        every = self._config.pattern_interval
        return PatternPlan(owner, stream, scales, round((scales.interval or every) / every), wind)


def _stream(owner: str, process: str | None) -> str:
    """A host that carries θ gets the pattern of T."""
    return term_name("t" if owner == "theta" else owner, process)
