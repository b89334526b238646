"""From the settings and the grid to the plan. It refuses what is wrong only in that combination."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from ampt._base import AmptError, Doubles
from ampt._geometry.protocol import Geometry
from ampt._plan.amplitude import Amplitude, amplitude_on, frozen, on_levels, soil_depths
from ampt._plan.needs import Air, renew_needs, step_needs
from ampt._plan.plan import FieldKind, FieldPlan, PatternPlan, Plan, Scales, Term, with_process
from ampt._settings import Config, FieldSettings
from ampt._settings.field import SHORTEST_WAVE
from ampt._settings.grid_rules import winds_share_scaling
from ampt._settings.kinds import MOST_AMPLITUDE, listed
from ampt._settings.sppt import scales_of

_KINDS = {
    "t": FieldKind.TEMPERATURE,
    "theta": FieldKind.POTENTIAL_TEMPERATURE,
    "qv": FieldKind.HUMIDITY,
    "p": FieldKind.PRESSURE,
    "t_so": FieldKind.SOIL_TEMPERATURE,
    "w_so": FieldKind.SOIL_WATER,
}
_UNITS = {"t": "K", "theta": "K", "u": "m/s", "v": "m/s", "qv": "kg/kg", "p": "Pa", "t_so": "K"}
_OTHER_WIND = {"u": "v", "v": "u"}
_AVERAGING_MODES = ("live", "record")  # the sources of scalings that read the tendencies
_LOOKS_LIKE_KM = 1000.0
_MOST_DEVIATIONS = 6  # that a pattern reaches


def resolve(config: Config, geometry: Geometry, corrected: Collection[str] = ()) -> Plan:
    """Takes no communication, and gives the same on all ranks. The mean errors of the `corrected`
    fields are known."""
    return _Resolver(config, geometry, corrected).plan()


def _decaying(kind: FieldKind, own: FieldSettings, depth: int, layers: int) -> Doubles:
    """amplitude · decay^(−Z) for each of `depth` layers, in a soil of `layers` (section 2.4.4).

    Temperature, in K: Z is 0 at the surface and 1 in the first layer (equation 16). Water, as a
    change of the soil moisture index: Z is 0 in the first layer (equations 17 to 19).
    """
    first = float(kind is FieldKind.SOIL_TEMPERATURE and depth == layers)
    return frozen(own.initial_amplitude * own.initial_decay ** -(np.arange(depth) + first))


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
        self._initial = [
            name
            for name, kind in _KINDS.items()
            if kind.in_soil and perturbs and config.initial_soil
            if config.field(name).initial_amplitude
        ]

    def plan(self) -> Plan:
        config, perturbed = self._config, self._perturbed
        self._check_soil()
        temperature = next((name for name in perturbed if _kind(name).is_temperature), None)
        limiter = config.saturation_limiter and bool(temperature or "qv" in perturbed)
        has_additive_humidity = "qv" in perturbed and "qv" in (*self._with_terms, *self._corrected)
        air = Air(temperature, limiter or has_additive_humidity, "p" in perturbed)
        read = [*([] if temperature else ["t", "theta"]), "p", "qv"] * air.needs_saturation
        names = dict.fromkeys([*self._with_terms, *perturbed, *self._initial, *read])
        fields = {name: self._field(name, air) for name in names}
        terms = {term.name: term for field in fields.values() for term in field.terms}
        patterns, sppt_patterns = self._patterns(terms)
        initial = {
            name: self._pattern(name, f"{name}.initial", _scales(config.field(name)))
            for name in self._initial
        }
        return Plan(
            config,
            MappingProxyType(fields),
            MappingProxyType(terms),
            MappingProxyType(patterns),
            MappingProxyType(initial),
            MappingProxyType(sppt_patterns),
            MappingProxyType(self._factor_tapers()),
            self._sppt_taper(),
            limiter,
        )

    def _field(self, name: str, air: Air) -> FieldPlan:
        kind, is_perturbed = _kind(name), name in self._perturbed
        is_additive = is_perturbed and name in self._with_terms
        is_written = is_perturbed or name in self._initial
        processes = self._sppt_processes if name in self._multiplied else ()
        field = FieldPlan(
            name,
            kind,
            _UNITS.get(name, ""),
            self._depths(kind),
            is_perturbed,
            terms=tuple(self._terms(name)) if name in self._with_terms else (),
            amplitude=self._amplitude(name) if is_additive else None,
            is_corrected=name in self._corrected,
            conserve=self._config.field(name).conserve if is_additive else "none",
            multiplied=tuple(with_process(f"{name}_tend", process) for process in processes),
            initial=MappingProxyType(self._initial_amplitudes(name)),
            bounds=_bounds(self._config.field(name)) if is_written else None,
            thickness=self._geometry.soil_thickness if kind is FieldKind.SOIL_WATER else None,
        )
        needs = tuple(step_needs(field, air, self._config))
        return replace(field, step_needs=needs, renew_needs=tuple(renew_needs(field)))

    def _depths(self, kind: FieldKind) -> tuple[int, ...]:
        if not kind.in_soil:
            return (len(self._geometry.levels),)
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
            partner = _other_wind(field, process) if self._is_one_wind(process) else None
            name = _term_name(field, process)
            is_taken = f"{field}_ampt" in (*config.fields, *self._multiplied)  # by another field
            alone = None if is_taken else with_process(f"{field}_ampt_tend", process)
            yield Term(name, field, process, tendency, own, is_averaged, partner, alone)

    def _is_one_wind(self, process: str | None) -> bool:
        """Whether u and v share a scaling. The grid's defaults yield to settings that part them."""
        config, grid = self._config, self._geometry.placement.outermost.facts
        if config.divergent_share != 0.5:
            return True
        is_default = config.defaults == "grid" and winds_share_scaling(grid)
        if not (is_default and set(_OTHER_WIND) <= set(self._with_terms)):
            return False
        u, v = winds = config.field("u"), config.field("v")
        return all(
            process in (own.processes or (None,)) and not own.has_fixed_amplitude for own in winds
        ) and (u.window, u.scaling_min, u.scaling_max) == (v.window, v.scaling_min, v.scaling_max)

    def _amplitude(self, name: str) -> Amplitude:
        own, in_soil = self._config.field(name), _kind(name).in_soil
        tapered = self._config if own.taper_heights is None and not in_soil else own
        heights, values = tapered.taper_heights or (), tapered.taper_values or ()
        size = max(listed(own.floor)) + max(listed(own.kappa)) * max(1.0, own.scaling_min or 0)
        settings = (
            f"&ampt_field '{name}': kappa, {'floor, ' * own.has_floor}scaling_min and the taper"
        )
        self._require_finite(size * max([1.0, *values]), settings)
        levels = self._soil_levels(own) if in_soil else self._geometry.levels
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
            own.name: on_levels(self._geometry.levels, own.taper_heights, own.taper_values or ())
            for own in map(self._config.field, self._config.patterns)
            if own.taper_heights
        }

    def _initial_amplitudes(self, name: str) -> dict[int, Doubles]:
        if name not in self._initial:
            return {}
        own, depths = self._config.field(name), self._depths(_kind(name))
        growth = math.exp(min(700, -depths[0] * math.log(own.initial_decay)))
        settings = f"&ampt_field '{name}': initial_amplitude and initial_decay"
        self._require_finite(own.initial_amplitude * growth, settings)
        return {depth: _decaying(_kind(name), own, depth, depths[0]) for depth in depths}

    def _sppt_taper(self) -> Doubles:
        sppt = self._config.sppt
        if self._multiplied:
            size = min(sppt.clip, _MOST_DEVIATIONS * sum(sppt.stddev))
            size *= max(sppt.taper_values, default=1.0)
            self._require_finite(size, "&ampt_sppt: stddev, clip and the taper")
        return on_levels(self._geometry.levels, sppt.taper_heights, sppt.taper_values)

    def _patterns(
        self, terms: Mapping[str, Term]
    ) -> tuple[dict[str, PatternPlan], dict[str | None, tuple[str, ...]]]:
        """All of them, and the names of SPPT's. A host that carries θ gets the pattern of T."""
        config, patterns, sppt = self._config, {}, {}
        for name, term in terms.items():
            stream = _term_name("t" if term.field == "theta" else term.field, term.process)
            other = _other_wind(term.field, term.process)
            patterns[name] = self._pattern(term.field, stream, _scales(term.settings), other)
        for name in config.patterns:
            patterns[name] = self._pattern(name, name, _scales(config.field(name)))
        scales = [Scales(vertical_scale=0.0, **own._asdict()) for own in scales_of(config.sppt)]
        for process in self._sppt_processes:
            names = tuple(f"{_term_name('sppt', process)}.{n + 1}" for n in range(len(scales)))
            sppt[process] = names
            for name, own in zip(names, scales, strict=True):
                patterns[name] = self._pattern("sppt", name, own)
        return patterns, sppt

    def _pattern(
        self, owner: str, stream: str, scales: Scales, other_wind: str | None = None
    ) -> PatternPlan:
        """Settings that only spell out their defaults make the same plan."""
        every, cut = self._config.pattern_interval, scales.shortest_wavelength
        stride = round((scales.interval or every) / every)
        scales = scales._replace(
            shortest_wavelength=cut if cut and cut > SHORTEST_WAVE * scales.length_scale else None,
            interval=stride * every if stride > 1 else None,
        )
        return PatternPlan(owner, stream, scales, stride, other_wind)

    def _check_soil(self) -> None:
        if self._geometry.soil_thickness is None and ("w_so" in self._with_terms or self._initial):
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


def _term_name(owner: str, process: str | None) -> str:
    return owner if process is None else f"{owner}.{process}"


def _other_wind(field: str, process: str | None) -> str | None:
    return _term_name(_OTHER_WIND[field], process) if field in _OTHER_WIND else None


def _scales(own: FieldSettings) -> Scales:
    return Scales(
        own.length_scale, own.vertical_scale, own.time_scale, own.shortest_wavelength, own.interval
    )


def _bounds(own: FieldSettings) -> tuple[float, float] | None:
    lower, upper = own.lower_bound, own.upper_bound
    if lower is None and upper is None:
        return None
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
