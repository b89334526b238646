"""Which arrays each field needs, and why. The checks and `ampt_needs` both read these rules."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from ampt._plan.plan import FieldKind, FieldPlan, Need, Plan, Role, Term, with_process
from ampt._settings import Config


class Air(NamedTuple):
    """What ties temperature, humidity and pressure together."""

    temperature: str | None  # the one that is written
    needs_saturation: bool
    perturbs_pressure: bool


def needs_of_step(plan: Plan, *, initial: bool) -> list[Need]:
    """A field that gets nothing but an initial perturbation is needed only until then."""
    return [n for f in plan.fields.values() for n in (f.initial_needs if initial else f.step_needs)]


def needs_of_renew(plan: Plan, averaged: Iterable[Term]) -> list[Need]:
    """For a call that changes no array. The tendencies that it averages must be passed."""
    unless = ", unless ampt_collect has kept it"
    due = [need for term in averaged for need in _averaged(term, _size(term.field) + unless)]
    return due + [need for field in plan.fields.values() for need in field.renew_needs]


def step_needs(field: FieldPlan, air: Air, config: Config) -> Iterator[Need]:
    name, rate, need = field.name, f"{field.name}_rate", partial(Need, field.name)
    averaged = [term for term in field.terms if term.is_averaged]
    if field.is_written:
        yield need(Role.PERTURBED, name, f"perturbing '{name}'", unless=(rate,))
        yield need(Role.PERTURBED, rate)
        yield need(Role.MASK, f"{name}_mask")
        yield from _for_limits(field, config)
    for tendency in field.multiplied:
        yield need(Role.MULTIPLIED, tendency, _size(name))
    for term in averaged:
        yield from _averaged(term, _size(name))
    if field.kind.in_soil and (field.is_written or averaged):
        yield need(Role.LAND, "land", "the soil")
    if averaged or field.multiplied or field.has_rate:
        yield from _kept_at_renewals(field)
    elif field.terms:  # a control with a fixed amplitude needs them for `get` alone
        yield from (own._replace(reason="") for own in _kept_at_renewals(field))
    yield from _for_air(field, air)


def renew_needs(field: FieldPlan) -> Iterator[Need]:
    """A tendency whose scaling is not due only shows the field's layout."""
    if not field.terms:
        yield from _kept_at_renewals(field) if field.is_corrected else ()
        return
    name, tendencies = field.name, tuple(own for term in field.terms for own in term.tendencies)
    for term in field.terms:
        yield from _averaged(term, "")
    if (
        field.has_open_depth
        and field.terms[0].settings.has_fixed_amplitude
        and not field.is_corrected
    ):
        reason = f"its number of layers, unless '{field.terms[0].tendency}' is passed"
        yield Need(name, Role.STATE, name, reason, unless=tendencies)
    yield from _kept_at_renewals(field)


def _averaged(term: Term, reason: str) -> Iterator[Need]:
    need = partial(Need, term.field, Role.AVERAGED, read="with its scaling")
    yield need(term.tendency, reason, unless=term.tendencies[:-1])
    yield from map(need, term.tendencies[:-1])


def _kept_at_renewals(field: FieldPlan) -> Iterator[Need]:
    """For the scalings, conservation and `get`."""
    need = partial(Need, field.name, read="at renewals")
    yield need(Role.MASK, f"{field.name}_mask")
    if field.kind.in_soil:
        yield need(Role.LAND, "land", "the soil")
    if field.conserve == "column":
        yield need(Role.LAYER_MASS, "layer_mass", f"conserve = 'column' of '{field.name}'")


def _for_limits(field: FieldPlan, config: Config) -> Iterator[Need]:
    """A bound that the user has not chosen holds only if the field is passed."""
    name, own = field.name, config.overrides.get(field.name, {})
    is_chosen = own.get("lower_bound") is not None or own.get("upper_bound") is not None
    if field.bounds:
        yield from _state(field, f"the bounds of '{name}'" if is_chosen else "")
    if field.kind is FieldKind.HUMIDITY:
        yield from _state(field, "the humidity limits")
    if field.kind is FieldKind.SOIL_WATER:
        reason = "the limits of soil water"
        yield from _state(field, reason)
        yield Need(name, Role.WILTING_POINT, "wilting_point", reason)
        yield Need(name, Role.FIELD_CAPACITY, "field_capacity", reason)
    if field.bounds or field.kind.has_physical_limits:
        is_optional = not (is_chosen or field.kind.has_physical_limits)
        net, beside = f"{name}_tend", (f"{name}_rate", *[name] * is_optional)
        yield Need(name, Role.HOST_TENDENCY, net, "", beside)
        for process in config.processes:
            yield Need(name, Role.HOST_TENDENCY, with_process(net, process), "", beside, (net,))


def _for_air(field: FieldPlan, air: Air) -> Iterator[Need]:
    kind, saturation = field.kind, "saturation, unless 'qv_sat' is passed"
    if kind is FieldKind.HUMIDITY and air.needs_saturation:
        yield from _state(field, "the humidity limits")
        yield Need(field.name, Role.SATURATION, "qv_sat")
    elif kind is FieldKind.PRESSURE or field.name == air.temperature:
        if air.needs_saturation:
            yield from _state(field, saturation, "qv_sat")
        if air.perturbs_pressure:
            yield from _state(field, "the pressure perturbation")
    elif kind.is_temperature and air.needs_saturation:  # whichever is passed, and 't' if both are
        if kind is FieldKind.TEMPERATURE:
            yield from _state(field, "", "qv_sat")
            yield from _state(field, saturation, "qv_sat", "theta")
        else:
            yield from _state(field, "", "qv_sat", "t")


def _state(field: FieldPlan, reason: str, *unless: str) -> Iterator[Need]:
    """The field's value, with what goes with it."""
    name, beside = field.name, () if reason else (field.name,)
    yield Need(name, Role.STATE, name, reason, (), unless)
    yield Need(name, Role.MASK, f"{name}_mask", "", beside, unless)
    if field.kind in (FieldKind.PRESSURE, FieldKind.POTENTIAL_TEMPERATURE):
        yield Need(name, Role.REFERENCE, f"{name}_ref", "", beside, unless)


def _size(field: str) -> str:
    return f"the size of the perturbation of '{field}'"
