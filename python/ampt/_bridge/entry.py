"""The functions of c_api/embedded.h: from C's arguments to a Perturber's methods."""

import gc
import itertools
import os
import sys
import traceback
from collections.abc import Mapping
from functools import partial
from types import TracebackType
from typing import Any

from ampt import AmptError, Perturber
from ampt._base.c_views import address_of
from ampt._bridge.descriptors import read_domain, read_fields
from ampt._bridge.settings import settings_reader
from ampt._forecast import Arguments
from ampt._settings.host import read_host

_SUCCESS = 1
_CALLS = ("init", "step", "renew", "ask", "get", "save", "finalize")


def attach(ffi: Any, lib: Any) -> None:
    """Give libampt its entry points. An exception makes one return 0, with its text stored."""
    calls = _Calls(ffi, lib)
    for call in _CALLS:
        on_error = partial(_store_error, lib, f"ampt_{call}")
        ffi.def_extern(name=f"embedded_{call}", onerror=on_error)(getattr(calls, call))


def _store_error(
    lib: Any, routine: str, kind: type[BaseException], error: Any, trace: TracebackType | None
) -> None:
    if issubclass(kind, AmptError):
        text = str(error)
        if not text.startswith("ampt_"):
            text = f"{routine}: {text}"
    else:
        # The cause comes first, since errmsg may be short.
        details = "".join(traceback.format_exception(kind, error, trace))
        text = f"{routine}: unexpected {kind.__name__}: {error}\n{details}"
        print(text, file=sys.stderr, flush=True)
    lib.store_error(text.encode(errors="backslashreplace"))


class _Perturbers(dict[int, Perturber]):
    """The live perturbers by handle. A handle is never used twice."""

    def __missing__(self, handle: int) -> Perturber:
        raise AmptError("the perturber was finalized, or is not from ampt_init.")


class _Calls:
    def __init__(self, ffi: Any, lib: Any) -> None:
        self._ffi, self._lib = ffi, lib
        self._perturbers = _Perturbers()
        self._gates: dict[int, Any] = {}  # each must live for as long as libampt may look at it
        self._handles = itertools.count(1)

    def init(
        self,
        handle: Any,
        settings_path: Any,
        domain: Any,
        comm: int,
        member: int,
        start_date: Any,
        restart: Any,
        fault: Any,
    ) -> int:
        def describe() -> Arguments:
            if fault:
                raise AmptError(self._text(fault))
            host = read_host(self._text(domain.host) if domain.host else "")
            path, text = self._bytes(settings_path), self._bytes(domain.settings_text)
            read = settings_reader(path, text, host)
            if not start_date:
                raise AmptError("start_date is a null pointer.")
            restart_path = self._text(restart) if restart else ""
            date = self._text(start_date)
            parent = self._perturbers.get(domain.parent)
            if domain.parent and parent is None:
                raise AmptError("parent is not initialised, or was finalized. Start it first.")
            grid = read_domain(self._ffi, domain)
            return Arguments(None, grid, member, date, restart_path or None, read, parent, host)

        from mpi4py import MPI  # only now has it been joined to the host's MPI

        # The communicator stays the host's to free.
        perturber = Perturber._from_host(MPI.Intracomm(MPI.Comm.f2py(comm)), describe)
        handle[0] = next(self._handles)
        self._perturbers[handle[0]] = perturber
        self._gates[handle[0]] = gate = perturber._gate()
        self._lib.store_gate(handle[0], address_of(gate))
        return _SUCCESS

    def step(
        self,
        handle: int,
        time: float,
        dt: float,
        packed: Any,
        size: int,
        fault: Any,
        call: str = "step",
    ) -> int:
        def fields() -> Mapping[str, Any]:
            if fault:
                raise AmptError(self._text(fault))
            return read_fields(key)

        perturber, key = self._perturbers[handle], self._ffi.unpack(packed, size) if size else b""
        if perturber._step(call, time, dt, fields, None if fault else key):
            # libampt then answers ampt_due and ampt_needs itself, on the ordinary steps to come.
            start, end, due, names = perturber._answers()
            self._lib.store_answers(handle, start, end, due, " ".join(names).encode())
        return _SUCCESS

    def renew(self, handle: int, time: float, dt: float, packed: Any, size: int, fault: Any) -> int:
        return self.step(handle, time, dt, packed, size, fault, "renew")

    def ask(self, handle: int, time: float, name: Any, answer: Any) -> int:
        perturber = self._perturbers[handle]
        answer[0] = perturber.needs(time, self._text(name)) if name else perturber.due(time)
        return _SUCCESS

    def get(self, handle: int, packed: Any, size: int, fault: Any) -> int:
        perturber = self._perturbers[handle]
        if fault:
            raise AmptError(self._text(fault))
        ((name, field),) = read_fields(self._ffi.unpack(packed, size)).items()
        perturber._fill(name, field)
        return _SUCCESS

    def save(self, handle: int, path: Any) -> int:
        perturber = self._perturbers[handle]
        if not path:
            perturber._refuse("save", "path is a null pointer.")
        perturber.save(self._text(path))
        return _SUCCESS

    def finalize(self, handle: int) -> int:
        if (perturber := self._perturbers.get(handle)) is not None:
            try:
                perturber.finalize()
            finally:
                if perturber._run is None:  # it lives on if another thread was using it
                    self._perturbers.pop(handle, None)
                    self._lib.forget_answers(handle)
                    self._lib.forget_gate(handle)
                    self._gates.pop(handle, None)
            # The host wants its memory back now, and Python may never run again.
            gc.collect()
        return _SUCCESS

    def _bytes(self, pointer: Any) -> bytes | None:
        return self._ffi.string(pointer) if pointer else None

    def _text(self, pointer: Any) -> str:
        return os.fsdecode(self._ffi.string(pointer))
