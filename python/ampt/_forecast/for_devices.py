"""What `get` offers to a host that perturbs on a device: arrays that hold until a renewal, and
short lists of numbers. fortran_bridge/ampt_device.f90.in reads the lists, so they may only grow."""

from typing import Any

import numpy as np

from ampt._base import AmptError, Array, Doubles
from ampt._host.field import array_of
from ampt._plan import FieldKind, Plan
from ampt._schemes.perturbations import Perturbations
from ampt._settings.sppt import reach_of

RATE_PARTS = ("now", "next", "steady")
_OPEN = 1e300  # stands for no bound. A host may be compiled for finite numbers only


def list_of(name: str, plan: Plan, schemes: Perturbations, *, is_active: bool) -> Doubles | None:
    """None if the name is no list's. A field that the settings leave alone has a rule too, so
    that one host serves all members and the control."""
    if name == "sppt_taper":
        return plan.sppt_taper.copy()
    if own := name.endswith("_sppt_taper") and plan.fields.get(name.removesuffix("_sppt_taper")):
        return own.sppt_taper.copy()
    if name == "sppt_rule":
        return _sppt_rule(plan, schemes, is_active)
    field, _, ending = name.rpartition("_")
    return _rule(field, plan, schemes, is_active) if field and ending == "rule" else None


def fill_list(name: str, values: Doubles, out: Any) -> None:
    """A rule fills as much as the array holds, since a later release's may be longer."""
    array: Array = array_of(out)
    if array.ndim != 1 or array.dtype.kind != "f":
        raise AmptError(f"'{name}' is a list of numbers. Pass a real array with one index.")
    if name.endswith("sppt_taper") and len(array) != len(values):
        raise AmptError(f"'{name}' has {len(values)} levels, but the array has {len(array)}.")
    most = np.finfo(array.dtype).max
    array[:] = np.pad(values.clip(-most, most), (0, len(array)))[: len(array)]


def _rule(name: str, plan: Plan, schemes: Perturbations, is_active: bool) -> Doubles:
    """The arrays' edition, their number, the first two's weights, the bounds, whether SPPT
    multiplies the field's tendency, the saturation limiter spares it, and it is perturbed."""
    field, own = plan.fields.get(name), schemes.rated.get(name)
    if field is None or not (field.is_perturbed and is_active):
        return np.array([0, 0, 0, 0, -_OPEN, _OPEN, 0, 0, 0])
    rate = [own.edition, len(own.rates), *own.weights] if own else [0, 0, 0, 0]
    bounds = np.clip(field.bounds or (-_OPEN, _OPEN), -_OPEN, _OPEN)
    is_moist = field.kind.is_temperature or field.kind is FieldKind.HUMIDITY
    flags = bool(field.multiplied), plan.saturation_limiter and is_moist, True
    return np.array([*rate, *bounds, *flags])


def _sppt_rule(plan: Plan, schemes: Perturbations, is_active: bool) -> Doubles:
    """The snapshots' edition, the clip, their number, whether the limit is the logit, and the
    weight of each with its σ. All processes have the same."""
    factors, sppt = list(schemes.sppt.values()), plan.config.sppt
    if not factors:
        return np.zeros(4)
    weights = [
        stddev * weight
        for stddev, pattern in zip(sppt.stddev, factors[0].patterns, strict=True)
        for weight in pattern.weights[: 1 + pattern.ahead]
    ]
    clip = min(reach_of(sppt), _OPEN)
    edition = factors[-1].edition * is_active  # until then there is nothing to fetch
    return np.array([edition, clip, len(weights), sppt.limit == "logit", *weights])
