"""What each dimension is for: by the user's word, by CF attributes, or by its name."""

import re
from collections.abc import Collection, Mapping, Sequence

import xarray as xr
from cf_xarray.criteria import coordinate_criteria

from ampt._base.errors import AmptError
from ampt._tools.gridded.levels import PASCALS
from ampt._tools.gridded.values import attribute, is_numeric, variables
from ampt._tools.tables import plain_name

HORIZONTAL = ("y", "x", "place")

# All patterns are for plain names: lower case, without underscores.
STATION = "station(?:id|name|number)?|sid|site|location"
LEVEL = "level|lev|plev|pressurelevel|isobaricinhpa"
MEMBER = "(ensemble)?members?|reali[sz]ations?|ensemble|ens|number"
_NAMES = {
    "member": MEMBER,
    "level": rf"({LEVEL}|n?z[hf]?|nk(p1)?|height|alt|altitude|pressure|airpressure|nlev|depth.*"
    r"|.*(levels?|layers?)(p1|stag)?|hybrid|sigma|soil|isobaric.*|heightabove.*|bottomtop(stag)?"
    r"|modellevelnumber|(atmosphere|ocean).*coordinate)\d*",
    "y": r"(n?y(dim|[chftuv])?|n?j(p1)?|(s?r|n)?lat|latitude|southnorth(stag)?|n?rows?)\d*",
    "x": r"(n?x(dim|[chftuv])?|n?i(p1)?|(s?r|n)?lon|longitude|westeast(stag)?|cols?)\d*",
    "place": rf"({STATION}|n?stations|n?cells?|ncol|nedges|nvertices|n?(grid)?points?|values)\d*",
}
_GEOGRAPHIC_NAMES = {
    "latitude": "c?lat(itude|cell)?|xlat",
    "longitude": "c?lon(gitude|cell)?|xlong",
}


def role_of(data: xr.Dataset, dimension: str, told: Mapping[str, str]) -> str | None:
    """'member', 'level', 'y', 'x' or 'place'. The module `times` finds the others."""
    if dimension in told:
        return told[dimension]
    coordinate = data.variables.get(dimension)
    stated = {
        "member": attribute(coordinate, "standard_name") == "realization",
        "level": is_vertical("", coordinate),
        "y": _meets_cf(coordinate, "Y"),
        "x": _meets_cf(coordinate, "X"),
    }
    for role, pattern in _NAMES.items():
        if stated.get(role) or re.fullmatch(pattern, plain_name(dimension)):
            return role
    return _role_on_the_map(data, dimension)


def geographic(data: xr.Dataset, kind: str) -> list[xr.Variable]:
    """The variables that hold a 'latitude' or a 'longitude'."""
    return [
        variable
        for name, variable in variables(data).items()
        if _meets_cf(variable, kind) or re.fullmatch(_GEOGRAPHIC_NAMES[kind], plain_name(name))
    ]


def refuse_unclear(name: str, roles: Mapping[str, str | None], told: Collection[str]) -> None:
    """Ask about the dimensions that could hide levels or times among the places."""
    vertical = [d for d, role in roles.items() if role == "level"]
    if len(vertical) > 1:
        raise AmptError(
            f"ambiguous: the dimensions {listed(vertical)} could each be the level. "
            f"Say what the other is, as in --dimension {vertical[-1]}=place."
        )
    flat = {d: role for d, role in roles.items() if role in HORIZONTAL}
    unclear = [d for d, role in roles.items() if role is None]
    if len(flat) > 1 and sorted(map(str, flat.values())) != ["x", "y"]:
        unclear += [] if any(d in told for d in flat) else list(flat)
    if unclear:
        raise AmptError(
            f"{name!r} has the dimension{'s' * (len(unclear) > 1)} {listed(unclear)}, which could "
            f"hold levels, places, times or members. Say which, as in --dimension {unclear[0]}="
            f"level or --dimension {unclear[0]}=place."
        )


def coordinate_of_levels(data: xr.Dataset, dimension: str) -> xr.Variable | None:
    along = {n: v for n, v in variables(data).items() if v.dims == (dimension,) and is_numeric(v)}
    named = [v for n, v in along.items() if is_called(n, v, _NAMES["level"])]
    return along.get(dimension, named[0] if len(named) == 1 else None)


def is_called(name: str, variable: xr.Variable | None, pattern: str) -> bool:
    names = (name, attribute(variable, "standard_name"))
    return any(re.fullmatch(pattern, plain_name(name)) for name in names)


def listed(names: Sequence[str]) -> str:
    return " and ".join(map(repr, names))


def _role_on_the_map(data: xr.Dataset, dimension: str) -> str | None:
    """Latitude or longitude changes along a horizontal dimension."""
    latitude, longitude = (
        next((v.dims for v in geographic(data, kind) if dimension in v.dims[-2:]), ())
        for kind in _GEOGRAPHIC_NAMES
    )
    if not (latitude and longitude):
        return "y" if latitude else "x" if longitude else None
    if len(latitude) == 1:
        return "place"
    return "x" if dimension == latitude[-1] else "y"


def is_vertical(name: str, coordinate: xr.Variable | None) -> bool:
    return (
        _meets_cf(coordinate, "Z")
        or _meets_cf(coordinate, "vertical")
        or is_called(name, coordinate, _NAMES["level"])
        or attribute(coordinate, "units").lower() in PASCALS
    )


def _meets_cf(variable: xr.Variable | None, kind: str) -> bool:
    return any(
        attribute(variable, name).lower() in map(str.lower, values)
        for name, values in coordinate_criteria[kind].items()
    )
