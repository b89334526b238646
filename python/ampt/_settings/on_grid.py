"""Fills in what defaults = 'grid' leaves open, by the rules of grid_rules.py."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ampt._settings import grid_rules as rules
from ampt._settings import sharing
from ampt._settings.config import Config
from ampt._settings.field import SOIL_FIELDS, SOIL_SLOWDOWN, TAPER
from ampt._settings.general import initial_fields, open_settings
from ampt._settings.grid_rules import GridFacts
from ampt._settings.kinds import assign, listed, located
from ampt._settings.namelist import Groups, Values

_NOTHING = Groups({}, {}, {})


def on_grid(config: Config, grid: GridFacts, kept: Groups = _NOTHING) -> Config:
    """The same settings, with all that is in use spelt out. It takes no MPI.

    `kept` is what `from_grid` gave for a parent or before a restart, and goes before the rules.
    """
    if config.defaults != "grid":
        return config
    found = _Filler(config, grid, kept).filled()
    with located(config.source):
        sppt = replace(config.sppt, **found.sppt)
    names = {**config.overrides, **found.fields}
    overrides = {n: {**config.overrides.get(n, {}), **found.fields.get(n, {})} for n in names}
    filled = replace(config, **found.general, overrides=overrides, sppt=sppt)
    assign(filled, _from_grid=found)
    return filled


def from_grid(config: Config) -> Groups:
    """What `on_grid` has filled in."""
    return config._from_grid or _NOTHING


def for_nests(parent: Config) -> Groups:
    """A nest may have fewer patterns than its parent, but needs the same pattern_interval."""
    general, fields, sppt = from_grid(parent)
    return Groups(general | {"pattern_interval": float(parent.pattern_interval)}, fields, sppt)


class _Filler:
    """Each setting follows those before it, whether they were given, kept or found."""

    def __init__(self, config: Config, grid: GridFacts, kept: Groups) -> None:
        self._config, self._grid = config, grid
        self._ampt = [n for n in config.fields if n != "p" and config.scheme in ("ampt", "hybrid")]
        self._leader, initial = (
            partial(sharing.first_leader, config.overrides),
            initial_fields(config),
        )
        moving = [*self._ampt, *config.patterns]
        self._moving = list(dict.fromkeys(map(self._leader, moving)))
        in_use = {*moving, *self._moving, *initial, *map(self._leader, initial)}
        is_open = open_settings(config)
        self._general = _Group(config, is_open.general, kept.general)
        self._sppt = _Group(config.sppt, is_open.sppt, kept.sppt)
        self._fields = {
            name: _Group(config.field(name), is_open.fields[name], kept.fields.get(name, {}))
            for name in sorted(in_use, key=lambda n: (self._leader(n) != n, n in SOIL_FIELDS, n))
        }

    def filled(self) -> Groups:
        config, fields = self._config, self._fields
        for name, own in fields.items():
            self._scales(name, own)
        longest = {
            name: _each(
                partial(rules.longest_interval, cheap=name in SOIL_FIELDS),
                fields[name]["time_scale"],
            )
            for name in self._moving
        }
        of_sppt = self._sppt_scales() if config.scheme in ("sppt", "hybrid") else []
        wanted = [t for n, own in longest.items() if not fields[n]["interval"] for t in listed(own)]
        wanted += [] if config.sppt.interval else of_sppt
        given = [s.interval for own in config._resolved for s in own.scales if s.interval]
        given += config.sppt.interval
        every = config.pattern_interval
        if wanted or given:
            every = self._general.fill("pattern_interval", rules.pattern_interval(wanted, given))
        for name, time in longest.items():
            fields[name].fill("interval", _each(partial(rules.interval, every=every), time))
        if of_sppt:
            self._sppt.fill("interval", tuple(rules.interval(time, every) for time in of_sppt))
        in_air = (config.field(name) for name in self._ampt if name not in SOIL_FIELDS)
        if any(own.taper_heights is None and own.position != "surface" for own in in_air):
            for key, values in zip(TAPER, rules.taper(self._grid), strict=True):
                self._general.fill(key, values)
        found = {name: own.found for name, own in fields.items()}
        return Groups(self._general.found, found, self._sppt.found)

    def _scales(self, name: str, own: "_Group") -> None:
        """Until it is filled in, a setting has the paper's value."""
        grid, velocity, leader = self._grid, self._config.velocity, self._fields[self._leader(name)]
        if leader is own:
            own.fill("length_scale", _each(partial(rules.length_scale, grid), own["length_scale"]))
            own.fill(
                "vertical_scale", _each(partial(rules.vertical_scale, grid), own["vertical_scale"])
            )
            time = _each(lambda length: length / velocity, own["length_scale"])
            own.fill(
                "time_scale",
                SOIL_SLOWDOWN * self._airs_time_scale() if name in SOIL_FIELDS else time,
            )
            own.fill(
                "shortest_wavelength",
                _each(partial(rules.shortest_wavelength, grid), own["length_scale"]),
            )
        own.fill("scaling_interval", leader["time_scale"])
        own.fill("window", rules.window(grid, leader["length_scale"]) if own["window"] else 0.0)

    def _airs_time_scale(self) -> float:
        for name in (self._leader(name) for name in ("theta", "t") if name in self._ampt):
            if name not in SOIL_FIELDS:
                return float(self._fields[name]["time_scale"])
        return rules.length_scale(self._grid) / self._config.velocity

    def _sppt_scales(self) -> list[float]:
        """Returns the longest interval of each of its patterns."""
        grid, sppt = self._grid, self._sppt
        lengths = sppt.fill("length_scale", (rules.sppt_length_scale(grid),) * len(sppt["stddev"]))
        times = sppt.fill("time_scale", tuple(map(rules.sppt_time_scale, lengths)))
        sppt.fill("shortest_wavelength", tuple(rules.shortest_wavelength(grid, n) for n in lengths))
        return [rules.longest_interval(time, cheap=True) for time in times]


def _each(rule: Callable[[float], float], values: Any) -> Any:
    """An extra pattern may have a value for each of its scales."""
    return tuple(map(rule, values)) if isinstance(values, tuple) else rule(values)


class _Group:
    """One group of the namelist, while it is being filled in."""

    def __init__(self, settings: object, is_open: Values, kept: Values) -> None:
        self._settings, self._open, self._kept = settings, is_open, kept
        self.found: Values = {}

    def __getitem__(self, key: str) -> Any:
        return self.found[key] if key in self.found else getattr(self._settings, key)

    def fill(self, key: str, by_rule: Any) -> Any:
        """Returns the value that is then in force."""
        if key in self._open:
            value = self._kept.get(key, by_rule)  # a restart file has lists for tuples
            self.found[key] = tuple(value) if isinstance(value, list) else value
        return self[key]
