"""All the patterns of a forecast, by name."""

from collections.abc import Mapping
from contextlib import AbstractContextManager

from ampt._geometry.lattice import Lattice
from ampt._geometry.protocol import Geometry
from ampt._parallel import Team
from ampt._patterns.clock import Clock, choose_clock
from ampt._patterns.generator import Generator
from ampt._patterns.identity import Identity
from ampt._patterns.pattern import Noise, Pattern
from ampt._patterns.scales import Scales, choose_lattice
from ampt._settings import Config, FieldSettings, Recipe
from ampt._settings.kinds import located
from ampt._storage import Progress, Saved, SharedFile


class Patterns(dict[str, Pattern]):
    """Those that move with time. `initial` has those of the initial soil, which are drawn once.

    Everything here is collective. Nothing is drawn before `start`.
    """

    def __init__(
        self, team: Team, geometry: Geometry, config: Config, recipe: Recipe, identity: Identity
    ) -> None:
        self.scales = {term.name: _scales(term.settings) for term in recipe.terms}
        self.scales |= {name: _scales(config.field(name)) for name in config.patterns}
        for names in recipe.sppt_patterns.values():
            terms = zip(names, config.sppt.length_scale, config.sppt.time_scale, strict=True)
            self.scales |= {name: Scales(length, 0.0, time) for name, length, time in terms}
        initial = {field: _scales(config.field(field)) for field in recipe.initial_soil}
        self.clock, noises = choose_clock(config, identity.start_date), {}
        with team.agreeing("init"):  # every refusal comes before the first allocation
            lattices = _lattices(geometry, config, initial | self.scales)
            for name, scales in self.scales.items():
                with _in_group(config, name):
                    noises[name] = _noise(config, identity, _stream(name), self.clock, scales)
        generators = {
            scales: Generator(team, geometry, lattice, config.pattern_interval / scales.time_scale)
            for scales, lattice in lattices.items()
        }
        linear = config.time_interpolation == "linear"
        for name, scales in self.scales.items():
            self[name] = Pattern(generators[scales], noises[name], linear=linear)
        self.initial = {}
        once = Clock(config.pattern_interval)  # each cycle's soil gets a pattern of its own
        for field, scales in initial.items():
            noise = _noise(config, identity, f"{field}.initial", once, scales)
            self.initial[field] = Pattern(generators[scales], noise, linear=False)

    def start(self) -> None:
        for pattern in self.values():
            pattern.start()

    def advance_to(self, snapshot: int) -> None:
        for pattern in self.values():
            pattern.advance_to(snapshot)

    def save(self) -> Saved:
        return {}, [stored for name, pattern in self.items() for stored in pattern.stored(name)]

    def restore(self, progress: Progress, file: SharedFile) -> None:
        for name, pattern in self.items():
            pattern.restore(name, file, progress["snapshot"])


def _lattices(
    geometry: Geometry, config: Config, all_scales: Mapping[str, Scales]
) -> dict[Scales, Lattice]:
    lattices = {}
    for name, scales in all_scales.items():
        with _in_group(config, name):
            lattices[scales] = choose_lattice(geometry, scales, config.vertical_mapping)
    return lattices


def _in_group(config: Config, pattern: str) -> AbstractContextManager[None]:
    owner = pattern.partition(".")[0]
    group = "&ampt_sppt" if owner == "sppt" else f"&ampt_field '{owner}'"
    return located(f"{config.source}: {group}")


def _noise(config: Config, identity: Identity, name: str, clock: Clock, scales: Scales) -> Noise:
    drawer, sign = identity.pair() if config.paired_members else (identity, 1)
    if clock.is_calendar:
        drawer = drawer._replace(start_date="any date")
    return Noise(drawer.stream(name), clock, clock.lead(scales.time_scale), sign)


def _scales(settings: FieldSettings) -> Scales:
    return Scales(settings.length_scale, settings.vertical_scale, settings.time_scale)


def _stream(pattern: str) -> str:
    """A host that carries θ gets the pattern that it would get for T."""
    field, dot, process = pattern.partition(".")
    return ("t" if field == "theta" else field) + dot + process
