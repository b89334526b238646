"""The names of the host's arrays: those that the settings know, and the slips that are refused."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

from ampt._base import AmptError
from ampt._kernels import ffi, lib
from ampt._plan import FieldKind, FieldPlan, Need, Plan, Role
from ampt._plan.needs import needs_of_step

_ON_THE_SURFACE = (Role.LAND, Role.WILTING_POINT, Role.FIELD_CAPACITY)
_OPTIONAL = ("p_ref", "theta_ref", "qv_sat")
_OPTIONAL_ENDINGS = ("rate", "mask", "ampt_tend")
_READ_AT_RENEWALS = (Role.AVERAGED, Role.LAYER_MASS)


def has_levels(field: FieldPlan, need: Need) -> bool:
    return not field.is_surface and need.role not in _ON_THE_SURFACE


def optional_names(perturbed: Iterable[str]) -> list[str]:
    return [*_OPTIONAL, *(f"{field}_{end}" for field in perturbed for end in _OPTIONAL_ENDINGS)]


def refuse_near_misses(unused: Iterable[str], perturbed: Iterable[str]) -> None:
    """A misspelt optional name would be ignored, and silently change the result."""
    optional = optional_names(perturbed)
    for name in unused:
        for meant in optional if name not in optional else ():
            if lib.is_near_miss(encoded(name), encoded(meant)):
                raise AmptError(
                    f"'{name}' is not a name that ampt knows. Did you mean '{meant}'? "
                    "If not, leave it out."
                )


def encoded(text: str) -> bytes:
    return text.encode(errors="replace").replace(b"\0", b"?")


class NamesInC:
    """The plan's needs as the tables of gate.h, for the calls that enter no Python."""

    def __init__(self, plan: Plan) -> None:
        self._texts: list[Any] = []  # which the tables point to
        self._fields, needs = list(plan.fields), needs_of_step(plan, initial=True)
        # A field may be called 'qv_mask', and is then no mask.
        others = {need.name for need in needs if need.role is not Role.MASK}
        self._left_out = {n for n in needs if n.role is Role.MASK and n.name in others}
        uses = {need.name: need for need in needs if need not in self._left_out}
        for need in needs:  # those that only decide whether another is needed
            uses |= {name: need for name in (*need.beside, *need.unless) if name not in uses}
        self.numbers = {name: number for number, name in enumerate(uses)}
        self.known = ffi.new("known_name[]", [self._known(plan, *use) for use in uses.items()])
        written = [field.name for field in plan.fields.values() if field.is_written]
        self.optional = ffi.new("char *[]", list(map(self._text, optional_names(written))))
        self.ordinary = self._needs(needs_of_step(plan, initial=False))
        self.with_initial = self._needs(needs)

    def _known(self, plan: Plan, name: str, need: Need) -> dict[str, Any]:
        return {
            "text": self._text(name),
            "length": len(encoded(name)),
            "field": self._fields.index(need.field),
            "has_levels": has_levels(plan.fields[need.field], need),
            "is_mask": need.role in (Role.MASK, Role.LAND),
            "may_be_flat": need.role is Role.MASK,
            "may_stagger": plan.fields[need.field].kind is FieldKind.PLAIN,
        }

    def _needs(self, needs: Sequence[Need]) -> Any:
        used = [n for n in needs if n.role not in _READ_AT_RENEWALS and n not in self._left_out]
        used = sorted(dict.fromkeys(used), key=attrgetter("role"))
        entries = [
            {
                "name": self.numbers[need.name],
                "field": self._fields.index(need.field),
                "role": getattr(lib, need.role.name),
                "beside": self._two_numbers(need.beside),
                "unless": self._two_numbers(need.unless),
                "reason": self._text(need.reason) if need.reason else ffi.NULL,
            }
            for need in sorted(used, key=lambda need: self._fields.index(need.field))
        ]
        return ffi.new("array_need[]", entries)

    def _two_numbers(self, names: Sequence[str]) -> list[int]:
        return [self.numbers[name] for name in names] + [-1] * (2 - len(names))

    def _text(self, text: str) -> Any:
        self._texts.append(ffi.new("char[]", encoded(text)))
        return self._texts[-1]
