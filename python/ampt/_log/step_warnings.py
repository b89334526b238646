"""Warnings about a step's arrays: they may be right, but more likely hold a slip."""

import math
from collections.abc import Iterator

import numpy as np

from ampt._base import AmptError, Array, Doubles
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import HostArrays, Tendency
from ampt._parallel import Team
from ampt._parallel.exact_sums import level_maxima
from ampt._plan import Plan, Role, Term
from ampt._scaling.averaging import refuse_fill_values
from ampt._schemes.additive import AdditiveField

_ALL_BITS_SET = [2.0**bits - 1 for bits in (8, 16, 32, 64)]  # .true. in some compilers
_LOWEST_CODE = -90  # anything below is a fill value, and rightly counts as false
_MEMORY = 4.0  # time scales over which the correlation is averaged, so that chance averages out
_MIRRORING = 0.6  # damping gives 0.55 or less at the default kappa, and 0.85 in a runaway
_GROWTH = 3.0
_SAMPLED_COLUMNS = 1000


def about_first_arrays(team: Team, plan: Plan, host: HostArrays) -> Iterator[str]:
    """Collective."""
    fields = plan.perturbed_fields
    for name in ("land", *(f"{field.name}_mask" for field in fields)):
        mask = host.owned(name) if name in host.views else np.empty(0)
        if mask.size and host.own_columns is not None:
            mask = mask[host.own_columns[:, :, 0]]
        yield from _about_mask(team, name, mask)
    for name in (field.name for field in fields if field.bounds):
        if name in host.written and not host.names(name, Role.STATE):
            yield (
                f"'{name}' is not passed beside '{name}_rate', so nothing keeps it from going "
                "negative. Pass it too, or set lower_bound = ''."
            )


def _about_mask(team: Team, name: str, mask: Array) -> Iterator[str]:
    """A mask is true from 0.5 up, which may not be what its codes mean. Collective."""
    values = mask[np.isfinite(mask) & (mask > _LOWEST_CODE)].astype(np.float64)
    ends = [
        values.max(initial=0),
        -values.min(initial=1),
        -values[values >= 0.5].min(initial=np.inf),
    ]
    highest, lowest, lowest_true = team.maximum(np.array(ends)) * [1, -1, -1]
    if (highest, lowest, name) == (2, 1, "land"):
        yield (
            "'land' holds 1 and 2, and both count as land. If 2 is water, as in WRF's XLAND, "
            "pass a mask that is 0 there."
        )
    elif lowest <= -1 or (highest >= 2 and not (highest == lowest_true in _ALL_BITS_SET)):
        yield (
            f"'{name}' holds codes from {lowest:g} to {highest:g}. All from 0.5 up count as "
            "true. Pass a mask of 0 and 1."
        )


def sppt_fill_values(team: Team, geometry: Geometry, host: HostArrays) -> Iterator[tuple[str, str]]:
    """Each tendency's name and warning. Under SPPT a fill value harms only its own point, which
    the host may not use, so it is no error. Collective."""
    for need in (need for need in host.taken if need.role is Role.MULTIPLIED):
        tendency = host.tendency(need.field, need.name)
        own = np.nan_to_num(level_maxima(team.threads, tendency.values, tendency.counted))
        try:
            refuse_fill_values(team, geometry, tendency, team.maximum(own.max(keepdims=True))[0])
        except AmptError as error:
            yield need.name, str(error).removeprefix("ampt_step: ")


def moments(tendency: Tendency, field: AdditiveField) -> Doubles:
    """Σ T², Σ δ², Σ Tδ and Σ |T| of tendency and perturbation, on a sample of the columns."""
    if not field.products:  # this rank has no columns
        return np.zeros(4)
    both, (ni, nj) = (tendency.values, field.products[0]), tendency.values.shape[:2]
    step = 1 + math.isqrt(ni * nj // _SAMPLED_COLUMNS)
    sample = np.s_[:ni:step, :nj:step]
    used = True if tendency.counted is None else tendency.counted[sample]
    t, p = (np.where(used, values[sample], 0).astype(np.float64) for values in both)
    return np.array([(t * t).sum(), (p * p).sum(), (t * p).sum(), np.abs(t).sum()])


class FeedbackWatch:
    """Notices a scaling that feeds on itself (the paper's section 2.7.1).

    Physics answers a perturbation with a tendency, which enters the next scaling and so the next
    perturbation. A storm makes a scaling grow too, but its tendency does not mirror our pattern.
    """

    def __init__(self, term: Term) -> None:
        self._name, self._memory = term.name, _MEMORY * term.settings.time_scale
        self._time: float | None = None
        self._correlation = 0.0
        self._size_before = math.inf  # of the tendency, when it began to mirror the perturbation

    def warnings(self, time: float, sums: Doubles) -> Iterator[str]:
        """At each renewal. `sums` are the `moments` of all ranks."""
        tendencies, perturbations, products, size = sums.tolist()
        norm = math.sqrt(tendencies * perturbations)
        correlation = products / norm if norm else 0.0
        elapsed, self._time = 0.0 if self._time is None else time - self._time, time
        weight = -math.expm1(-max(0.0, elapsed) / self._memory)
        self._correlation += weight * (correlation - self._correlation)
        mirrors = min(abs(correlation), abs(self._correlation)) > _MIRRORING
        self._size_before = min(size, self._size_before) if mirrors else size
        if size > _GROWTH * self._size_before:
            yield (
                f"at time = {time:g} the scaling of '{self._name}' feeds on itself: the "
                "tendency mirrors the perturbation, and keeps growing. Lower kappa, set "
                "scaling_max, or replay a control's scaling (scaling_mode = 'replay')."
            )
