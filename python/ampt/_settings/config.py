"""The settings as users meet them: read from a namelist, written as one, and advised on."""

import dataclasses
import os

from ampt._base import AmptError
from ampt._settings.advice import warnings
from ampt._settings.field import BOUNDS, SHARED_SETTINGS
from ampt._settings.general import GROUP_KINDS, Settings, mixed_temperatures, open_settings
from ampt._settings.kinds import Open, assign, kinds_of, located, shown_values
from ampt._settings.namelist import Groups, Values, read_groups, write_groups
from ampt._settings.scanner import read_text
from ampt._settings.sppt import SpptSettings


@dataclasses.dataclass(frozen=True, kw_only=True)
class Config(Settings):
    """The settings of `&ampt` as attributes, with the paper's defaults. SI units.

    `overrides` holds what the `&ampt_field` groups set, such as `{"qv": {"kappa": 0.4}}`.
    Two configurations are equal when they resolve to the same values.
    """

    _written: Groups | None = dataclasses.field(default=None, init=False, compare=False, repr=False)
    _from_grid: Groups | None = dataclasses.field(
        default=None, init=False, compare=False, repr=False
    )

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Config":
        """Read the `&ampt…` groups of a namelist file. Other groups in it are skipped."""
        source = os.fspath(path)
        with located(source):
            text = read_text(source)
        return cls.parse(text, source=source)

    @classmethod
    def parse(cls, text: str, *, source: str = "settings") -> "Config":
        """Read settings from the text of a namelist. Messages call it `source`."""
        with located(source):
            written = read_groups(text, GROUP_KINDS)
        return from_groups(cls, written, source)

    def to_namelist(self) -> str:
        """Every setting, resolved, as a namelist that reads back equal. What waits for the grid
        is left out."""
        fields, is_open = {}, open_settings(self)
        for settings in self._resolved:
            name, given = settings.name, self.overrides.get(settings.name, {})
            shown = _without(shown_values(settings), is_open.fields[name])
            idle = [*SHARED_SETTINGS] if settings.same_as else []
            if not (settings.has_initial or "initial_amplitude" in given):
                idle.append("initial_amplitude")
            values = {k: shown[k] for k in self._applicable(name) if k in shown and k not in idle}
            # A bound that is written out needs its field to be passed, and a default one does not.
            fields[name] = {
                key: value
                for key, value in values.items()
                if key in given or (value is not None and key not in BOUNDS)
            }
        general = _without(shown_values(self), is_open.general)
        if self.mean_error_path:
            general["mean_error_share"] = self.mean_error_share
        return write_groups(
            Groups(general, fields, _without(shown_values(self.sppt), is_open.sppt))
        )

    def warnings(self) -> list[str]:
        """Settings that are legal, but have no effect or are probably not what was meant."""
        return list(warnings(self))


def from_groups(kind: type[Config], written: Groups, source: str) -> Config:
    with located(source):
        sppt = SpptSettings(**written.sppt)
    config = kind(**written.general, overrides=written.fields, sppt=sppt, source=source)
    if "fields" in written.sppt and config.sppt.fields != sppt.fields:
        raise AmptError(f"{source}: {mixed_temperatures('t', 'theta')}")
    assign(config, _written=written)
    return config


def chosen(config: Config) -> Groups:
    """A copy of what the user set, with no default filled in. Of settings that were made in
    Python, that is what differs from the default."""
    fields = {name: dict(changes) for name, changes in config.overrides.items()}
    if written := config._written:
        return Groups(dict(written.general), fields, dict(written.sppt))
    general, sppt = (
        {k: getattr(own, k) for k in kinds_of(own) if _is_chosen(config, own, k)}
        for own in (config, config.sppt)
    )
    return Groups(general, fields, sppt)


def _is_chosen(config: Config, group: object, key: str) -> bool:
    value, default = getattr(group, key), getattr(type(group), key)
    if config.defaults == "grid" and isinstance(default, Open):
        return not isinstance(value, Open)
    return bool(value != default)


def _without(values: Values, others: Values) -> Values:
    return {key: value for key, value in values.items() if key not in others}
