"""The tendencies that `collect` has been handed, until a renewal takes them. C holds the memory."""

import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ampt._base import AmptError, Singles
from ampt._geometry.protocol import Geometry
from ampt._kernels import ffi, lib
from ampt._parallel import Team
from ampt._plan import Plan, Term
from ampt._storage import Progress, Saved, SharedFile


class Moment(NamedTuple):
    """Of a renewal."""

    time: float
    none_yet: bool  # the host has said that it has nothing to collect so far
    anew: bool  # after a digital filter


class CollectedTendencies:
    """`entries` has one `collected_tendency` of gate.h for each of the `terms`."""

    def __init__(self, team: Team, geometry: Geometry, plan: Plan) -> None:
        self._team, self._geometry, self._fields = team, geometry, plan.fields
        self.terms = [term for term in plan.terms.values() if term.is_averaged]
        self.entries = ffi.new("collected_tendency[]", len(self.terms))
        weakref.finalize(self, _free, self.entries).atexit = False
        self._entries = dict(zip(self.terms, self.entries, strict=True))
        self._owned = np.broadcast_to(
            True if geometry.owned is None else geometry.owned[:, :, 0], geometry.shape
        )
        self._taken_at: dict[Term, float] = {}
        self._began_with_none = False

    def in_place_of_missing(
        self, passed: Mapping[str, Any], terms: Sequence[Term], layers: int, moment: Moment
    ) -> dict[str, Any]:
        """`passed`, with the tendencies of those `terms` that it lacks."""
        names = {name.lower() for name, own in passed.items() if own is not None}
        found = {
            term.tendency: self._as_passed(term, values)
            for term in terms
            if names.isdisjoint(term.tendencies)
            if (values := self._for_renewal(term, layers, moment)) is not None
        }
        return {**passed, **found}

    def forget(self, terms: Sequence[Term], moment: Moment) -> None:
        """After the renewal of these. Any view of their memory is then void."""
        self._began_with_none |= moment.none_yet
        for term in terms:
            if (entry := self._entries[term]).depth or self._began_with_none:
                self._taken_at[term] = moment.time
            lib.free_tendency(ffi.addressof(entry))

    def save(self) -> Saved:
        """Only those that are whole."""
        depths, stored = dict(self._whole()), []
        for term, depth in depths.items():
            values = self._values(term)
            if values is None:  # this rank has no columns
                values = np.zeros((*self._geometry.shape, depth), np.float32)
            stored.append(self._geometry.stored(*_variable(term, depth), values))
        return {"collected": {t.name: n for t, n in depths.items()}} if depths else {}, stored

    def restore(self, progress: Progress, file: SharedFile) -> None:
        ni, nj = self._geometry.shape
        for term, entry in self._entries.items():
            if depth := progress.get("collected", {}).get(term.name):
                values = self._geometry.load(file, *_variable(term, depth), "f4")
                if not ni * nj:  # only now, since a rank without columns must join in the load
                    continue
                if not lib.allocate_tendency(ffi.addressof(entry), (ni, nj), depth, (0, 1, 2)):
                    raise MemoryError
                np.copyto(_view(entry, (ni, nj)), values[:ni, :nj])

    def _as_passed(self, term: Term, values: Singles) -> Singles:
        values = values[:, :, 0] if self._fields[term.field].is_surface else values
        return values if self._geometry.indices == 2 else values[:, 0]

    def _for_renewal(self, term: Term, layers: int, moment: Moment) -> Singles | None:
        """Zeros stand in at the start, and in a retry: only a scaling of zero is due twice."""
        begins_again = moment.anew and self._began_with_none
        if (values := self._values(term)) is not None and not begins_again:
            for i, j in self._gaps(values)[:1].tolist():
                raise AmptError(
                    f"'{term.tendency}' has not been collected at "
                    f"{self._geometry.locate(i, j, 0)}. Collect all of the rank's columns."
                )
            return values
        is_retry, depth = (
            self._taken_at.get(term) == moment.time,
            self._fields[term.field].depth(layers),
        )
        is_zero = moment.none_yet or begins_again or is_retry or not self._owned.any()
        if not is_zero or not (depth or 0 in self._geometry.shape):
            return None
        return np.broadcast_to(np.float32(0), (*self._geometry.shape, depth))

    def _values(self, term: Term) -> Singles | None:
        entry = self._entries[term]
        return _view(entry, self._geometry.shape) if entry.depth else None

    def _gaps(self, values: Singles) -> Any:
        return np.argwhere((values[:, :, 0].view(np.uint32) == lib.NOT_COLLECTED) & self._owned)

    def _whole(self) -> Iterator[tuple[Term, int]]:
        """With their numbers of levels. Collective."""
        own = np.zeros((len(self.terms), 2), np.int64)
        for row, term in zip(own, self.terms, strict=True):
            values = self._values(term)
            row[:] = (
                (0, self._owned.any())
                if values is None
                else (values.shape[2], len(self._gaps(values)))
            )
        everywhere = self._team.maximum(own).tolist() if self.terms else []
        for term, (depth, gaps) in zip(self.terms, everywhere, strict=True):
            if depth and not gaps:
                yield term, depth


def _view(entry: Any, columns: tuple[int, int]) -> Singles:
    shape = (*columns, entry.depth)
    memory = ffi.buffer(entry.values.data, 4 * int(np.prod(shape)))
    return np.ndarray(shape, np.float32, memory, strides=tuple(entry.values.stride))


def _variable(term: Term, depth: int) -> tuple[str, dict[str, int]]:
    return f"collected.{term.name}", {f"{term.field}.collected_level": depth}


def _free(entries: Any) -> None:
    for entry in entries:
        lib.free_tendency(ffi.addressof(entry))
