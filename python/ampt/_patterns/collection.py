"""All the patterns of a forecast, by name."""

from contextlib import AbstractContextManager

from ampt._geometry.lattice import SphereLattice
from ampt._geometry.protocol import Geometry
from ampt._parallel import Team
from ampt._patterns.clock import Clock
from ampt._patterns.course import Course, WindCourse
from ampt._patterns.generator import Generator
from ampt._patterns.identity import Identity
from ampt._patterns.pattern import Noise, Pattern
from ampt._patterns.scales import Scales, choose_lattice, require_memory
from ampt._settings import Config, FieldSettings, Recipe
from ampt._settings.kinds import located
from ampt._storage import Progress, Saved, SharedFile

_OTHER_WIND = {"u": "v", "v": "u"}


class Patterns(dict[str, Pattern]):
    """Those that move with time. `initial` has those of the initial soil, which are drawn once.

    `identity` and `clock` are the outermost domain's, for a nest too. Everything here is
    collective. Nothing is drawn before `start`.
    """

    def __init__(
        self, team: Team, geometry: Geometry, config: Config, identity: Identity, clock: Clock
    ) -> None:
        self.identity, self.clock, recipe = identity, clock, Recipe(config)
        self.scales = pattern_scales(config)
        initial = {field: _scales(config.field(field)) for field in recipe.initial_soil}
        streams = {name: stream_name(name) for name in self.scales}
        lattices, noises = {}, {}
        with team.agreeing("init"):  # every refusal comes before the first allocation
            for name, scales in (initial | self.scales).items():
                with _in_group(config, name):
                    lattices[scales] = choose_lattice(geometry, scales, config.vertical_mapping)
            on_sphere = any(isinstance(lattice, SphereLattice) for lattice in lattices.values())
            is_vector = config.divergent_share != 0.5 or on_sphere or geometry.wind_axes
            winds = _pair_winds(self.scales, streams) if is_vector else []
            for name, scales in self.scales.items():
                with _in_group(config, name):
                    noises[name] = _noise(config, identity, streams[name], clock, scales)
            with located(config.source):
                require_memory([lattices[s] for s in self.scales.values()], team.size)
        generators = {
            scales: Generator(team, geometry, lattice, config.pattern_interval / scales.time_scale)
            for scales, lattice in lattices.items()
        }
        linear = config.time_interpolation == "linear"
        for name, scales in self.scales.items():
            self[name] = Pattern(generators[scales], noises[name], linear=linear)
        paired = {name for pair in winds for name in pair}
        self._courses = [Course(self[name]) for name in self if name not in paired]
        for u, v in winds:
            share, axes = config.divergent_share, geometry.wind_axes
            self._courses.append(WindCourse(self[u], self[v], share, axes))
        self.initial = {}
        once = Clock(config.pattern_interval)  # each cycle's soil gets a pattern of its own
        for field, scales in initial.items():
            noise = _noise(config, identity, f"{field}.initial", once, scales)
            self.initial[field] = Pattern(generators[scales], noise, linear=False)

    def start(self) -> None:
        for course in self._courses:
            course.start()

    def draw_initial(self) -> None:
        for pattern in self.initial.values():
            Course(pattern).start()

    def advance_to(self, snapshot: int) -> None:
        for course in self._courses:
            course.advance_to(snapshot)

    def save(self) -> Saved:
        return {}, [stored for name, pattern in self.items() for stored in pattern.stored(name)]

    def restore(self, progress: Progress, file: SharedFile) -> None:
        for name, pattern in self.items():
            pattern.restore(name, file)
        for course in self._courses:
            course.resume(progress["snapshot"])


def pattern_scales(config: Config) -> dict[str, Scales]:
    """Of the patterns that move with time."""
    recipe = Recipe(config)
    scales = {term.name: _scales(term.settings) for term in recipe.terms}
    scales |= {name: _scales(config.field(name)) for name in config.patterns}
    for names in recipe.sppt_patterns.values():
        terms = zip(names, config.sppt.length_scale, config.sppt.time_scale, strict=True)
        scales |= {name: Scales(length, 0.0, time) for name, length, time in terms}
    return scales


def stream_name(pattern: str) -> str:
    """A host that carries θ gets the pattern that it would get for T."""
    field, dot, process = pattern.partition(".")
    return ("t" if field == "theta" else field) + dot + process


def _pair_winds(scales: dict[str, Scales], streams: dict[str, str]) -> list[tuple[str, str]]:
    """The names of u and v for each wind. One that has no partner of its own scales is given one,
    in `scales` and `streams`: it is a component of a vector all the same."""
    pairs: dict[tuple[str, str], None] = {}
    for name in [name for name in scales if name.partition(".")[0] in _OTHER_WIND]:
        partner = stream = _OTHER_WIND[name[0]] + name[1:]
        if scales.get(partner) != scales[name]:
            partner = f"{name}.partner.{stream[0]}"
            scales[partner], streams[partner] = scales[name], stream
        pairs[(name, partner) if name[0] == "u" else (partner, name)] = None
    return list(pairs)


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
