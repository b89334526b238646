"""From the settings and the grid to the plan. It refuses what is wrong only in that combination."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from operator import attrgetter
from types import MappingProxyType

import numpy as np

from ampt._base import AmptError, Doubles
from ampt._geometry.protocol import Geometry
from ampt._plan.amplitude import Amplitude, amplitude_on, frozen, heights_at, on_levels, soil_depths
from ampt._plan.needs import Air, renew_needs, step_needs
from ampt._plan.patterns import OTHER_WIND, PatternPlanner, other_wind, term_name
from ampt._plan.plan import FieldKind, FieldPlan, Plan, Term, with_process
from ampt._settings import Config, FieldSettings
from ampt._settings.field import SATURATION_FIELDS, SOIL_FIELDS
from ampt._settings.general import initial_fields
from ampt._settings.grid_rules import winds_share_scaling
from ampt._settings.host import ANY_HOST, Host
from ampt._settings.kinds import MOST_AMPLITUDE, listed
from ampt._settings.sppt import reach_of

_KINDS = {
    "t": FieldKind.TEMPERATURE,
    "theta": FieldKind.POTENTIAL_TEMPERATURE,
    "qv": FieldKind.HUMIDITY,
    "p": FieldKind.PRESSURE,
    "t_so": FieldKind.SOIL_TEMPERATURE,
    "w_so": FieldKind.SOIL_WATER,
}
_UNITS = {"t": "K", "theta": "K", "u": "m/s", "v": "m/s", "qv": "kg/kg", "p": "Pa", "t_so": "K"}
_AVERAGING_MODES = ("live", "record")  # the sources of scalings that read the tendencies
_LOOKS_LIKE_KM = 1000.0
_MOST_DEVIATIONS = 6  # that a pattern reaches


def resolve(
    config: Config, geometry: Geometry, corrected: Collection[str] = (), host: Host = ANY_HOST
) -> Plan:
    """Takes no communication, and gives the same on all ranks. The mean errors of the `corrected`
    fields are known."""
    return _Resolver(config, geometry, corrected).plan(host)


def _decaying(kind: FieldKind, own: FieldSettings, depth: int, layers: int) -> Doubles:
    """decay^(−Z) for each of `depth` layers, in a soil of `layers` (section 2.4.4).

    Temperature, in K: Z is 0 at the surface and 1 in the first layer (equation 16). Water, as a
    change of the soil moisture index: Z is 0 in the first layer (equations 17 to 19).
    """
    first = float(kind is FieldKind.SOIL_TEMPERATURE and depth == layers)
    return own.initial_decay ** -(np.arange(depth) + first)


class _Resolver:
    """First decides which scheme takes which field. A control run has terms, but perturbs none."""

    def __init__(self, config: Config, geometry: Geometry, corrected: Collection[str]) -> None:
        self._config, self._geometry, self._corrected = config, geometry, corrected
        perturbs = config.scheme != "none" and config.scaling_mode != "record"
        listed = config.fields if config.scheme in ("ampt", "hybrid") else ()
        multiplied = config.sppt.fields if config.scheme in ("sppt", "hybrid") else ()
        self._with_terms = [name for name in listed if name != "p"]
        self._sppt_processes = (config.processes or (None,)) if multiplied else ()
        self._multiplied = multiplied if perturbs else ()
        everyone = [*self._with_terms, *multiplied, *["p"] * ("p" in listed)]
        self._perturbed = everyone if perturbs else []
        initial = initial_fields(config) if perturbs else []
        self._initial = [name for name in initial if config.field(name).has_initial]

    def plan(self, host: Host) -> Plan:
        config, written = self._config, [*self._perturbed, *self._initial]
        self._check_soil()
        air, air_at_first = self._air(written, initial=False), self._air(written, initial=True)
        read = [*([] if air.temperature else ["t", "theta"]), "p", "qv"]
        names = dict.fromkeys([*self._with_terms, *written, *read * air_at_first.needs_saturation])
        positions = self._positions(names)
        fields = {name: self._field(name, positions[name], air, air_at_first) for name in names}
        terms = {term.name: term for field in fields.values() for term in field.terms}
        patterns = PatternPlanner(config)
        for term in terms.values():
            patterns.add(term.field, term.process)
        for name in config.patterns:
            patterns.add(name)
        sppt_patterns = {process: patterns.add_sppt(process) for process in self._sppt_processes}
        for name in self._initial:
            patterns.add_initial(name)
        return Plan(
            config,
            MappingProxyType(fields),
            MappingProxyType(terms),
            MappingProxyType(patterns.drawn),
            MappingProxyType(
                {name: MappingProxyType(own) for name, own in patterns.mixtures.items()}
            ),
            MappingProxyType(patterns.initial),
            MappingProxyType(sppt_patterns),
            MappingProxyType(self._factor_tapers()),
            self._sppt_taper("levels"),
            self._has_limiter(written),
            host,
        )

    def _has_limiter(self, fields: Collection[str]) -> bool:
        return self._config.saturation_limiter and bool(set(SATURATION_FIELDS) & set(fields))

    def _air(self, written: Collection[str], *, initial: bool) -> Air:
        """On the step with the `initial` perturbations, or on any other."""
        temperature = next((name for name in written if _kind(name).is_temperature), None)
        perturbed = [*self._perturbed, *self._initial * initial]
        additive = (*self._with_terms, *self._corrected, *self._initial * initial)
        needs_saturation = self._has_limiter(perturbed) or ("qv" in perturbed and "qv" in additive)
        return Air(temperature, needs_saturation, "p" in perturbed)

    def _positions(self, names: Collection[str]) -> dict[str, str]:
        """Pressure, and what is only read, lie where the perturbed temperature or humidity does."""
        chosen = {*self._with_terms, *self._perturbed, *self._initial} - {"p"}
        own = {name: self._config.field(name).position for name in names if name in chosen}
        of_air = [own[name] for name in SATURATION_FIELDS if name in own]
        return {name: own.get(name) or of_air[0] for name in names}

    def _field(self, name: str, position: str, air: Air, air_at_first: Air) -> FieldPlan:
        config, kind, is_perturbed = self._config, _kind(name), name in self._perturbed
        is_additive = is_perturbed and name in self._with_terms
        is_written = is_perturbed or name in self._initial
        processes = self._sppt_processes if name in self._multiplied else ()
        field = FieldPlan(
            name,
            kind,
            _UNITS.get(name, ""),
            position,
            depths := self._depths(kind, position),
            is_perturbed,
            terms=tuple(self._terms(name)) if name in self._with_terms else (),
            amplitude=self._amplitude(name) if is_additive else None,
            is_corrected=name in self._corrected,
            conserve=config.field(name).conserve if is_additive else "none",
            multiplied=tuple(with_process(f"{name}_tend", process) for process in processes),
            sppt_taper=self._sppt_taper(position),
            initial=MappingProxyType(self._initial_amplitudes(name, depths)),
            bounds=_bounds(config.field(name)) if is_written else None,
            thickness=self._geometry.soil_thickness if kind is FieldKind.SOIL_WATER else None,
        )
        return replace(
            field,
            step_needs=tuple(step_needs(replace(field, initial={}), air, config)),
            initial_needs=tuple(step_needs(field, air_at_first, config)),
            renew_needs=tuple(renew_needs(field)),
        )

    def _heights(self, position: str) -> Doubles:
        return heights_at(position, self._geometry.levels)

    def _depths(self, kind: FieldKind, position: str) -> tuple[int, ...]:
        if not kind.in_soil:
            return (len(self._heights(position)),)
        if (thickness := self._geometry.soil_thickness) is None:
            return ()
        layers = len(thickness)
        return (layers, layers + 1) if kind is FieldKind.SOIL_TEMPERATURE else (layers,)

    def _terms(self, field: str) -> Iterator[Term]:
        config, own = self._config, self._config.field(field)
        self._check_window(own)
        is_averaged = config.scaling_mode in _AVERAGING_MODES and not own.has_fixed_amplitude
        for process in own.processes or (None,):
            tendency = with_process(f"{field}_tend", process)
            partner = other_wind(field, process) if self._is_one_wind(process) else None
            name = term_name(field, process)
            is_taken = f"{field}_ampt" in (*config.fields, *self._multiplied)  # by another field
            alone = None if is_taken else with_process(f"{field}_ampt_tend", process)
            yield Term(name, field, process, tendency, own, is_averaged, partner, alone)

    def _is_one_wind(self, process: str | None) -> bool:
        """Whether u and v share a scaling. The grid's defaults yield to settings that part them."""
        config, grid = self._config, self._geometry.placement.outermost.facts
        if config.divergent_share != 0.5:
            return True
        is_default = config.defaults == "grid" and winds_share_scaling(grid)
        if not (is_default and set(OTHER_WIND) <= set(self._with_terms)):
            return False
        u, v = winds = config.field("u"), config.field("v")
        alike = attrgetter("window", "scaling_min", "scaling_max", "position")
        return alike(u) == alike(v) and all(
            process in (own.processes or (None,)) and not own.has_fixed_amplitude for own in winds
        )

    def _amplitude(self, name: str) -> Amplitude:
        own, in_soil = self._config.field(name), _kind(name).in_soil
        in_air = not in_soil and own.position != "surface"
        tapered = self._config if own.taper_heights is None and in_air else own
        heights, values = tapered.taper_heights or (), tapered.taper_values or ()
        size = max(listed(own.floor)) + max(listed(own.kappa)) * max(1.0, own.scaling_min or 0)
        settings = (
            f"&ampt_field '{name}': kappa, {'floor, ' * own.has_floor}scaling_min and the taper"
        )
        self._require_finite(size * max([1.0, *values]), settings)
        levels = self._soil_levels(own) if in_soil else self._heights(own.position)
        return amplitude_on(levels, own, on_levels(levels, heights, values))

    def _soil_levels(self, own: FieldSettings) -> Doubles:
        """One stands for all, where nothing depends on depth."""
        if not (own.profile_heights or own.taper_heights):
            return np.zeros(1)
        if (thickness := self._geometry.soil_thickness) is None:
            raise AmptError(
                f"{self._config.source}: &ampt_field '{own.name}' has a profile or taper, but the "
                "grid has no soil_thickness. Give each layer's thickness in metres."
            )
        return soil_depths(thickness, with_surface=_kind(own.name) is FieldKind.SOIL_TEMPERATURE)

    def _factor_tapers(self) -> dict[str, Doubles]:
        return {
            own.name: on_levels(
                self._heights(own.position), own.taper_heights, own.taper_values or ()
            )
            for own in map(self._config.field, self._config.patterns)
            if own.taper_heights
        }

    def _initial_amplitudes(self, name: str, depths: tuple[int, ...]) -> dict[int, Doubles]:
        if name not in self._initial:
            return {}
        own, kind = self._config.field(name), _kind(name)
        levels = self._soil_levels(own) if kind.in_soil else self._heights(own.position)
        profile = on_levels(levels, own.profile_heights, own.initial_amplitude)
        if not kind.in_soil:
            return {len(profile): profile}
        growth = math.exp(min(700, -depths[0] * math.log(own.initial_decay)))
        settings = f"&ampt_field '{name}': initial_amplitude and initial_decay"
        self._require_finite(float(profile.max()) * growth, settings)
        return {n: frozen(profile[-n:] * _decaying(kind, own, n, depths[0])) for n in depths}

    def _sppt_taper(self, position: str) -> Doubles:
        """No taper reaches a field on the surface."""
        sppt = self._config.sppt
        if self._multiplied:
            size = min(reach_of(sppt), _MOST_DEVIATIONS * sum(sppt.stddev))
            size *= max(sppt.taper_values, default=1.0)
            self._require_finite(size, "&ampt_sppt: stddev, clip and the taper")
        values = () if position == "surface" else sppt.taper_values
        return on_levels(self._heights(position), sppt.taper_heights, values)

    def _check_soil(self) -> None:
        needs_thickness = "w_so" in self._with_terms or set(SOIL_FIELDS) & set(self._initial)
        if self._geometry.soil_thickness is None and needs_thickness:
            raise AmptError(
                "the settings perturb the soil, but the grid has no soil_thickness. Give each "
                "layer's thickness in metres, or ones if 'w_so' holds volume fractions."
            )

    def _check_window(self, own: FieldSettings) -> None:
        """If the window follows length_scale, that is refused instead."""
        window, spacing = own.window, self._geometry.extent.finest_spacing
        if 0 < window < min(spacing, _LOOKS_LIKE_KM) and window != own.length_scale:
            raise AmptError(
                f"{self._config.source}: &ampt_field '{own.name}': window = {window:g} is "
                f"below the grid spacing of {spacing:g}. It is in metres. To scale by each "
                f"point's own tendency, set it to {spacing!r}."
            )

    def _require_finite(self, size: float, settings: str) -> None:
        """Amplitudes may be legal one by one, while real32 cannot hold their product."""
        if size > MOST_AMPLITUDE:
            raise AmptError(
                f"{self._config.source}: {settings} make an amplitude of {size:.3g}, which would "
                "overflow."
            )


def _kind(field: str) -> FieldKind:
    return _KINDS.get(field, FieldKind.PLAIN)


def _bounds(own: FieldSettings) -> tuple[float, float] | None:
    return None if own.lower_bound is None and own.upper_bound is None else own.bounds
