"""The scaling record: the file in which a control run keeps its 𝒫 for the members."""

import json
import zlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ampt._base import AmptError, Doubles, differences
from ampt._geometry.protocol import UNSTATED_GRID, Coarse, Window
from ampt._parallel import Team
from ampt._plan import Term
from ampt._scaling.scalings import Values
from ampt._storage import SharedFile, Variable, files, library

CONTENT = "scaling record of ampt"
FORMAT_VERSION = 3

ENTRY = "entry"
PROGRESS = Variable("progress", {"entries_and_end_time": 2}, "f8")
TIME = Variable("time", {}, "f8")
CHECKSUM = Variable("checksum", {}, "i8")
# These two are new in version 3. The first is written before and after `progress`, so that one of
# its values fits wherever a writer is killed.
PROGRESS_CHECKSUM = Variable("progress_checksum", {"before_and_after": 2}, "i8")
TIME_CHECKSUM = Variable("time_checksum", {}, "i8")


class _Record:
    """What writing and reading have in common. All of it is collective.

    `forecast` describes what a control and its members share. `wanted` are this run's terms.
    """

    def __init__(
        self,
        team: Team,
        path: str,
        forecast: dict[str, Any],
        wanted: Sequence[Term],
        window: Callable[[float], Window | None],
    ) -> None:
        self._team, self.name, self._forecast = team, path, forecast
        self._wanted, self._window = {term.name: term for term in wanted}, window
        self._path = Path(path).absolute()  # the host may change its working folder
        self.terms: dict[str, dict[str, Any]] = {}  # as the file's header describes them
        self._coarse: dict[str, Coarse] = {}

    def _file(self, call: str, verb: str) -> SharedFile:
        return SharedFile(self._team, call, f"{verb} the scaling record {self.name}")

    def _take_terms(self, terms: dict[str, dict[str, Any]]) -> None:
        self.terms = terms
        self._coarse = {
            name: window.coarse(term["samples"], term["levels"])
            for name, term in terms.items()
            if (window := self._window(term["window"]))
        }

    def _variable(self, name: str) -> Variable:
        if name in self._coarse:
            return self._coarse[name].variable(name)
        return Variable(f"scaling.{name}", {f"{name}.level": self.terms[name]["levels"]}, "f8")

    def _header(self, file: SharedFile) -> dict[str, Any]:
        """On rank 0. Refuses a record that these settings cannot use."""
        header, dataset = _description(file), file.dataset
        if found := _other_forecast(self._forecast, header):
            raise AmptError(f"it belongs to another forecast: {found}")
        for term in self._wanted.values():
            if term.name not in header["terms"]:
                raise AmptError(f"it holds {', '.join(header['terms'])}, but not '{term.name}'")
            if (window := header["terms"][term.name]["window"]) != term.settings.window:
                raise AmptError(
                    f"window of '{term.name}' is {term.settings.window:g} here, but {window:g} "
                    "in the file"
                )
        return _with_entries(header, dataset)

    def _read_entry(
        self, file: SharedFile, entry: int, time: float, checksum: int, names: Collection[str]
    ) -> Values:
        file.checksum = _checksum(time)
        stored = {n: file.read(self._variable(n), (entry,)) for n in self.terms}
        file.on_first(lambda: _require_intact(file.checksum == checksum, time))
        file.settle()
        return {
            name: self._coarse[name].unpack(stored[name]) if name in self._coarse else stored[name]
            for name in names
        }


class RecordReader(_Record):
    def open(self) -> None:
        file = self._file("init", "use")
        with file.opened(self._path, "r"):
            header = file.shared(lambda: self._header_to_replay(file))
            self._take_terms(header["terms"])
            self.times, self._checksums = header["times"], header["checksums"]
            # An entry that is out of order is never loaded, so a wrong time would go unseen.
            last = len(self.times) - 1
            for entry in range(last + 1):
                if entry == last or not self.times[entry] < self.times[entry + 1]:
                    self._read(file, entry)
        self.begin_time, self.end_time = header["begin_time"], header["progress"][1]

    def load(self, entry: int) -> Values:
        file = self._file("step", "use")
        with file.opened(self._path, "r"):
            return self._read(file, entry)

    def _read(self, file: SharedFile, entry: int) -> Values:
        return self._read_entry(
            file, entry, self.times[entry], self._checksums[entry], self._wanted
        )

    def _header_to_replay(self, file: SharedFile) -> dict[str, Any]:
        header = self._header(file)
        stated = file.dataset[TIME_CHECKSUM.name][:] if header["has_checksums"] else ()
        for time, checksum in zip(header["times"], stated, strict=False):
            _require_intact(_checksum(time) == checksum, time)
        return header


