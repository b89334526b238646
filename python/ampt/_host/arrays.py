"""All the arrays of one step, checked against the plan, the grid and each other."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import reduce
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ampt._base import AmptError, Array, Singles
from ampt._geometry.protocol import Geometry
from ampt._host.field import Field, array_of, as_numpy, has_numpy_mask, require_numpy
from ampt._host.layout import host_view, require_writable
from ampt._host.names import has_levels, refuse_near_misses
from ampt._parallel import Team
from ampt._plan import FieldKind, Need, Plan, Role, Term

_OVERLAP_EFFORT = 100_000  # the exact test is NP-hard; arrays of real hosts need a few steps


class Tendency(NamedTuple):
    field: str
    name: str
    values: Array  # [i, j, level]
    counted: Array | None  # [i, j, level or 1]. None: all points count


class HostArrays:
    """Views of the host's memory, as [i, j, level]. None may outlive the step.

    `needs` are those of this call. `layers` is the open depth as earlier steps had it, or 0.
    """

    def __init__(
        self,
        fields: Mapping[str, Any],
        needs: Sequence[Need],
        plan: Plan,
        geometry: Geometry,
        layers: int,
    ) -> None:
        given = _by_lower_case_name(fields)
        self._fields, self._geometry, self.layers = plan.fields, geometry, layers
        self.is_empty, self.own_columns = 0 in geometry.shape, geometry.owned
        self.taken = _taken(needs, set(given))
        self._names: dict[tuple[str, Role], dict[str, None]] = {}
        for need in self.taken:
            self._names.setdefault((need.field, need.role), {})[need.name] = None
        self.written = {n.field: n.name for n in self.taken if n.role is Role.PERTURBED}
        known = {*self.written, *(need.name for need in self.taken)}
        self.ignored = [name for name in given if name not in known]
        refuse_near_misses(self.ignored, self.written)
        for name in self.written.values():
            require_numpy(name, given[name])
        given = {
            name: as_numpy(name, given[name]) for name in dict.fromkeys(n.name for n in self.taken)
        }

        self.views: dict[str, Array] = {}
        self.masks: dict[str, Array] = {}
        for need in self.taken:
            if need.role is Role.MASK and need.field not in self.masks:
                mask = self._mask_view(need, given[need.name])
                self.masks[need.field] = self.views[need.name] = mask
            elif need.name not in self.views:
                self.views[need.name] = self._view(need, given[need.name])
        # By field, where not all do: the points that are averaged and perturbed, with any face.
        self.counted: dict[str, Array] = {}
        self._has_agreed = False
        if not self.is_empty:
            self._check_written()
            self._add_numpy_masks(given)
            self._count_points(dict.fromkeys(need.field for need in needs))

    def names(self, field: str, *roles: Role) -> list[str]:
        return [name for role in roles for name in self._names.get((field, role), ())]

    def view(self, field: str, *roles: Role) -> Array | None:
        """The first array that has one of these roles."""
        names = self.names(field, *roles)
        return self.views[names[0]] if names else None

    def lead(self, field: str) -> Array | None:
        """An array that shows how the field lies in the host's memory."""
        return self.view(field, Role.PERTURBED, Role.STATE, Role.MULTIPLIED, Role.AVERAGED)

    def depth(self, field: str) -> int:
        return self._fields[field].depth(self.layers)

    def owned(self, name: str, empty_depth: int = 1) -> Array:
        """Without the extra face of a staggered array."""
        ni, nj = self._geometry.shape
        return np.empty((ni, nj, empty_depth)) if self.is_empty else self.views[name][:ni, :nj]

    def tendency(self, field: str, name: str, empty_depth: int = 1) -> Tendency:
        counted = self.counted.get(field)
        values = self.owned(name, max(empty_depth, 1 if counted is None else counted.shape[2]))
        used = None if counted is None else counted[: values.shape[0], : values.shape[1]]
        return Tendency(field, name, values, used)

    def averaged(self, term: Term, empty_depth: int = 1) -> Tendency:
        """The tendency whose size is the term's scaling."""
        name = next((name for name in term.tendencies if name in self.views), term.tendency)
        return self.tendency(term.field, name, empty_depth)

    def layer_mass(self) -> Singles | None:
        """A checked copy, with 0 where no conserved field counts. None if none needs it."""
        weighted = [need.field for need in self.taken if need.role is Role.LAYER_MASS]
        if not weighted:
            return None
        mass = np.zeros((*self._geometry.shape, self.depth(weighted[0])), np.float32, order="F")
        if self.is_empty:
            return mass
        counted = np.zeros(mass.shape, bool, order="F")
        for field in weighted:
            own = self.counted.get(field)
            counted |= True if own is None else own[: mass.shape[0], : mass.shape[1]]
        np.copyto(mass, self.views["layer_mass"], where=counted)
        if (wrong := counted & ~((mass > 0) & (mass < np.inf))).any():
            i, j, level = np.argwhere(wrong)[0].tolist()
            raise AmptError(
                f"'layer_mass' is {mass[i, j, level]:g} at {self._geometry.locate(i, j, level)}. "
                "Pass each layer's pressure thickness, or its density times its depth, as a "
                "positive number."
            )
        return mass

    def agree_on_masks(self, team: Team) -> None:
        """Gives `counted` the same fields, with as many levels, on all ranks. Collective."""
        if self._has_agreed:
            return
        own, self.counted, self._has_agreed = self.counted, {}, True
        depths = [own[field].shape[2] if field in own else 0 for field in self._fields]
        most = team.maximum(np.array(depths, np.int64)).tolist()
        for field, depth in zip(self._fields, most, strict=True):
            if depth:
                mask = own.get(field, np.ones((*self._geometry.shape, 1), bool))
                self.counted[field] = np.broadcast_to(mask, (*mask.shape[:2], depth))

    def _count_points(self, fields: Iterable[str]) -> None:
        for field in fields:
            if self._fields[field].terms or self._fields[field].multiplied:
                masks = (self.masks.get(field), self.view(field, Role.LAND), self.own_columns)
                if true := [mask >= 0.5 for mask in masks if mask is not None]:
                    self.counted[field] = reduce(np.logical_and, true)

    def _view(self, need: Need, value: Any) -> Array:
        field = self._fields[need.field]
        on_levels = has_levels(field, need)
        view = host_view(
            need.name, value, self._geometry, self._depths(need) if on_levels else None
        )
        if not self.is_empty:
            may_stagger = field.kind is FieldKind.PLAIN and need.role is not Role.LAYER_MASS
            if not may_stagger and view.shape[:2] != self._geometry.shape:
                raise AmptError(
                    f"'{need.name}' cannot be staggered: it belongs to the mass points."
                )
            if field.has_open_depth and on_levels:
                self.layers = view.shape[2]
        return view

    def _mask_view(self, need: Need, value: Any) -> Array:
        is_flat = np.ndim(array_of(value)) == self._geometry.indices
        view = host_view(need.name, value, self._geometry, None if is_flat else self._depths(need))
        own = self.view(need.field, Role.PERTURBED, Role.STATE)
        if not self.is_empty and own is not None and view.shape[:2] != own.shape[:2]:
            raise AmptError(
                f"'{need.name}' and '{need.field}' differ in stagger. Give both the same."
            )
        return view

    def _depths(self, need: Need) -> tuple[int, ...]:
        depth = self.depth(need.field)
        return (depth,) if depth else self._fields[need.field].depths

    def _add_numpy_masks(self, given: Mapping[str, Field]) -> None:
        """A point that is masked in any array of a field counts as false in the field's mask."""
        masked = {name for name in self.views if has_numpy_mask(given[name].array)}
        # An array may have several roles for one field.
        for name, field in dict.fromkeys((n.name, n.field) for n in self.taken if n.name in masked):
            passed = given[name]
            depths = None if passed.array.ndim == self._geometry.indices else ()
            unmasked = replace(passed, array=~np.ma.getmaskarray(passed.array))
            valid = host_view(f"{name}_mask", unmasked, self._geometry, depths)
            self._narrow_mask(field, valid)
            kind = self._fields[field].kind
            sets_saturation = kind.is_temperature or kind is FieldKind.PRESSURE
            if sets_saturation and name != "layer_mass" and "qv_sat" not in self.views:
                self._narrow_mask("qv", valid)

    def _narrow_mask(self, field: str, valid: Array) -> None:
        if (lead := self.lead(field)) is None:
            return
        ni, nj, _ = lead.shape
        valid = valid[:ni, :nj]
        faces = ((0, ni - valid.shape[0]), (0, nj - valid.shape[1]), (0, 0))
        parts = [np.pad(valid, faces, constant_values=True), self.masks.get(field, True)]
        self.masks[field] = reduce(np.logical_and, (np.greater_equal(p, 0.5) for p in parts))

    def _check_written(self) -> None:
        for field, name in self.written.items():
            output = self.views[name]
            tendencies = self.names(field, Role.MULTIPLIED, Role.AVERAGED, Role.HOST_TENDENCY)
            require_writable(name, output)
            for other, view in self.views.items():
                is_own_tendency = name != field and other in tendencies and _same(output, view)
                if other != name and not is_own_tendency and _overlap(output, view):
                    raise AmptError(
                        f"'{name}' and '{other}' share memory, and ampt writes to '{name}'. "
                        "Pass each field its own array."
                    )
            state = self.view(field, Role.STATE)
            if state is not None and np.less(state.shape, output.shape).any():
                raise AmptError(
                    f"'{name}' and '{field}' differ in stagger. The bounds need the field at every "
                    "point that is perturbed."
                )
            for other in self.names(field, Role.MULTIPLIED, Role.HOST_TENDENCY):
                if self.views[other].shape != output.shape:
                    raise AmptError(
                        f"'{name}' and '{other}' differ in stagger. SPPT and the bounds need the "
                        "tendency at every point that is perturbed."
                    )


