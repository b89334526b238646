"""The settings as users meet them: read from a namelist, written as one, and advised on."""

import dataclasses
import os

from ampt._base import AmptError
from ampt._settings.advice import warnings
from ampt._settings.decoding import read_text
from ampt._settings.field import BOUNDS
from ampt._settings.kinds import located
from ampt._settings.reader import read_groups
from ampt._settings.resolved import AMPT_KINDS, GROUP_KINDS, Settings, mixed_temperatures
from ampt._settings.sppt import SpptSettings
from ampt._settings.writer import format_group


@dataclasses.dataclass(frozen=True, kw_only=True)
class Config(Settings):
    """The settings of `&ampt` as attributes, with the paper's defaults. SI units.

    `overrides` holds what the `&ampt_field` groups set, such as `{"qv": {"kappa": 0.4}}`.
    Two configurations are equal when they resolve to the same values.
    """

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
            general, overrides, sppt = read_groups(text, GROUP_KINDS)
            sppt_settings = SpptSettings(**sppt)
        config = cls(**general, overrides=overrides, sppt=sppt_settings, source=source)
        if "fields" in sppt and config.sppt.fields != sppt_settings.fields:
            raise AmptError(f"{source}: {mixed_temperatures('t', 'theta')}")
        return config

    def to_namelist(self) -> str:
        """Every setting, resolved, as a namelist that reads back equal."""
        groups = [format_group("ampt", {key: getattr(self, key) for key in AMPT_KINDS})]
        for settings in self._resolved:
            name, given = settings.name, self.overrides.get(settings.name, {})
            values = {key: getattr(settings, key) for key in self._applicable(name)}
            # A bound that is written out needs its field to be passed, and a default one does not.
            values = {
                key: value
                for key, value in values.items()
                if key in given or (value is not None and key not in BOUNDS)
            }
            if values:
                groups.append(format_group("ampt_field", {"name": name, **values}))
        groups.append(format_group("ampt_sppt", dataclasses.asdict(self.sppt)))
        return "".join(groups)

    def warnings(self) -> list[str]:
        """Settings that are legal, but have no effect or are probably not what was meant."""
        return list(warnings(self))
