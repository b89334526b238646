"""All the patterns of a forecast, by name."""

from collections.abc import Mapping
from contextlib import AbstractContextManager

from ampt._base.c_views import pointer
from ampt._geometry.lattice import SphereLattice
from ampt._geometry.protocol import Geometry
from ampt._kernels import ffi, lib
from ampt._parallel import Team
from ampt._patterns.clock import Clock
from ampt._patterns.evolution import Evolution, SharedDrawings, WindEvolution
from ampt._patterns.generator import Generator
from ampt._patterns.identity import Identity
from ampt._patterns.pattern import Mixture, Noise, Pattern
from ampt._patterns.scales import choose_lattice, require_memory, with_parents_levels
from ampt._patterns.shapes import SHAPES
from ampt._plan import PatternPlan, Plan, Scales
from ampt._settings import Config
from ampt._settings.kinds import located
from ampt._storage import Progress, Saved, SharedFile


class Patterns(dict[str, Pattern]):
    """Those that move with time. `mixed` has what each term and extra pattern makes of them: one
    mixture for each scale that it sums. `initial` has those that are drawn once, by field.

    `identity` and `clock` are the outermost domain's, for a nest too. Everything here is
    collective. Nothing is drawn before `start`.
    """

    def __init__(
        self,
        team: Team,
        geometry: Geometry,
        plan: Plan,
        identity: Identity,
        clock: Clock,
        shared: SharedDrawings,
    ) -> None:
        self._team, self._clock, self._shared = team, clock, shared
        config, plans, initial = plan.config, dict(plan.patterns), dict(plan.initial_patterns)
        lattices, noises = {}, {}
        with team.agreeing("init"):  # every refusal comes before the first allocation
            for own in (*initial.values(), *plans.values()):
                with _in_group(config, own):
                    mapping = config.vertical_mapping
                    lattices[own.scales] = choose_lattice(geometry, own.scales, mapping)
            on_sphere = any(isinstance(lattice, SphereLattice) for lattice in lattices.values())
            is_vector = config.divergent_share != 0.5 or on_sphere or geometry.wind_axes
            winds, initial_winds = (
                _pair_winds(own) if is_vector else [] for own in (plans, initial)
            )
            for name, own in plans.items():
                with _in_group(config, own):
                    noises[name] = _noise(config, identity, own, clock.every(own.stride))
            with located(config.source):
                require_memory([(p.scales, lattices[p.scales]) for p in plans.values()], team.size)
        generators, has_family = {}, team.anywhere(bool(shared.members))
        for own in (*initial.values(), *plans.values()):
            if (scales := own.scales) not in generators:
                made = lattice = lattices[scales]
                if has_family:
                    made = with_parents_levels(geometry, lattice, scales, config.vertical_mapping)
                interval = config.pattern_interval * own.stride / scales.time_scale
                generators[scales] = Generator(
                    team, geometry, lattice, made, SHAPES[scales.shape], interval, config.fft
                )
        linear = config.time_interpolation == "linear"
        for name, own in plans.items():
            self[name] = Pattern(own, generators[own.scales], noises[name], linear=linear)
        self.mixed = {name: self._by_scale(shares) for name, shares in plan.mixtures.items()}
        self._wind = config.divergent_share, geometry.wind_axes
        self._evolutions = self._evolve(self, winds, shared)
        self._blended = [(e, p) for e in self._evolutions for p in e.patterns if p.ahead]
        self.blend_clocks = ffi.new("blend_clock[]", [_blend_clock(p) for _, p in self._blended])
        clock = Clock(config.pattern_interval)  # each cycle gets initial patterns of its own
        once = {
            name: Pattern(
                own, generators[own.scales], _noise(config, identity, own, clock), linear=False
            )
            for name, own in initial.items()
        }
        self.initial = {own.owner: once[name] for name, own in plan.initial_patterns.items()}
        self._drawn_once = self._evolve(once, initial_winds, SharedDrawings())

    def start(self) -> None:
        for evolution in self._evolutions:
            evolution.start()

    def draw_initial(self) -> None:
        for evolution in self._drawn_once:
            evolution.start()

    def advance_to(self, snapshot: int) -> list[Pattern]:
        """`snapshot` counts pattern_intervals. Returns the patterns that have moved."""
        moved: list[Pattern] = []
        for evolution in self._evolutions:
            if (own := self._own_snapshot(evolution, snapshot)) > evolution.snapshot:
                evolution.advance_to(own)
                moved += evolution.patterns
        return moved

    def interpolate_to(self, time: float) -> None:
        """Sets the weights of each pattern's two snapshots."""
        for clock, (evolution, _) in zip(self.blend_clocks, self._blended, strict=True):
            clock.snapshot = evolution.snapshot
        lib.set_weights(self.blend_clocks, len(self.blend_clocks), time)

    def join_family(self) -> None:
        """From now on, domains on the same ranks take each other's snapshots."""
        self._shared.members.add(self._team)

    def leave_family(self) -> None:
        self._shared.leave(self._team)

    def save(self) -> Saved:
        return {}, [stored for name, pattern in self.items() for stored in pattern.stored(name)]

    def restore(self, progress: Progress, file: SharedFile) -> None:
        for name, pattern in self.items():
            pattern.restore(name, file)
        for evolution in self._evolutions:
            evolution.resume(self._own_snapshot(evolution, progress["snapshot"]))

    def _by_scale(self, shares: Mapping[str, float]) -> list[Mixture]:
        groups: dict[Scales, list[tuple[Pattern, float]]] = {}
        for name, share in shares.items():
            groups.setdefault(self[name].plan.scales, []).append((self[name], share))
        return list(map(Mixture, groups.values()))

    def _evolve(
        self, patterns: Mapping[str, Pattern], winds: list[tuple[str, str]], shared: SharedDrawings
    ) -> list[Evolution]:
        team, paired = self._team, {name for pair in winds for name in pair}
        return [
            *(Evolution(team, shared, own) for name, own in patterns.items() if name not in paired),
            *(
                WindEvolution(team, shared, (patterns[u], patterns[v]), *self._wind)
                for u, v in winds
            ),
        ]

    def _own_snapshot(self, evolution: Evolution, snapshot: int) -> int:
        return self._clock.slower(snapshot, evolution.patterns[0].plan.stride)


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


def _blend_clock(pattern: Pattern) -> dict[str, object]:
    return {
        "offset": pattern.noise.clock.offset,
        "interval": pattern.noise.clock.interval,
        "correlation": pattern.generator.snapshot_correlation,
        "weights": pointer(pattern.weights, "double"),
    }


def _in_group(config: Config, own: PatternPlan) -> AbstractContextManager[None]:
    group = "&ampt_sppt" if own.owner == "sppt" else f"&ampt_field '{own.owner}'"
    return located(f"{config.source}: {group}")


def _noise(config: Config, identity: Identity, own: PatternPlan, clock: Clock) -> Noise:
    drawer, sign = identity.pair() if config.paired_members else (identity, 1)
    if clock.is_calendar:
        drawer = drawer._replace(start_date="any date")
    lead = clock.lead(own.scales.time_scale, SHAPES[own.scales.shape].slowness)
    return Noise(drawer.stream(own.stream), clock, lead, sign)
