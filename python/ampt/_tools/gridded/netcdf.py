"""The fields of a variable in a NetCDF file, whatever the order and names of its dimensions."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import xarray as xr

from ampt._base.errors import AmptError
from ampt._tools.gridded import dimensions as dims
from ampt._tools.gridded.clock import Clock
from ampt._tools.gridded.fields import Index, Stack, When
from ampt._tools.gridded.files import File
from ampt._tools.gridded.levels import Level
from ampt._tools.gridded.options import Choices
from ampt._tools.gridded.points import Coordinates, Points
from ampt._tools.gridded.slabs import Slabs
from ampt._tools.gridded.times import along, named
from ampt._tools.gridded.values import (
    attribute,
    dimensions,
    is_numeric,
    numbers,
    texts,
    tidy,
)
from ampt._tools.tables import plain_name

_USUAL_ORDER = ("level", "y", "x")
_JOINED_TIMES = "times|xtime|initialtime"  # ncecat gives these a copy for each member

Roles = dict[str, str | None]


@dataclass
class NetcdfFile:
    """An archive, unlike a model's own output, may be laid out like a table, and read like one."""

    file: File
    data: xr.Dataset
    choices: Choices
    is_archive: bool
    grids: Sequence[Coordinates]
    notes: list[str]

    def __post_init__(self) -> None:
        self._points: dict[object, Points] = {}

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates.of(self.file, self.data)

    def roles(self, name: str) -> Roles:
        spanned = dimensions(self.data.variables[name])
        return {d: dims.role_of(self.data, d, self.choices.roles) for d in spanned}

    def member_dimensions(self) -> set[str]:
        told = self.choices.roles
        return {d for d in map(str, self.data.dims) if dims.role_of(self.data, d, told) == "member"}

    def stacks(self, name: str, observation: str | None = None) -> list[Stack]:
        data, variable, roles = self.data, self.data.variables[name], self.roles(name)
        if not is_numeric(variable) or not variable.size:
            raise AmptError(f"{name!r} {'holds text' if variable.size else 'is empty'}.")
        member = next((d for d in roles if roles[d] == "member"), "")
        roles.pop(member, None)
        free = [
            d
            for d, role in roles.items()
            if self.is_archive
            or role not in (*dims.HORIZONTAL, "level")
            or ("time" in d.lower() and d not in self.choices.roles)
        ]
        candidates = along(data, free, but=[name]) | self._same_for_all(roles, member)
        clock = Clock(data, variable, candidates, self.choices, self.is_archive, self.notes)
        space = self._in_usual_order(name, {d: roles[d] for d in roles if d not in clock.sizes})
        sizes = self._sizes(name, space)
        vertical, levels = self._levels(variable, space, [*clock.sizes, *sizes])
        outer = [
            *clock.sizes,
            *(d for d in vertical if d not in clock.sizes),
            *filter(None, [member]),
        ]
        # A NaN that the file does not declare is a gap in an archive, but a model has blown up.
        slabs = Slabs(self.file, variable, outer, sizes, None if self.is_archive else np.inf)
        whole = Stack(
            self.file.path,
            name,
            attribute(variable, "units"),
            self._on(sizes),
            clock.times(name),
            [(level, (k,) if vertical else ()) for k, level in enumerate(levels)],
            self._members(member),
            slabs,
            clock.method,
            clock.calendar,
            clock.epoch,
            member,
        )
        row = self._rows(clock, whole.times, sizes, vertical)
        found = (
            list(self._by_rows(whole, slabs, row, vertical == [row])) if row else [(whole, slabs)]
        )
        if observation:
            beside = self.data.variables[observation]
            for stack, own in found:
                load, units = replace(own, variable=beside), attribute(beside, "units")
                method = stack.method * ("cell_methods" in beside.attrs)
                stack.observed = replace(
                    stack, name=observation, units=units, load=load, method=method
                )
        return [stack for stack, _ in found]

    def _by_rows(
        self, whole: Stack, slabs: Slabs, row: str, has_levels: bool
    ) -> Iterator[tuple[Stack, Slabs]]:
        """Each row has a time of its own. Those of one time and level are the points of a field."""
        self.data = self.data.compute()
        coordinates, axis = Coordinates.of(self.file, self.data), slabs.outer.index(row)
        groups: dict[tuple[When, Index, Level | None], list[int]] = defaultdict(list)
        for when, index in whole.times:
            level = whole.levels[index[axis]][0] if has_levels else None
            groups[when, index[:axis] + index[axis + 1 :], level].append(index[axis])
        variable, outer = self.data.variables[whole.name], [d for d in slabs.outer if d != row]
        for (when, index, level), rows in groups.items():
            own, sizes = coordinates.rows({row: rows}), {row: len(rows), **slabs.sizes}
            are_named = bool(own.find("station", sizes))
            points = Points(self.file.path, sizes, partial(list, [own]), are_stations=are_named)
            load = replace(slabs, variable=variable, outer=outer, sizes=sizes, rows={row: rows})
            levels = [(level, ())] if has_levels else whole.levels
            yield (
                replace(whole, points=points, times=[(when, index)], levels=levels, load=load),
                load,
            )

    def _on(self, sizes: dict[str, int]) -> Points:
        own = self.coordinates
        are_stations = (
            bool(own.find("station", sizes))
            or any(re.fullmatch(f"n?({dims.STATION})s?", plain_name(d)) for d in sizes)
            or (len(sizes) == 1 and attribute(self.data, "featureType").startswith("timeSeries"))
        )
        for maps in (v for v in own.of_kind["latitude"][:1] if v.ndim == 3 and v.shape[0] > 1):
            if maps[0, 0, 0].values != maps[-1, 0, 0].values:
                self.notes.append("warning: the grid moves, but only its first place is used.")
        points = Points(self.file.path, sizes, lambda: [own], self.grids, are_stations=are_stations)
        return self._points.setdefault(tuple(sizes), points)

    def _rows(
        self,
        clock: Clock,
        times: Sequence[tuple[When, Index]],
        sizes: Mapping[str, int],
        vertical: Sequence[str],
    ) -> str:
        """The dimension, if any, along which the times change, but also the station or level."""
        labelled = {d for v in self.coordinates.of_kind["station"] for d in v.dims} | {*vertical}
        repeats = not sizes and len({when for when, _ in times}) < len(times)
        rows = (d for d, size in clock.sizes.items() if size > 1 and (d in labelled or repeats))
        return next(rows, "") if self.is_archive else ""

    def _members(self, dimension: str) -> list[tuple[str, Index]]:
        """Without labels that tell them apart, they count from 0."""
        if not dimension:
            scalars = along(self.data, ())
            found = named(scalars, dims.MEMBER)[:1]
            return [(str(texts(scalars[found[0]])).removesuffix(".0") if found else "", ())]
        labels = texts(self.data[dimension].variable).tolist()
        if len({*labels} - {""}) < len(labels):
            labels = range(len(labels))
        return [(str(label).removesuffix(".0"), (n,)) for n, label in enumerate(labels)]

    def _same_for_all(self, roles: Roles, member: str) -> dict[str, xr.Variable]:
        candidates = along(self.data, [*roles, member])
        common = {}
        for name in named(candidates, _JOINED_TIMES):
            if member in (variable := candidates[name]).dims:
                common[name] = variable.isel({member: 0})
                if (variable != common[name]).any():
                    raise AmptError(f"{name!r} is not the same for all members.")
        return common

    def _in_usual_order(self, name: str, roles: Roles) -> Roles:
        """Three dimensions are (level, y, x), as CF advises, unless one of them says otherwise."""
        usual: Roles = dict(zip(roles, _USUAL_ORDER, strict=False))
        if self.is_archive or len(roles) != 3 or roles == usual:
            return roles
        if any(roles[d] not in (None, usual[d]) for d in roles):
            return roles
        self.notes.append(
            f"The dimensions ({', '.join(roles)}) of {name!r} were taken as (level, y, x). "
            "If they are not, pass --dimension."
        )
        return usual

    def _sizes(self, name: str, roles: Roles) -> dict[str, int]:
        """Those of the points. In an archive, a dimension without a role may be the cases' own."""
        long = {d: role for d, role in roles.items() if self.data.sizes[d] > 1}
        for dimension, role in long.items():
            if role in ("member", "start", "lead", "time"):
                what = "also holds members" if role == "member" else "has no coordinate"
                raise AmptError(f"the dimension {dimension!r} of {name!r} {what}.")
        places = [d for d in long if long[d] != "level"]
        clear = [d for d in places if not long[d] and re.fullmatch("times?", plain_name(d))]
        if self.is_archive:
            stations = {d for v in self.coordinates.of_kind["station"] for d in v.dims}
            clear += [d for d in places if len(places) == 1 or (d in stations and not long[d])]
        dims.refuse_unclear(name, {d: long[d] for d in long if d not in clear}, self.choices.roles)
        return {
            d: self.data.sizes[d]
            for role in (None, *dims.HORIZONTAL)
            for d in roles
            if roles[d] == role and (role or d in long)
        }

    def _levels(
        self, variable: xr.Variable, roles: Roles, others: Sequence[str]
    ) -> tuple[list[str], Sequence[Level | None]]:
        """The vertical dimension, if there is one, and the levels along it."""
        data = self.data
        vertical = [d for d in roles if roles[d] == "level"]
        for dimension in sorted(vertical, key=lambda d: -data.sizes[d]):
            if (coordinate := dims.coordinate_of_levels(data, dimension)) is not None:
                return [dimension], _levels_of(dimension, coordinate)
            if (count := data.sizes[dimension]) > 1:
                self.notes.append(f"{dimension!r} has no coordinate, so its levels count from 1.")
                counted = (
                    Level("model", k, k, "", dimension, True, count) for k in range(1, count + 1)
                )
                return [dimension], list(counted)
        # A height along the stations' dimension is their elevation, and a lone pressure may be a
        # constant of the model. So only a plain name, or the variable's own word, makes a level.
        listed = attribute(variable, "coordinates").split()
        for name, v in along(data, [d for d in others if self.is_archive]).items():
            is_level = dims.is_called(name, v, dims.LEVEL) or (name in listed and not v.ndim)
            if is_level and v is not variable and is_numeric(v) and dims.is_vertical(name, v):
                if not v.ndim:
                    return [], _levels_of(name, v)
                if v.ndim == 1 and v.dims[0] not in roles:
                    return [str(v.dims[0])], _levels_of(name, v)
        return [], [None]


def _levels_of(name: str, coordinate: xr.Variable) -> list[Level]:
    values, units = tidy(numbers(coordinate)).ravel(), attribute(coordinate, "units")
    is_run = len(values) > 1 and np.all(np.abs(np.diff(values)) == 1) and not values[0] % 1
    kind = "model" if is_run else ""
    if units.lower().endswith("m") and attribute(coordinate, "positive").lower() == "down":
        kind = "depth"
    return [Level.of(x, units, name, kind, is_axis=coordinate.ndim > 0) for x in values.tolist()]
