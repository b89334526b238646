"""All the patterns of a forecast, by name."""

from contextlib import AbstractContextManager

from ampt._geometry.lattice import SphereLattice
from ampt._geometry.protocol import Geometry
from ampt._parallel import Team
from ampt._patterns.clock import Clock
from ampt._patterns.generator import Generator
from ampt._patterns.identity import Identity
from ampt._patterns.pattern import Evolution, Noise, Pattern, WindEvolution
from ampt._patterns.scales import choose_lattice, require_memory
from ampt._plan import PatternPlan, Plan
from ampt._settings import Config
from ampt._settings.kinds import located
from ampt._storage import Progress, Saved, SharedFile


class Patterns(dict[str, Pattern]):
    """Those that move with time. `initial` has the initial ones, which are drawn once.

    `identity` and `clock` are the outermost domain's, for a nest too. Everything here is
    collective. Nothing is drawn before `start`.
    """

    def __init__(
        self, team: Team, geometry: Geometry, plan: Plan, identity: Identity, clock: Clock
    ) -> None:
        config, plans = plan.config, dict(plan.patterns)
        lattices, noises = {}, {}
        with team.agreeing("init"):  # every refusal comes before the first allocation
            for own in (*plan.initial_patterns.values(), *plans.values()):
                with _in_group(config, own):
                    mapping = config.vertical_mapping
                    lattices[own.scales] = choose_lattice(geometry, own.scales, mapping)
            on_sphere = any(isinstance(lattice, SphereLattice) for lattice in lattices.values())
            is_vector = config.divergent_share != 0.5 or on_sphere or geometry.wind_axes
            winds = _pair_winds(plans) if is_vector else []
            for name, own in plans.items():
                with _in_group(config, own):
                    noises[name] = _noise(config, identity, own, clock)
            with located(config.source):
                require_memory([lattices[own.scales] for own in plans.values()], team.size)
        generators = {
            scales: Generator(team, geometry, lattice, config.pattern_interval / scales.time_scale)
            for scales, lattice in lattices.items()
        }
        linear = config.time_interpolation == "linear"
        for name, own in plans.items():
            self[name] = Pattern(own, generators[own.scales], noises[name], linear=linear)
        paired = {name for pair in winds for name in pair}
        self._evolutions = [Evolution(self[name]) for name in self if name not in paired]
        for u, v in winds:
            share, axes = config.divergent_share, geometry.wind_axes
            self._evolutions.append(WindEvolution(self[u], self[v], share, axes))
        self.initial = {}
        once = Clock(config.pattern_interval)  # each cycle gets a pattern of its own
        for field, own in plan.initial_patterns.items():
            noise = _noise(config, identity, own, once)
            self.initial[field] = Pattern(own, generators[own.scales], noise, linear=False)

    def start(self) -> None:
        for evolution in self._evolutions:
            evolution.start()

    def draw_initial(self) -> None:
        for pattern in self.initial.values():
            Evolution(pattern).start()

    def advance_to(self, snapshot: int) -> None:
        for evolution in self._evolutions:
            evolution.advance_to(snapshot)

    def save(self) -> Saved:
        return {}, [stored for name, pattern in self.items() for stored in pattern.stored(name)]

    def restore(self, progress: Progress, file: SharedFile) -> None:
        for name, pattern in self.items():
            pattern.restore(name, file)
        for evolution in self._evolutions:
            evolution.resume(progress["snapshot"])


def _pair_winds(plans: dict[str, PatternPlan]) -> list[tuple[str, str]]:
    """The names of u and v for each wind. One that has no partner of its own scales is given one
    in `plans`: it is a component of a vector all the same."""
    pairs: dict[tuple[str, str], None] = {}
    for name, own in list(plans.items()):
        if (partner := own.other_wind) is None:
            continue
        if partner not in plans or plans[partner].scales != own.scales:
            partner = f"{name}.partner.{partner[0]}"
            plans[partner] = own._replace(stream=str(own.other_wind))
        pairs[(name, partner) if own.owner == "u" else (partner, name)] = None
    return list(pairs)


def _in_group(config: Config, own: PatternPlan) -> AbstractContextManager[None]:
    group = "&ampt_sppt" if own.owner == "sppt" else f"&ampt_field '{own.owner}'"
    return located(f"{config.source}: {group}")


def _noise(config: Config, identity: Identity, own: PatternPlan, clock: Clock) -> Noise:
    drawer, sign = identity.pair() if config.paired_members else (identity, 1)
    if clock.is_calendar:
        drawer = drawer._replace(start_date="any date")
    return Noise(drawer.stream(own.stream), clock, clock.lead(own.scales.time_scale), sign)
