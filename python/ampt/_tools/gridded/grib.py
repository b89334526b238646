"""The fields of a GRIB file, message by message, so that those not asked for cannot spoil it."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import eccodes
import numpy as np
import xarray as xr

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import GRIB_METHODS, Index, Stack, When
from ampt._tools.gridded.files import File
from ampt._tools.gridded.levels import Level
from ampt._tools.gridded.points import Coordinates, Points, band_areas
from ampt._tools.gridded.times import seconds_of
from ampt._tools.gridded.values import Array

_FAULTS = (OSError, EOFError, ValueError, KeyError, eccodes.GribInternalError)
_END_OF_MESSAGE = b"7777"
_LONGEST_PADDING = 2**16
_GAP = float(np.finfo(np.float32).max)  # ecCodes' own 9999 may be an honest value
_UNITS = {"isobaricInPa": "Pa", "isobaric.*": "hPa", "(height|depth).*": "m"}
_KINDS = {"(hybrid|generalVertical).*": "model", "entireAtmosphere|atmosphere.*": "atmosphere"}
_DERIVED = ("derivedForecast", "percentileValue", "probabilityType")
_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200, 13: 1, 14: 900, 15: 1800}

Handle = Any
# One object for equal values, since a season has a million messages.
_shared: Callable[[Any], Any] = cache(lambda value: value)


class GribFile:
    """`stacks` has those messages that answer to a name in `wanted`, each under its full name."""

    def __init__(self, path: Path, wanted: Collection[str], grids: Sequence[Coordinates]) -> None:
        self._file, self._grids = File(path, faults=_FAULTS), grids
        self._load = partial(_load, self._file)
        self._sums: set[object] = set()
        self._points: dict[str, Points] = {}
        self.stacks: dict[str, list[Stack]] = defaultdict(list)
        self.members: dict[tuple[str, str, str], set[str]] = defaultdict(set)  # by the full name
        with self._file.reading():
            offsets: list[int] = []
            try:
                _check_end(path)
                for message in _messages(path, 0):
                    offsets.append(eccodes.codes_get(message, "offset", int))
                    self._add(message, (offsets[-1], offsets[-99:].count(offsets[-1]) - 1), wanted)
            except eccodes.PrematureEndOfFileError:
                raise AmptError("the file is cut short. Copy or write it again.") from None
            if not offsets:
                raise EOFError("no message is whole")

    def _add(self, message: Handle, index: Index, wanted: Collection[str]) -> None:
        """`index` is the message's offset, and which of its fields this is."""
        get = partial(_get, message)
        if get("gridType") == "sh":
            return  # spectral coefficients lie at no points
        short, name = get("shortName"), get("cfVarName")
        name = short if name in ("", "undef", "unknown") else name
        kind, step = get("typeOfLevel").replace("InPa", "InhPa"), get("stepType")
        self.members[name, kind, step].add(member := get("number"))
        endings = ("", f"_{kind}", f"_{step}", f"_{kind}_{step}")
        if not (aliases := {stem + end for stem in (name, short) for end in endings} & {*wanted}):
            return
        when, level = _shared(_when(message)), _level(message, name)
        if step == "accum":  # GFS's sum since the start is also its first bucket
            if (key := (name, when, level, member, get("md5DataSection"))) in self._sums:
                return
            self._sums.add(key)
        stack = Stack(
            self._file.path,
            _shared(name),
            _shared(get("units")),
            self._on(message, index),
            ((when, index),),
            _one_level(level, str(level)),
            _shared(((member, ()),)),
            self._load,
            GRIB_METHODS.get(step, step),
            member_dimension="number" * bool(member),
            variety=_shared((kind, step)),
            is_derived=any(map(get, _DERIVED)) or get("dataType") in ("em", "es"),
        )
        for alias in aliases:
            self.stacks[alias].append(stack)

    def _on(self, message: Handle, index: Index) -> Points:
        key = _get(message, "md5GridSection")
        if key not in self._points:
            own = partial(_coordinates, self._file, index, key)
            self._points[key] = Points(self._file.path, _sizes(message), own, self._grids, key=key)
        return self._points[key]


def _check_end(path: Path) -> None:
    """ecCodes takes minutes to search a large damaged file."""
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - _LONGEST_PADDING))
        if _END_OF_MESSAGE not in stream.read():
            raise eccodes.PrematureEndOfFileError(-45)


def _messages(path: Path, offset: int) -> Generator[Handle, None, None]:
    """Each is released when the next is asked for. NCEP puts u and v in one message."""
    with path.open("rb") as stream:
        stream.seek(offset)
        eccodes.codes_grib_multi_support_on()
        try:
            while (message := eccodes.codes_grib_new_from_file(stream)) is not None:
                try:
                    yield message
                finally:
                    eccodes.codes_release(message)
        finally:
            eccodes.codes_grib_multi_support_reset_file(stream)
            eccodes.codes_grib_multi_support_off()


def _get(message: Handle, key: str) -> str:
    """'' where the message has no such key, or ecCodes has no table for it."""
    try:
        return str(eccodes.codes_get(message, key, str))
    except eccodes.GribInternalError:
        return ""


