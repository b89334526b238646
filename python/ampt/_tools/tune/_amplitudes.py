"""Which settings are amplitudes, and a settings file with all of them multiplied by one factor."""

from ampt._base.errors import AmptError
from ampt._settings import Config
from ampt._settings.config import chosen
from ampt._settings.general import initial_fields
from ampt._settings.kinds import listed
from ampt._settings.namelist import Groups
from ampt._tools.ensemble.plan import Settings
from ampt._tools.rewriting import with_groups


def amplitudes(config: Config) -> dict[str, float]:
    """Those that have an effect, under the names that the report gives them. A profile goes by
    its greatest value."""
    values = {}
    for name, setting in _of_fields(config):
        profile = listed(getattr(config.field(name), setting))
        values[f"{setting} of {name}" + ", at most" * (len(profile) > 1)] = max(profile)
    if _has_sppt(config):
        terms = config.sppt.stddev
        for number, stddev in enumerate(terms, 1):
            values["stddev of SPPT" + f", pattern {number}" * (len(terms) > 1)] = stddev
        if config.sppt.limit == "clip":
            values["clip of SPPT"] = config.sppt.clip
    return values


def scaled(given: Settings, factor: float) -> Settings:
    """The model's own groups in the file stay as they are."""
    if not any(amplitudes(given.config).values()):
        raise AmptError(f"{given.config.source}: these settings have no amplitude to tune.")
    groups, source = _scaled_groups(given.config, factor), given.config.source
    remark = f"the amplitudes are {factor:g} times those given."
    content, config = with_groups(given.content, groups, source, "tune", remark)
    return Settings(f"factor-{factor:g}", content, config)


def _of_fields(config: Config) -> list[tuple[str, str]]:
    """Each field or parameter (SPP) with its setting. κ also multiplies a fixed scaling."""
    found = []
    if config.scheme in ("ampt", "hybrid"):
        for name in (name for name in config.fields if name != "p"):
            found += [(name, "kappa"), *[(name, "floor")] * config.field(name).has_floor]
    found += [(name, "initial_amplitude") for name in initial_fields(config)]
    return found + [(name, "stddev") for name in config.patterns]


def _has_sppt(config: Config) -> bool:
    return config.scheme in ("sppt", "hybrid") and bool(config.sppt.fields)


def _scaled_groups(config: Config, factor: float) -> Groups:
    """What the user left open stays open, but for the amplitudes."""

    def times(value: float) -> float:
        return value if factor == 1 else float(f"{value * factor:.4g}")

    groups, sppt = chosen(config), config.sppt
    for name, setting in _of_fields(config):
        profile = listed(getattr(config.field(name), setting))
        groups.fields.setdefault(name, {})[setting] = tuple(map(times, profile))
    if _has_sppt(config):
        groups.sppt["stddev"] = tuple(map(times, sppt.stddev))
        if sppt.limit == "clip":
            # The clip follows, or the perturbation would not be proportional to the factor.
            # But it is not raised past 1, where SPPT begins to reverse tendencies.
            groups.sppt["clip"] = min(times(sppt.clip), max(1.0, sppt.clip))
    return groups