class RecordWriter(_Record):
    def open(self, begin_time: float, entries: int, last_checksum: int) -> Values:
        """After a restart it goes on from `entries`, and returns the last values of the terms
        that the file has but this run does not want."""
        self._begin_time, self.entries, self.last_checksum = begin_time, entries, last_checksum
        self._squares: dict[str, Doubles] = {}
        self._has_checksums = True  # a record that is continued keeps its version
        self._as_left: object = None  # on rank 0: what tells the file from another writer's
        file = self._file("init", "continue" if entries else "write")
        file.on_first(library.load)  # the first entry may be hours away
        self._path = file.shared(lambda: files.writable_target(str(self._path)))
        if not entries:
            return {}
        with file.opened(self._path, "r"):
            header, last = file.shared(lambda: self._header_to_continue(file)), entries - 1
            self._take_terms(header["terms"])
            self._has_checksums = header["has_checksums"]
            others = [name for name in self.terms if name not in self._wanted]
            return self._read_entry(file, last, header["times"][last], last_checksum, others)

    def put_entry(
        self, entry: int, time: float, end_time: float, values: Values, depth: Callable[[str], int]
    ) -> None:
        """With all terms. It counts only once `progress` says so, which comes last. Entry 0 makes
        a new file, which takes each field's `depth`."""
        file = self._file("step", "write")
        if entry:
            self._require_own(file)
        else:
            self._take_terms(
                {n: self._describe(t, depth(t.field)) for n, t in self._wanted.items()}
            )
        with file.extending(self._path) if entry else file.replacing(self._path):
            if not entry:
                file.on_first(lambda: self._define(file))
            file.checksum = _checksum(time)
            for name, term in self.terms.items():
                if name in self._coarse:
                    file.write(*self._coarse[name].stored(name, values[name]), (entry,))
                else:
                    profile = np.zeros(term["levels"]) if (s := values[name]) is None else s
                    file.write(self._variable(name), profile, (entry,))
            checksum = file.checksum
            marks = file.on_first(lambda: self._commit(file, entry, time, checksum, end_time))
        self.last_checksum = file.shared(lambda: checksum)
        self.entries, self._as_left = entry + 1, marks

    def note_coarsening(self, fresh: Values) -> None:
        for name, grid in self._coarse.items():
            if (values := fresh.get(name)) is not None:
                self._squares[name] = self._squares.get(name, 0) + grid.squared_error(values)

    def mark_end(self, call: str, end_time: float) -> None:
        """The last entry holds up to the end of the last step."""
        file = self._file(call, "write")
        self._require_own(file)
        with file.extending(self._path):
            marks = file.on_first(lambda: self._put_progress(file, self.entries, end_time))
        file.settle()
        self._as_left = marks

    def summary(self) -> list[str]:
        return [f"the scaling record {self.name} has {self.entries} entries"] + [
            f"{name}: the record's coarse grid changes the scaling by "
            f"{100 * (error / total) ** 0.5:.1f} % (rms)"
            for name, (error, total) in self._squares.items()
            if total
        ]

    def _describe(self, term: Term, depth: int) -> dict[str, Any]:
        own, window = term.settings, self._window(term.settings.window)
        return {
            "levels": depth,
            "window": own.window,
            "scaling_interval": own.scaling_interval,
            "samples": window.samples() if window else None,
        }

    def _header_to_continue(self, file: SharedFile) -> dict[str, Any]:
        header = self._header(file)
        if header["checksums"][self.entries - 1 : self.entries] != [self.last_checksum]:
            raise AmptError("it is cut short, or is not the one that the restarted run wrote")
        self._as_left = _marks(file.dataset)
        return header

    def _require_own(self, file: SharedFile) -> None:
        """Before the file is opened for writing."""

        def check() -> None:
            if _marks(file.dataset) != self._as_left:
                raise AmptError(
                    "another run or domain has written to it, or it is corrupted. Give each "
                    "control a scaling_path of its own"
                )

        with file.opened(self._path, "r"):
            file.on_first(check)

    def _define(self, file: SharedFile) -> None:
        description = json.dumps(
            {"forecast": self._forecast, "begin_time": self._begin_time, "terms": self.terms}
        )
        attributes = {
            "content": CONTENT,
            "format_version": FORMAT_VERSION,
            "description": description,
            "description_checksum": zlib.crc32(description.encode()),
        }
        # The checksum lies last in each entry, so a file that is cut loses it.
        scalings = map(self._variable, self.terms)
        parts = [TIME, TIME_CHECKSUM, *scalings, CHECKSUM]
        each = [replace(part, dimensions={ENTRY: 0, **part.dimensions}) for part in parts]
        variables = [PROGRESS, PROGRESS_CHECKSUM, *each]
        file.define(attributes, variables, unlimited=ENTRY)

    def _commit(
        self, file: SharedFile, entry: int, time: float, checksum: int, end_time: float
    ) -> object:
        file.put(TIME, (entry,), time)
        if self._has_checksums:
            file.put(TIME_CHECKSUM, (entry,), _checksum(time))
        file.put(CHECKSUM, (entry,), checksum)
        return self._put_progress(file, entry + 1, end_time)

    def _put_progress(self, file: SharedFile, entries: int, end_time: float) -> object:
        """Returns the file's new `_marks`."""
        if self._has_checksums:
            file.put(PROGRESS_CHECKSUM, (0,), _checksum(entries, end_time))
        file.dataset.sync()
        file.put(PROGRESS, (...,), [entries, end_time])
        if self._has_checksums:
            file.dataset.sync()
            file.put(PROGRESS_CHECKSUM, (1,), _checksum(entries, end_time))
        return _marks(file.dataset)


