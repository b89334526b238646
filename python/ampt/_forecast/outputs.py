"""What `get` offers, as of the last step."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ampt._base import AmptError, Array, Doubles
from ampt._forecast.state import State
from ampt._geometry.protocol import Geometry
from ampt._host.field import array_of
from ampt._host.layout import host_view, require_writable, stagger_of
from ampt._plan.plan import Plan, Term, with_process
from ampt._schemes.factors import parameter_factor
from ampt._schemes.perturbations import Perturbations
from ampt._settings import FieldSettings
from ampt._settings.kinds import quoted, suggestion

Maker = tuple[Callable[..., Array], Any]  # a method of Outputs, and its argument


class Outputs:
    """Each maker returns [i, j] or [i, j, level], with the extra faces.

    They are unbound, because a reference cycle would keep the memory after `finalize`.
    """

    def __init__(
        self, geometry: Geometry, plan: Plan, state: State, schemes: Perturbations
    ) -> None:
        self._geometry, self._plan, config = geometry, plan, plan.config
        self._schedule, self._kept, self._patterns, self._scalings, _ = state
        self._additive, self._sppt = schemes.additive, schemes.sppt
        self._begin_time, self._is_control = config.begin_time, config.scaling_mode == "record"
        makers: dict[str, Maker] = {}
        for term in plan.terms.values():
            field, process = term.field, term.process
            makers[with_process(f"{field}_pattern", process)] = (Outputs._pattern, term.name)
            makers[with_process(f"{field}_scaling", process)] = (Outputs._scaling, term)
            makers[with_process(f"{field}_perturbation", process)] = (Outputs._perturbation, [term])
            makers[f"{field}_perturbation"] = (Outputs._perturbation, plan.fields[field].terms)
        for process in self._sppt:
            makers[with_process("sppt_pattern", process)] = (Outputs._sppt_pattern, process)
            makers[with_process("sppt_factor", process)] = (Outputs._sppt_factor, process)
        self._extra: dict[str, Maker] = {}  # these need no step
        for name in config.patterns:
            self._extra[f"{name}_pattern"] = (Outputs._pattern, name)
            self._extra[f"{name}_factor"] = (Outputs._factor, config.field(name))
        self._makers = makers | self._extra

    def get(self, name: Any, stagger: Any) -> Doubles:
        face, (ni, nj) = stagger_of(name, stagger, self._geometry), self._geometry.shape
        values, shape = self._make(name), (ni + (face == "x"), nj + (face == "y"))
        out = np.zeros((*shape, *values.shape[2:]), order="F")
        if ni and nj:
            self._copy(np.atleast_3d(values), np.atleast_3d(out))
        return out if self._geometry.indices == 2 else out[:, 0]

    def fill(self, name: Any, out: Any) -> None:
        """A 2-D pattern may also be asked for on every level."""
        values = self._make(name)
        depths: tuple[int, ...] | None = values.shape[2:]
        if values.ndim == 3 and self._lacks_layers(name):
            values, depths = values[:, :, :1], ()
        elif values.ndim == 2:
            values = values[:, :, None]
            depths = () if np.ndim(array_of(out)) > self._geometry.indices else None
        view = host_view(name, out, self._geometry, depths)
        if 0 not in self._geometry.shape:
            require_writable(name, view)
            self._copy(values, view)

    def _lacks_layers(self, name: Any) -> bool:
        field, _, what = str(name).strip().lower().rpartition("_")
        own = self._plan.fields.get(field) if what != "pattern" else None
        return own is not None and not own.depth(self._kept.layers)

    def _copy(self, values: Array, out: Array) -> None:
        out[...] = values[: out.shape[0], : out.shape[1]]
        if self._geometry.owned is not None:
            out[~self._geometry.owned[:, :, 0]] = 0

    def _make(self, name: Any) -> Array:
        key = str(name).strip().lower()
        if key not in self._makers:
            hint = suggestion(key, list(self._makers))
            if key in ("p_pattern", "p_scaling", "p_perturbation"):
                hint = " Pressure follows from the temperature's perturbation."
            raise AmptError(
                f"there is no '{name}'.{hint} "
                f"These settings offer: {quoted(list(self._makers)) or 'nothing'}."
            )
        if self._schedule.time is None and key not in self._extra:
            raise AmptError(f"'{key}' is that of the last step, and there has been none.")
        with np.errstate(all="ignore"):
            maker, argument = self._makers[key]
            return maker(self, argument)

    def _pattern(self, name: str) -> Array:
        pattern = self._patterns[name]
        values = pattern.blend(pattern.at_columns())
        return values if pattern.generator.lattice.three_dimensional else values[:, :, 0]

    def _factor(self, own: FieldSettings) -> Array:
        xi = self._pattern(own.name)
        if not self._has_factors():
            return np.ones(xi.shape)
        return parameter_factor(xi, own.distribution, own.stddev, own.clip, own.keep)

    def _sppt_pattern(self, process: str | None) -> Array:
        return self._sppt[process].values[:, :, 0]

    def _sppt_factor(self, process: str | None) -> Array:
        """1 + taper · pattern, by which the tendency is multiplied."""
        taper = self._plan.sppt_taper * self._has_factors()
        return np.asarray(1 + taper[:, None, None] * self._sppt[process].values.T).T

    def _has_factors(self) -> bool:
        return (self._schedule.time or 0.0) >= self._begin_time and not self._is_control

    def _scaling(self, term: Term) -> Array:
        scaling = self._scalings.in_force(term)
        values = np.broadcast_to(0.0 if scaling is None else scaling, self._shape(term))
        return self._where_perturbed(term, values)

    def _perturbation(self, terms: Sequence[Term]) -> Array:
        field, shape = self._plan.fields[terms[0].field], self._shape(terms[0])
        if field.amplitude is None or not field.depth(self._kept.layers):
            return np.zeros(shape)  # a control run, or a depth that no array has shown yet
        values = self._additive[field.name].per_second(terms, shape[2])
        return self._where_perturbed(terms[0], values)

    def _shape(self, term: Term) -> tuple[int, int, int]:
        """Until an array has shown an open depth, it is taken to be the least."""
        field = self._plan.fields[term.field]
        least = min(field.depths, default=len(self._geometry.levels))
        return *self._geometry.kept_shape, field.depth(self._kept.layers) or least

    def _where_perturbed(self, term: Term, values: Array) -> Array:
        if (time := self._schedule.time) is not None and time < self._begin_time:
            return np.zeros(values.shape)
        counted = self._kept.masks.get(term.field)
        return values if counted is None else np.where(counted, values, 0.0)
