"""What `get` offers, as of the last step."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ampt._base import AmptError, Array, Doubles, Singles
from ampt._base.arrays import empty_in_order, memory_order
from ampt._forecast.for_devices import RATE_PARTS, fill_list, list_of
from ampt._forecast.state import State
from ampt._geometry.protocol import Geometry
from ampt._host.field import array_of, require_numpy
from ampt._host.layout import host_view, in_order_of, require_writable, stagger_of
from ampt._log.log import Log
from ampt._patterns.pattern import Mixture
from ampt._plan.plan import FieldPlan, Plan, Term, with_process
from ampt._schemes.factors import ONE_PLUS, tapered_law
from ampt._schemes.output import Output, summed
from ampt._schemes.perturbations import Perturbations
from ampt._settings import FieldSettings
from ampt._settings.kinds import quoted, suggestion

T = TypeVar("T")
Order = Sequence[int]  # of the axes of the host's array in memory, fastest first
Make = Callable[[Order], Output]


class Offer(NamedTuple):
    depths: tuple[int, ...]  # empty for a 2-D array
    make: Make


Maker = tuple[Callable[..., Offer], Any]  # a method of Outputs, and its argument


class Outputs:
    """There is a maker for each name.

    They are unbound, because a reference cycle would keep the memory after `finalize`.
    """

    def __init__(
        self,
        geometry: Geometry,
        plan: Plan,
        state: State,
        schemes: Perturbations,
        log: Log,
        delay: float,
    ) -> None:
        self._log, self._delay = log, delay
        self._geometry, self._plan, config = geometry, plan, plan.config
        self._schedule, self._kept, self._patterns, self._scalings, *_ = state
        self._rated, self._sppt, self._asked_for = (
            schemes.rated,
            schemes.sppt,
            schemes.asked_for,
        )
        self._is_linear = config.time_interpolation == "linear"
        self._is_control = config.scaling_mode == "record"
        makers: dict[str, Maker] = {}
        for term in plan.terms.values():
            field, process = term.field, term.process
            makers[with_process(f"{field}_pattern", process)] = (Outputs._term_pattern, term)
            makers[with_process(f"{field}_scaling", process)] = (Outputs._scaling, term)
            makers[with_process(f"{field}_perturbation", process)] = (Outputs._perturbation, term)
        for own in (own for own in plan.fields.values() if own.terms or own.has_rate):
            makers[f"{own.name}_perturbation"] = (Outputs._perturbation, own)
        for process in self._sppt:
            makers[with_process("sppt_pattern", process)] = (Outputs._sppt_pattern, process)
            makers[with_process("sppt_factor", process)] = (Outputs._sppt_factor, process)
        self._extra: dict[str, Maker] = {}  # these need no step
        self._laws = {
            name: tapered_law(config.field(name), plan.factor_tapers.get(name))
            for name in config.patterns
        }
        for name in config.patterns:
            self._extra[f"{name}_pattern"] = (Outputs._extra_pattern, config.field(name))
            self._extra[f"{name}_factor"] = (Outputs._factor, config.field(name))
        self._listed, self._schemes = list(makers | self._extra), schemes
        self._makers = self._for_devices() | makers | self._extra

    def get(self, name: Any, stagger: Any, axes: Any) -> Doubles:
        if (numbers := self._list(name)) is not None:
            return numbers
        face, (ni, nj) = stagger_of(name, stagger, self._geometry), self._geometry.shape
        depths, make = self._find(name)
        shape = (ni + (face == "x"), nj + (face == "y"), *depths)
        out = (np.empty if ni and nj else np.zeros)(shape, order="F")
        if ni and nj:
            self._write(make, np.atleast_3d(out))
        indices = self._geometry.indices
        return in_order_of(name, axes, out if indices == 2 else out[:, 0], indices)

    def fill(self, name: Any, out: Any) -> None:
        """A 2-D pattern may also be asked for on every level."""
        require_numpy(name, out)
        if (numbers := self._list(name)) is not None:
            fill_list(name, numbers, out)
            return
        found = self._find(name)
        depths: tuple[int, ...] | None = found.depths
        if found.depths and self._lacks_layers(name):
            depths = ()
        elif not found.depths:
            depths = () if np.ndim(array_of(out)) > self._geometry.indices else None
        view = host_view(name, out, self._geometry, depths)
        if 0 not in self._geometry.shape:
            require_writable(name, view)
            self._write(found.make, view)

    def _for_devices(self) -> dict[str, Maker]:
        makers: dict[str, Maker] = {
            with_process("sppt_snapshots", process): (Outputs._sppt_snapshots, process)
            for process in self._sppt
        }
        for name, (number, part) in product(self._rated, enumerate(RATE_PARTS)):
            makers[f"{name}_{part}"] = (Outputs._part_of_rate, (self._plan.fields[name], number))
        return makers

    def _list(self, name: Any) -> Doubles | None:
        key, time = str(name).strip().lower(), self._schedule.time
        is_active = time is not None and self._plan.is_active(time)
        if key in self._makers:
            return None
        if key == "delay":
            return np.array([self._delay])
        if key.endswith("_rule"):
            self._log.serves_device()
        return list_of(key, self._plan, self._schemes, is_active=is_active)

    def _lacks_layers(self, name: Any) -> bool:
        field, _, what = str(name).strip().lower().rpartition("_")
        own = self._plan.fields.get(field) if what != "pattern" else None
        return own is not None and not own.depth(self._kept.layers)

    @np.errstate(all="ignore")
    def _write(self, make: Make, out: Array) -> None:
        output = make(memory_order(out))
        if output.counted is None:  # a mask leaves out the halos anyway
            output = output._replace(counted=self._geometry.owned)
        output.write(out)

    def _find(self, name: Any) -> Offer:
        key = str(name).strip().lower()
        if key not in self._makers:
            hint = suggestion(key, self._listed)
            if key in ("p_pattern", "p_scaling", "p_perturbation"):
                hint = " Pressure follows from the temperature's perturbation."
            raise AmptError(
                f"there is no '{name}'.{hint} "
                f"These settings offer: {quoted(self._listed) or 'nothing'}."
            )
        if self._schedule.time is None and key not in self._extra:
            raise AmptError(f"'{key}' is that of the last step, and there has been none.")
        maker, argument = self._makers[key]
        return maker(self, argument)

    def _until_next_advance(self, key: object, make: Callable[[], T]) -> T:
        """A host may ask on every step, and interpolating costs more than a copy."""
        if key not in self._asked_for:
            self._asked_for[key] = make()
        kept: T = self._asked_for[key]
        return kept

    def _term_pattern(self, term: Term) -> Offer:
        field = self._plan.fields[term.field]
        return self._pattern(term.name, is_flat=field.is_surface or field.kind.in_soil)

    def _extra_pattern(self, own: FieldSettings) -> Offer:
        return self._pattern(own.name, is_flat=own.position == "surface")

    def _pattern(self, name: str, *, is_flat: bool) -> Offer:
        lattices = [own.generator.lattice for own in self._patterns.mixed[name]]
        depths = tuple(own.levels for own in lattices if own.three_dimensional and not is_flat)
        return Offer(
            depths[:1], lambda order: self._until_next_move(name, partial(self._sum, name, order))
        )

    def _sum(self, name: str, order: Order) -> Output:
        """Of a pattern's scales, each of which has its own weights in time."""
        parts = [
            Output(self._snapshots(own, order), own.weights if own.ahead else None)
            for own in self._patterns.mixed[name]
        ]
        return parts[0] if len(parts) == 1 else summed(parts, order)

    def _snapshots(self, pattern: Mixture, order: Order) -> list[Singles]:
        if not pattern.ahead:  # what is made of them is kept instead
            return pattern.at_columns(order)
        return self._until_next_advance(pattern, lambda: pattern.at_columns(order))

    def _until_next_move(self, key: object, make: Callable[[], T]) -> T:
        return make() if self._is_linear else self._until_next_advance(key, make)

    def _factor(self, own: FieldSettings) -> Offer:
        taper, law = self._plan.factor_tapers.get(own.name), self._laws[own.name]
        depths = self._extra_pattern(own).depths if taper is None else (len(taper),)

        def made(order: Order) -> Output:
            xi = self._sum(own.name, order)._replace(law=law)
            if self._is_linear and depths:
                return xi
            # In 2-D once, though it may be asked for on every level.
            factor = empty_in_order((*xi.values[0].shape[:2], *(depths or [1])), order, np.float64)
            xi.write(factor)
            return Output([factor])

        if not self._has_factors():
            return Offer(depths, lambda _: _constant(1.0))
        return Offer(depths, lambda order: self._until_next_move(own, partial(made, order)))

    def _sppt_pattern(self, process: str | None) -> Offer:
        return Offer((), lambda _: Output([self._sppt[process].now()]))

    def _sppt_factor(self, process: str | None) -> Offer:
        """1 + taper · pattern, by which the tendency is multiplied."""
        taper = self._plan.sppt_taper[None, None] * self._has_factors()
        factor = self._sppt[process]
        return Offer(taper.shape[2:], lambda _: Output([factor.now()], taper=taper, law=ONE_PLUS))

    def _sppt_snapshots(self, process: str | None) -> Offer:
        snapshots = self._sppt[process].snapshots
        return Offer(snapshots.shape[2:], lambda _: Output([snapshots]))

    def _part_of_rate(self, whose: tuple[FieldPlan, int]) -> Offer:
        """Without its weight or any mask, which may change while it stays the same."""
        field, number = whose
        part = self._rated[field.name].rates[number : number + 1]
        depth = field.depth(self._kept.layers)
        depths = () if field.is_surface else (depth,)
        return Offer(depths, lambda _: Output(part) if part and depth else _constant(0.0))

    def _has_factors(self) -> bool:
        return self._plan.is_active(self._schedule.time or 0.0) and not self._is_control

    def _scaling(self, term: Term) -> Offer:
        def make(order: Order) -> Output:
            scaling = self._until_next_advance(term, lambda: self._scalings.in_force(term, order))
            if scaling is None:
                return _constant(0.0)
            return Output([scaling[None, None] if scaling.ndim == 1 else scaling])

        return self._where_perturbed(self._plan.fields[term.field], make)

    def _perturbation(self, whose: FieldPlan | Term) -> Offer:
        """A field's is the sum of its terms', and of any share of its mean error."""
        field, term = (
            (self._plan.fields[whose.field], whose) if isinstance(whose, Term) else (whose, None)
        )

        def make(_: Order) -> Output:
            if not field.has_rate or not (depth := field.depth(self._kept.layers)):
                return _constant(0.0)  # a control run, or a depth that no array has shown yet
            own = self._rated[field.name]
            products = self._until_next_advance((whose, depth), lambda: own.per_second(term, depth))
            return Output(products, own.weights if products[1:] else None)

        return self._where_perturbed(field, make)

    def _where_perturbed(self, field: FieldPlan, make: Make) -> Offer:
        """Until an array has shown an open depth, it is taken to be the least."""
        time = self._schedule.time
        least = min(field.depths, default=len(self._geometry.levels))
        depths = () if field.is_surface else (field.depth(self._kept.layers) or least,)
        counted = self._kept.masks.get(field.name)
        if time is not None and not self._plan.is_active(time):
            return Offer(depths, lambda _: _constant(0.0))
        return Offer(depths, lambda order: make(order)._replace(counted=counted))


def _constant(value: float) -> Output:
    return Output([np.full((1, 1, 1), value)])
