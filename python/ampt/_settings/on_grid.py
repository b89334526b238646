"""Fills in what defaults = 'grid' leaves open, by the rules of grid_rules.py."""

from dataclasses import replace
from typing import Any

from ampt._settings import grid_rules as rules
from ampt._settings.config import Config
from ampt._settings.field import SOIL_FIELDS, SOIL_SLOWDOWN, TAPER
from ampt._settings.general import open_settings
from ampt._settings.grid_rules import GridFacts
from ampt._settings.kinds import assign, located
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
        self._moving = [*self._ampt, *config.patterns]
        initial = SOIL_FIELDS if config.initial_soil and config.scheme != "none" else ()
        is_open = open_settings(config)
        self._general = _Group(config, is_open.general, kept.general)
        self._sppt = _Group(config.sppt, is_open.sppt, kept.sppt)
        self._fields = {
            name: _Group(config.field(name), is_open.fields[name], kept.fields.get(name, {}))
            for name in sorted({*self._moving, *initial}, key=lambda n: (n in SOIL_FIELDS, n))
        }

    def filled(self) -> Groups:
        config, fields = self._config, self._fields
        for name, own in fields.items():
            self._scales(name, own)
        longest = {
            name: rules.longest_interval(fields[name]["time_scale"], cheap=name in SOIL_FIELDS)
            for name in self._moving
        }
        of_sppt = self._sppt_scales() if config.scheme in ("sppt", "hybrid") else []
        wanted = [time for name, time in longest.items() if not fields[name]["interval"]]
        wanted += [] if config.sppt.interval else of_sppt
        given = [own.interval for own in config._resolved if own.interval]
        given += config.sppt.interval
        every = config.pattern_interval
        if wanted or given:
            every = self._general.fill("pattern_interval", rules.pattern_interval(wanted, given))
        for name, time in longest.items():
            fields[name].fill("interval", rules.interval(time, every))
        if of_sppt:
            self._sppt.fill("interval", tuple(rules.interval(time, every) for time in of_sppt))
        in_air = (config.field(name) for name in self._ampt if name not in SOIL_FIELDS)
        if any(own.taper_heights is None for own in in_air):
            for key, values in zip(TAPER, rules.taper(self._grid), strict=True):
                self._general.fill(key, values)
        found = {name: own.found for name, own in fields.items()}
        return Groups(self._general.found, found, self._sppt.found)

    def _scales(self, name: str, own: "_Group") -> None:
        """Until it is filled in, a setting has the paper's value."""
        grid, velocity = self._grid, self._config.velocity
        length = own.fill("length_scale", rules.length_scale(grid, own["length_scale"]))
        own.fill("vertical_scale", rules.vertical_scale(grid, own["vertical_scale"]))
        time = SOIL_SLOWDOWN * self._airs_time_scale() if name in SOIL_FIELDS else length / velocity
        own.fill("scaling_interval", own.fill("time_scale", time))
        own.fill("window", rules.window(grid, length) if own["window"] else 0.0)
        own.fill("shortest_wavelength", rules.shortest_wavelength(grid, length))

    def _airs_time_scale(self) -> float:
        air = self._fields.get("theta") or self._fields.get("t")
        return air["time_scale"] if air else rules.length_scale(self._grid) / self._config.velocity

    def _sppt_scales(self) -> list[float]:
        """Returns the longest interval of each of its patterns."""
        grid, sppt = self._grid, self._sppt
        lengths = sppt.fill("length_scale", (rules.sppt_length_scale(grid),) * len(sppt["stddev"]))
        times = sppt.fill("time_scale", tuple(map(rules.sppt_time_scale, lengths)))
        sppt.fill("shortest_wavelength", tuple(rules.shortest_wavelength(grid, n) for n in lengths))
        return [rules.longest_interval(time, cheap=True) for time in times]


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
            self.found[key] = self._kept.get(key, by_rule)
        return self[key]