def is_record_of(team: Team, path: str, forecast: dict[str, Any]) -> bool | None:
    """None if there is no record to be read at `path`. Collective."""
    file = SharedFile(team, "init", f"read {path}")
    with file.opened(Path(path), "r"):
        return team.from_first(
            file.on_first(lambda: not _other_forecast(forecast, _description(file)))
        )


def read_header(team: Team, path: Path) -> dict[str, Any]:
    """Of any forecast's record, with the `times` of its entries and its `progress`. Collective."""
    file = SharedFile(team, "init", f"use the scaling record {path}")
    with file.opened(path, "r"):
        return file.shared(lambda: _with_entries(_description(file), file.dataset))


def _with_entries(header: dict[str, Any], dataset: Any) -> dict[str, Any]:
    header["has_checksums"] = dataset.format_version >= 3
    header["progress"] = entries, _ = _checked_progress(dataset, header["has_checksums"])
    header["times"] = dataset[TIME.name][: int(entries)].tolist()
    header["checksums"] = dataset[CHECKSUM.name][: int(entries)].tolist()
    return header


def _checksum(*numbers: float) -> int:
    return zlib.crc32(np.array(numbers, "<f8").tobytes())


def _require_intact(intact: bool, time: float) -> None:
    if not intact:
        raise AmptError(
            f"its entry for time = {time:g} is cut short or corrupted, or has been rewritten"
        )


def _description(file: SharedFile) -> dict[str, Any]:
    header, dataset = file.description(CONTENT, FORMAT_VERSION), file.dataset
    if zlib.crc32(dataset.description.encode()) != dataset.description_checksum:
        raise AmptError("its header is corrupted")
    return header


def _other_forecast(forecast: dict[str, Any], header: dict[str, Any]) -> str:
    return differences(
        forecast, UNSTATED_GRID | header["forecast"], here="here", there="in the file"
    )


def _checked_progress(dataset: Any, has_checksums: bool) -> list[float]:
    progress: list[float] = dataset[PROGRESS.name][:].tolist()
    (entries, end_time), times = progress, dataset[TIME.name][:]
    is_intact = 1 <= entries <= len(times) and entries.is_integer()
    if has_checksums:
        is_intact &= _checksum(*progress) in dataset[PROGRESS_CHECKSUM.name][:]
    elif is_intact:
        # A restarted control leaves entries uncounted, but they lie beyond its end.
        uncounted = times[int(entries) :]
        is_intact = times[int(entries) - 1] < end_time < np.inf
        is_intact &= len(uncounted) < 2 or not 0 < uncounted.max() < end_time
    if not is_intact:
        raise AmptError("it is cut short or corrupted")
    return progress


def _marks(dataset: Any) -> object:
    """Whose record it is, how far it has got, and what it holds. None for another kind of file."""
    if getattr(dataset, "content", None) != CONTENT:
        return None
    progress = dataset[PROGRESS.name][:].tolist()
    return dataset.description, progress, dataset[CHECKSUM.name][:].tolist()
