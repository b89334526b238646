"""Which settings are amplitudes, and a settings file with all of them multiplied by one factor."""

import dataclasses
import re

from ampt._base.errors import AmptError
from ampt._settings import Config
from ampt._settings.decoding import read_text
from ampt._tools.ensemble.plan import Settings

_SOIL = ("t_so", "w_so")
_STRING_OR_COMMENT = rb"""'[^'\r\n]*'|"[^"\r\n]*"|[!#][^\r\n]*"""
_OUR_REMARK = re.compile(rb"^! ampt tune: .*\n?", re.MULTILINE)
_OUR_GROUP = re.compile(
    rb"(%s)|[&$][ \t]*ampt\w*(?:%s|[^/&$])*+[/&$](?:end\b)?[ \t]*\r?\n?"
    % (_STRING_OR_COMMENT, _STRING_OR_COMMENT),
    re.IGNORECASE,
)


def amplitudes(config: Config) -> dict[str, float]:
    """Those that have an effect, under the names that the report gives them."""
    values = {
        f"{setting} of {name}": getattr(config.field(name), setting)
        for name, setting in _of_fields(config)
    }
    if _has_sppt(config):
        terms = config.sppt.stddev
        for number, stddev in enumerate(terms, 1):
            values["stddev of SPPT" + f", pattern {number}" * (len(terms) > 1)] = stddev
        values["clip of SPPT"] = config.sppt.clip
    return values


def scaled(given: Settings, factor: float) -> Settings:
    """The model's own groups in the file stay as they are."""
    if not any(amplitudes(given.config).values()):
        raise AmptError(f"{given.config.source}: these settings have no amplitude to tune.")
    config = _scaled_config(given.config, factor)
    is_wide = b"\0" in given.content  # UTF-16 or UTF-32
    content = read_text(given.config.source).encode() if is_wide else given.content
    others = _OUR_REMARK.sub(b"", _OUR_GROUP.sub(lambda found: found[1] or b"", content)).strip()
    ours = f"! ampt tune: the amplitudes are {factor:g} times those given.\n{config.to_namelist()}"
    content = b"\n".join(filter(None, (others, ours.encode())))
    if Config.parse(content.decode(errors="replace"), source=config.source) != config:
        raise AmptError(f"{config.source}: cannot replace its &ampt groups. Tidy them first.")
    return Settings(f"factor-{factor:g}", content, config)


def _of_fields(config: Config) -> list[tuple[str, str]]:
    """Each field or parameter (SPP) with its setting. κ also multiplies a fixed scaling."""
    found = []
    if config.scheme in ("ampt", "hybrid"):
        found += [(name, "kappa") for name in config.fields if name != "p"]
    if config.initial_soil and config.scheme != "none":
        found += [(name, "initial_amplitude") for name in _SOIL]
    return found + [(name, "stddev") for name in config.patterns]


def _has_sppt(config: Config) -> bool:
    return config.scheme in ("sppt", "hybrid") and bool(config.sppt.fields)


def _scaled_config(config: Config, factor: float) -> Config:
    def times(value: float) -> float:
        return value if factor == 1 else float(f"{value * factor:.4g}")

    overrides = {name: dict(changes) for name, changes in config.overrides.items()}
    for name, setting in _of_fields(config):
        overrides.setdefault(name, {})[setting] = times(getattr(config.field(name), setting))
    sppt = config.sppt
    if _has_sppt(config):
        # The clip follows, or the perturbation would not be proportional to the factor.
        # But it is not raised past 1, where SPPT begins to reverse tendencies.
        clip = min(times(sppt.clip), max(1.0, sppt.clip))
        sppt = dataclasses.replace(sppt, stddev=tuple(map(times, sppt.stddev)), clip=clip)
    return dataclasses.replace(config, overrides=overrides, sppt=sppt)
