"""What a coupling says of its model in the group `&ampt_host`, and the defaults that follow."""

from dataclasses import dataclass

from ampt._base import AmptError
from ampt._settings import kinds
from ampt._settings.config import Config, from_groups
from ampt._settings.general import GROUP_KINDS
from ampt._settings.kinds import kinds_of, located, setting
from ampt._settings.namelist import read_groups, read_lone_group

_OFFERED = kinds.Inherited(kinds.Name())
_LONGEST_DELAY = 1e11  # s; dates end with the year 9999


@dataclass(frozen=True, kw_only=True)
class Host:
    """The defaults are those of a host that says nothing. A list that is None allows any name."""

    name: str = setting(kinds.Text(), "the host")
    fields: tuple[str, ...] | None = setting(_OFFERED, None)
    patterns: tuple[str, ...] | None = setting(_OFFERED, None)
    processes: tuple[str, ...] | None = setting(_OFFERED, None)
    hint: str = setting(kinds.Text(), "")
    intermittent: tuple[str, ...] = setting(kinds.NAMES, ())
    restart_may_be_missing: bool = setting(kinds.Switch(), False)
    delay: float = setting(kinds.Number(most=_LONGEST_DELAY), 0.0)


ANY_HOST = Host()


def read_host(text: str) -> Host:
    if not text.strip():
        return ANY_HOST
    with located("host"):
        host = Host(**read_lone_group(text, "ampt_host", kinds_of(Host)))
        if not host.delay.is_integer():
            raise AmptError(f"delay = {host.delay!r} must be a whole number of seconds.")
        return host


def config_for(host: Host, text: str, source: str) -> Config:
    """Where the settings leave `fields` out, it has the host's temperature, and pressure only if
    the host takes it."""
    with located(source):
        groups = read_groups(text, GROUP_KINDS)
    if host.fields is not None and "fields" not in groups.general:
        heat = "theta" if "theta" in host.fields and "t" not in host.fields else "t"
        is_idle = groups.general.get("scheme") == "sppt"  # any other list would draw a warning
        fields = (heat, "u", "v", *["p"] * (is_idle or "p" in host.fields))
        if groups.fields.keys().isdisjoint({*Config.fields} - {*fields}):
            groups.general["fields"] = fields
    return from_groups(Config, groups, source)
