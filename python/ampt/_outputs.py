"""What `get` offers, as of the last step."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ampt._arrays import Array, Doubles
from ampt._errors import AmptError
from ampt._field import Field
from ampt._grid import tile_shape
from ampt._host.layout import require_writable, stagger_of, tile_view
from ampt._perturbations import Perturbations
from ampt._recipe import Term, with_process
from ampt._settings.kinds import quoted, suggestion
from ampt._state import State

Maker = tuple[Callable[..., Array], Any]  # a method of Outputs, and its argument


class Outputs:
    """Each maker returns [x, y] or [x, y, level], with the extra faces.

    They are unbound, because a reference cycle would keep the memory after `finalize`.
    """

    def __init__(self, state: State, perturbations: Perturbations) -> None:
        self._state, self._perturbations = state, perturbations
        makers: dict[str, Maker] = {}
        for term in state.recipe.terms:
            own: dict[str, Maker] = {
                "pattern": (Outputs._pattern, term.name),
                "scaling": (Outputs._scaling, term),
                "perturbation": (Outputs._perturbation, [term]),
            }
            makers |= {with_process(f"{term.field}_{k}", term.process): v for k, v in own.items()}
            all_terms = [other for other in state.recipe.terms if other.field == term.field]
            makers[f"{term.field}_perturbation"] = (Outputs._perturbation, all_terms)
        for process in perturbations.sppt:
            makers[with_process("sppt_pattern", process)] = (Outputs._sppt_pattern, process)
        self._extra = {f"{name}_pattern": name for name in state.config.patterns}
        self._makers = makers | {k: (Outputs._pattern, v) for k, v in self._extra.items()}

    def get(self, name: Any, stagger: Any) -> Doubles:
        face, (nx, ny) = stagger_of(name, stagger), tile_shape(self._state.grid)
        values, shape = self._make(name), (nx + (face == "x"), ny + (face == "y"))
        if self._state.tiling.empty:
            return np.zeros((*shape, *values.shape[2:]))
        return np.array(values[: shape[0], : shape[1]], dtype=np.float64, order="F")

    def fill(self, name: Any, out: Any) -> None:
        """A 2-D pattern may also be asked for on every level."""
        values = self._make(name)
        array = out.array if isinstance(out, Field) else out
        depths: tuple[int, ...] | None = values.shape[2:]
        if values.ndim == 2:
            values, depths = values[:, :, None], () if np.ndim(array) == 3 else None
        view = tile_view(name, out, tile_shape(self._state.grid), depths)
        if not self._state.tiling.empty:
            require_writable(name, view)
            view[...] = values[: view.shape[0], : view.shape[1]]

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
        if self._state.time is None and key not in self._extra:
            raise AmptError(f"'{key}' is that of the last step, and there has been none.")
        with np.errstate(all="ignore"):
            maker, argument = self._makers[key]
            return maker(self, argument)

    def _pattern(self, name: str) -> Array:
        pattern = self._state.patterns[name]
        values = pattern.blend(pattern.on_tile())
        return values if pattern.generator.lattice.three_dimensional else values[:, :, 0]

    def _sppt_pattern(self, process: str | None) -> Array:
        return self._perturbations.sppt[process].values[:, :, 0]

    def _scaling(self, term: Term) -> Array:
        scaling = self._state.scalings.in_force(term)
        values = np.broadcast_to(0.0 if scaling is None else scaling.T, self._shape(term))
        return self._where_perturbed(term, values)

    def _perturbation(self, terms: list[Term]) -> Array:
        field, shape = self._perturbations.additive.get(terms[0].field), self._shape(terms[0])
        if field is None:  # a control run perturbs nothing
            return np.zeros(shape)
        return self._where_perturbed(
            terms[0], field.per_second(terms, self._state.scalings, shape[2])
        )

    def _shape(self, term: Term) -> tuple[int, int, int]:
        tiling = self._state.tiling
        return len(tiling.columns), len(tiling.rows), self._state.depth(term.field)

    def _where_perturbed(self, term: Term, values: Array) -> Array:
        state = self._state
        if state.time is not None and state.time < state.config.begin_time:
            return np.zeros(values.shape)
        counted = state.counted.get(term.field)
        if counted is None or not counted.size:
            return values
        faces = [(0, n - m) for n, m in zip(values.shape[:2], counted.shape, strict=False)]
        return np.where(np.pad(counted, (*faces, (0, 0)), "edge"), values, 0.0)
