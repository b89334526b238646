"""What columns are called, and so which line can be a header."""

from collections.abc import Sequence

from ampt._tools.tables import fitting
from ampt._tools.verify._source import COLUMNS
from ampt._tools.verify.stations import _members
from ampt._tools.verify.stations._options import Options

# Plain names beyond those of COLUMNS, the likeliest first. They count only if the cells fit.
_DATE = "(date|time|datetime|timestamp|dttm|dtg)"
NAMES = {
    "station": "obssid (stn|st|stat|site|location|loc)(id|nr|no) station(code|nr|no) stn "
    "wmo(id|number)? icao id",
    "start": f"(fcst)?(start|init|initial|initiali[sz]ation)(beg|{_DATE}) fcstinit "
    f"(ref|reference|base|issue|run|cycle|analysis|data){_DATE}? (fcst|forecast|i)date unixtime",
    "valid": f"fcstvalid(beg)? (valid|validity|verification|target){_DATE}? obs{_DATE} vdate",
    "time": "date (date)?time(utc|z)? dateutc timestamp dttm dtg",  # either of the two
    "start_hour": "(start|init|run|base|data|ref|cycle)(hour|hr|time) (fcst)?cycle run",
    "valid_hour": "(valid|validity|obs)(hour|hr|time)",
    "year": "year|yr|yyyy",
    "month": "month|mon|mo",
    "day": "day|dy|da",
    "minute": "minute",
    "hour": "hour(utc|z)? hr hh time(utc|z)? utc(hour)?",
    "lead": "(fcst|forecast)?lead(time)?(hrs?|hours?|days?|mins?|minutes?|secs?|seconds?)? "
    "(fcst|fc|f)(hours?|hr|h) (forecast|fcst)(step|range|time) stephours? offset horizon tau ldt "
    "fxx ftime hoursahead predictiontimedelta",
    "level": "fcstlev levels levelist (level|lev|plev|plevel)(hpa|mb|pa)? (p|pres)(lev|level) lvl "
    "(model|vertical|height|soil|sigma)(lev|level)(number)? pressurelevels? isobaric.* hybrid",
    "variable": "fcstvar variable(name|id)? parameter(name|id)? param(id)? v(ar)?name "
    "(short|standard)name (obs)?var varno elem(ent)? quantity field",
    "member": "(ens|ensemble)?members?(id|name|number)? mbr mem reali[sz]ation number ens "
    "ensemble perturbationnumber",
    "model": "submodel",  # harp's long form splits EPS_mbr000 into two columns
    "forecast": "fcst forecasts? fc values? prediction predicted pred",
    "observation": "obs(erved|ervation)?value truth analysis measured measurement actual verif",
    "latitude": "(obs)?lat(itude)?",
    "longitude": "(obs)?lon(g|gitude)?",
}
# These may as well be a station's elevation, or a measured value.
PRESSURE = "(air)?p(res|ress|ressure)?(hpa|mb|pa)?|hpa|mb"
MAYBE_LEVEL = (
    f"{PRESSURE}|z|k|(height|altitude|alt|depth)(aboveground|m|cm)?|layer|sigma|eta|ml|"
    "obslvl|vert.*"
)
MET_REPORT = "obsvalidbeg|obslat|obslon"  # MET keeps all reports of a station in its time window
NO_MEMBER = "(ens|ensemble)?(mean|avg|median|sd|std|stdev|spread|var|min|max)"
NO_VALUE = "elev(ation)?|(obs)?lat(itude)?|(obs)?lon(g|gitude)?|unnamed.*|x?\\d*|index"


def lacking_in_forecasts(header: Sequence[str], options: Options) -> list[str]:
    """What a line lacks to be the header, as far as names alone can tell."""
    members = (
        options.members and _members.matching(header, options.members[0])
    ) or _members.member_columns(header)
    long = _has(header, options, "member") or (
        _has(header, options, "forecast") and fitting(header, "variable|name|key|model")
    )
    needs = ["station"] if options.joining else ["observation", "variable"]
    family = _members.numbered_columns(header, options.variable)
    found = (
        any(_has(header, options, role) for role in needs)
        or fitting(header, NAMES["latitude"] if options.joining else "obs.+|.+obs")
        or _members.observed_namesake(header, family)
        or (fitting(header, "name|key") and fitting(header, "value"))  # in rows of their own
    )
    has_members = members or long or family
    return needs[: not found] + ["member"] * (not has_members)


def lacking_in_observations(header: Sequence[str], options: Options) -> list[str]:
    station = _has(header, options, "station") or fitting(header, NAMES["latitude"])
    time = any(_has(header, options, role) for role in ("valid", "time", "start", "day"))
    return ["station"] * (not station) + ["valid time"] * (not time)


def _has(header: Sequence[str], options: Options, role: str) -> bool:
    names = [*NAMES[role].split(), COLUMNS.patterns.get(role)]
    return bool(options.named(header, role) or fitting(header, "|".join(filter(None, names))))
