"""Everything that a forecast's perturbations carry from one step to the next."""

from typing import Any

from ampt._arrays import Array
from ampt._errors import AmptError
from ampt._grid import Grid, describe_grid
from ampt._identity import Identity
from ampt._parallel.team import Team
from ampt._parallel.tiling import Tiling
from ampt._patterns.generator import Generator
from ampt._patterns.lattice import choose_lattice
from ampt._patterns.pattern import Pattern, Scales
from ampt._recipe import Recipe
from ampt._scaling.keeper import ScalingKeeper
from ampt._settings import Config, FieldSettings

_LOOKS_LIKE_KM = 1000.0


class State:
    """Building one takes no communication, and draws no pattern yet."""

    def __init__(
        self, team: Team, tiling: Tiling, config: Config, grid: Grid, identity: Identity
    ) -> None:
        self.team, self.tiling = team, tiling
        self.config, self.grid, self.identity = config, grid, identity
        self.recipe = recipe = Recipe(config)
        self._require_soil_thickness()

        self.sppt_patterns = {
            process: [
                f"sppt.{process}.{number}" if process else f"sppt.{number}"
                for number in range(1, len(config.sppt.stddev) + 1)
            ]
            for process in recipe.sppt_processes
        }
        self.scales = {term.name: _scales(term.settings) for term in recipe.terms}
        self.scales |= {name: _scales(config.field(name)) for name in config.patterns}
        for names in self.sppt_patterns.values():
            for name, length, time in zip(
                names, config.sppt.length_scale, config.sppt.time_scale, strict=True
            ):
                self.scales[name] = Scales(length, 0.0, time)
        initial = {field: _scales(config.field(field)) for field in recipe.initial_soil}
        generators = self._generators(initial | self.scales)
        self.patterns = {
            name: Pattern(
                generators[scales],
                identity.stream(_stream_name(name)),
                linear=config.time_interpolation == "linear",
            )
            for name, scales in self.scales.items()
        }
        self.initial_patterns = {
            field: Pattern(generators[scales], identity.stream(f"{field}.initial"), linear=False)
            for field, scales in initial.items()
        }
        self.scalings = ScalingKeeper(
            team, tiling, grid, recipe.measured, spin_up=config.scaling_spin_up
        )

        self.time: float | None = None  # of the last step
        self.dt = 0.0
        self.snapshot = 0
        self.initial_soil_pending = bool(recipe.initial_soil)
        self.initial_soil_time: float | None = None  # while the step that got it is the last
        self.t_so_layers = 0  # the host's arrays tell
        self.counted: dict[str, Array] = {}  # land and masks by field, as of the last renewal
        self.origin: float | None = None  # the time at which a cold start began

    def depth(self, field: str) -> int:
        """The field's number of levels or layers."""
        if field == "t_so":
            return self.t_so_layers
        thickness = self.grid.soil_thickness
        return len(self.grid.levels if field != "w_so" or thickness is None else thickness)

    def takes_initial_soil(self, time: float | None) -> bool:
        """A repeated time is a stage or a retry of the same step, and gets the same again."""
        return self.initial_soil_pending or (time is not None and time == self.initial_soil_time)

    def describe_forecast(self) -> dict[str, Any]:
        """What a control run and its members have in common."""
        return describe_grid(self.grid) | {"start_date": self.identity.start_date}

    def _require_soil_thickness(self) -> None:
        has_water = any(term.field == "w_so" for term in self.recipe.terms)
        if self.grid.soil_thickness is None and (has_water or self.recipe.initial_soil):
            raise AmptError(
                "the settings perturb the soil, but the grid has no soil_thickness. Give each "
                "layer's thickness in metres, or ones if 'w_so' holds volume fractions."
            )

    def _require_windows_in_metres(self) -> None:
        spacing = min(self.grid.dx, self.grid.dy)
        for term in self.recipe.terms:
            window = term.settings.window
            if 0 < window < min(spacing, _LOOKS_LIKE_KM):
                raise AmptError(
                    f"{self.config.source}: &ampt_field '{term.field}': window = {window:g} is "
                    f"below the grid spacing of {spacing:g}. It is in metres. To scale by each "
                    f"point's own tendency, set it to {spacing!r}."
                )

    def _generators(self, scales: dict[str, Scales]) -> dict[Scales, Generator]:
        lattices = {}
        for name, s in scales.items():  # every refusal comes before the first allocation
            try:
                lattices[s] = choose_lattice(
                    self.grid, s.length_scale, s.vertical_scale, self.config.vertical_mapping
                )
            except AmptError as error:
                owner = name.partition(".")[0]
                group = "&ampt_sppt" if owner == "sppt" else f"&ampt_field '{owner}'"
                raise AmptError(f"{self.config.source}: {group}: {error}") from None
        self._require_windows_in_metres()  # after length_scale, which a window may follow
        interval = self.config.pattern_interval
        return {
            s: Generator(self.team, self.tiling, lattice, interval / s.time_scale)
            for s, lattice in lattices.items()
        }


def _scales(settings: FieldSettings) -> Scales:
    return Scales(settings.length_scale, settings.vertical_scale, settings.time_scale)


def _stream_name(pattern: str) -> str:
    """A host that carries θ gets the pattern that it would get for T."""
    field, dot, process = pattern.partition(".")
    return ("t" if field == "theta" else field) + dot + process