def _when(message: Handle) -> When:
    day, time, unit, begin, end = (
        eccodes.codes_get(message, key, int)
        for key in ("dataDate", "dataTime", "stepUnits", "startStep", "endStep")
    )
    text = f"{day // 10000}-{day // 100 % 100}-{day % 100} {time // 100}:{time % 100:02}"
    start, lead = seconds_of(text, "standard"), end * _SECONDS[unit]
    is_instant = _get(message, "stepType") == "instant"
    return When(start + lead, start, lead, None if is_instant else (end - begin) * _SECONDS[unit])


def _level(message: Handle, variable: str) -> Level:
    name = _get(message, "typeOfLevel")
    value = 0.0 if name == "surface" else eccodes.codes_get(message, "level", float)
    units = next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, name)), "")
    if units == "Pa":
        name, value, units = "isobaricInhPa", value / 100, "hPa"
    elif name.startswith("depthBelowLand") and _get(message, "edition") == "1":
        units = "cm"
    elif name == "surface" and (wind := re.fullmatch(r"(?:u|v|si)([12]00)", variable)):
        name, value, units = "heightAboveGround", float(wind[1]), "m"  # as in ECMWF's GRIB 1
    kind = next((kind for pattern, kind in _KINDS.items() if re.fullmatch(pattern, name)), name)
    level = Level.of(value, units, name, kind)
    if units and name.endswith("Layer") and _get(message, "bottomLevel") not in ("", "MISSING"):
        return replace(level, bottom=eccodes.codes_get(message, "bottomLevel", float))
    return level


@cache
def _one_level(level: Level, spelling: str) -> list[tuple[Level, Index]]:
    """Shared by the messages. Equal levels may be spelt differently, so that is part of the key."""
    return [(level, ())]


def _sizes(message: Handle) -> dict[str, int]:
    """Those of y and x. A reduced or an unstructured grid only lists its values."""
    sizes = {d: _get(message, f"N{d}") or _get(message, n) for d, n in (("y", "Nj"), ("x", "Ni"))}
    if not all(map(str.isdigit, sizes.values())):
        return {"values": eccodes.codes_get(message, "numberOfPoints", int)}
    return {d: int(n) for d, n in sizes.items()}


def _in_order(message: Handle, key: str) -> Array:
    """As [y, x], where the grid has those."""
    values: Array = eccodes.codes_get_array(message, key, float)
    if len(shape := tuple(_sizes(message).values())) == 1:
        return values
    by_column = _get(message, "jPointsAreConsecutive") == "1"
    lines = values.reshape(shape[::-1] if by_column else shape)
    if key == "values" and _get(message, "alternativeRowScanning") == "1":
        lines[1::2] = lines[1::2, ::-1].copy()
    return lines.T if by_column else lines


def _load(file: File, wanted: Sequence[Index]) -> Array:
    ((offset, number),) = set(wanted)
    with file.reading(), closing(_messages(file.path, offset)) as messages:
        message = next(islice(messages, number, None))
        eccodes.codes_set(message, "missingValue", _GAP)
        values = _in_order(message, "values").reshape(1, -1)
    values[values == _GAP] = np.nan
    return values


@lru_cache(maxsize=2)  # pairing two grids asks for each several times
def _coordinates(file: File, index: Index, checksum: str) -> list[Coordinates]:
    """The grid's `checksum` keeps the cache right if the file is written anew."""
    with file.reading(), closing(_messages(file.path, index[0])) as messages:
        return [Coordinates.of(file, _grid_of(next(islice(messages, index[1], None))))]


def open_first_grid(path: Path) -> tuple[File, xr.Dataset]:
    """The coordinates of the first message that has points."""
    file = File(path, faults=_FAULTS)
    with file.reading(), closing(_messages(path, 0)) as messages:
        grids = (_grid_of(message) for message in messages if _get(message, "gridType") != "sh")
        return file, next(grids, xr.Dataset())


def _grid_of(message: Handle) -> xr.Dataset:
    found: dict[str, Any] = {}
    grid, sizes = _get(message, "gridType"), _sizes(message)
    if grid != "unstructured_grid":
        lat, lon = (_in_order(message, key) for key in ("latitudes", "longitudes"))
        found = {"latitude": (tuple(sizes), lat), "longitude": (tuple(sizes), lon)}
    if grid.startswith("regular_"):
        found = {"latitude": ("y", lat[:, 0]), "longitude": ("x", lon[0])}
    elif grid == "rotated_ll":
        keys = (f"latitudeOf{end}GridPointInDegrees" for end in ("First", "Last"))
        first, last = (float(_get(message, key)) for key in keys)
        rows = np.linspace(first, last, sizes["y"])
        found["cell_area"] = (("y", "x"), band_areas(rows)[:, None] + 0 * lat)
    attributes = {"units": "degrees", "GRIB_gridType": grid}
    return xr.Dataset({name: (*x, attributes) for name, x in found.items()})