def _taken(needs: Sequence[Need], given: set[str]) -> list[Need]:
    """The needs that hold and are passed, by role. Refuses a missing array."""
    holding = sorted([need for need in needs if need.holds(given)], key=attrgetter("role"))
    _require({need.name: need.reason for need in holding if need.reason}, given)
    others = {need.name for need in holding if need.role is not Role.MASK}  # a field 'qv_mask'
    return [
        need
        for need in holding
        if need.name in given and (need.role is not Role.MASK or need.name not in others)
    ]


def _same(a: Array, b: Array) -> bool:
    """The same numbers at the same indices, but for an extra face."""
    in_step = all(n == 1 or s == t for n, s, t in zip(a.shape, a.strides, b.strides, strict=True))
    return in_step and a.ctypes.data == b.ctypes.data and a.dtype == b.dtype


def _overlap(a: Array, b: Array) -> bool:
    try:
        return bool(np.shares_memory(a, b, max_work=_OVERLAP_EFFORT))  # type: ignore[arg-type]
    except np.exceptions.TooHardError:
        return False


def _by_lower_case_name(fields: Mapping[str, Any]) -> dict[str, Any]:
    """None stands for an array that is not passed."""
    given: dict[str, Any] = {}
    for name, value in fields.items():
        if value is not None:
            if name.lower() in given:
                raise AmptError(f"'{name.lower()}' is passed twice.")
            given[name.lower()] = value
    return given


def _require(needed: Mapping[str, str], given: Collection[str]) -> None:
    """`needed` holds the reason for each name."""
    missing = [name for name in needed if name not in given]
    if not missing:
        return
    message = f"'{missing[0]}' is missing. It is needed for {needed[missing[0]]}."
    unused = sorted(name for name in given if name not in needed)
    for similar in get_close_matches(missing[0], unused, n=1, cutoff=0.75):
        message += f" Was '{similar}' meant to be it?"
    if "t" in missing and "theta" in unused:
        message += (
            " To perturb 'theta' instead of 't', list it in fields. Drop 'p' from fields if the "
            "host diagnoses its pressure: keep it only where pressure is a prognostic variable."
        )
    if missing[1:]:
        message += f" Also missing: {', '.join(repr(name) for name in missing[1:])}."
    raise AmptError(message)
