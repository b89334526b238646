"""The scaling record: a control run writes its 𝒫, and members read it instead of their own."""

import bisect
import json
import zlib
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ampt._base import AmptError, differences
from ampt._geometry.protocol import UNSTATED_GRID, Coarse
from ampt._host.coverage import Coverage
from ampt._parallel import Team
from ampt._scaling.scalings import Scalings, Values
from ampt._settings import Config
from ampt._storage import Saved, SharedFile, Variable, files, library

CONTENT = "scaling record of ampt"
FORMAT_VERSION = 2

_ENTRY = "entry"
_PROGRESS = Variable("progress", {"entries_and_end_time": 2}, "f8")
_TIME = Variable("time", {}, "f8")
_CHECKSUM = Variable("checksum", {}, "i8")


class RecordContext(NamedTuple):
    team: Team
    config: Config
    forecast: dict[str, Any]  # describes what a control run and its members have in common
    scalings: Scalings
    coverage: Coverage


class _Record:
    """What writing and reading have in common: the file's description, and its variables."""

    def __init__(self, context: RecordContext) -> None:
        self._team, self._config, self._forecast, self._scalings, self._coverage = context
        self._name = str(self._config.scaling_path)
        self._path = Path(self._name).absolute()  # the host may change its working folder
        self._terms: dict[str, dict[str, Any]] = {}
        self._coarse: dict[str, Coarse] = {}

    def _file(self, call: str, verb: str) -> SharedFile:
        return SharedFile(self._team, call, f"{verb} the scaling record {self._name}")

    def _adopt(self, terms: dict[str, dict[str, Any]]) -> None:
        self._terms = terms
        self._coarse = {
            name: window.coarse(term["samples"], term["levels"])
            for name, term in terms.items()
            if (window := self._scalings.window(term["window"]))
        }

    def _variable(self, name: str) -> Variable:
        if name in self._coarse:
            return self._coarse[name].variable(name)
        return Variable(f"scaling.{name}", {f"{name}.level": self._terms[name]["levels"]}, "f8")

    def _header(self, file: SharedFile) -> dict[str, Any]:
        """On rank 0. Refuses a record that these settings cannot use."""
        header = file.description(CONTENT, FORMAT_VERSION)
        dataset = file.dataset
        if zlib.crc32(dataset.description.encode()) != dataset.description_checksum:
            raise AmptError("its header is corrupted")
        if found := differences(
            self._forecast, UNSTATED_GRID | header["forecast"], here="here", there="in the file"
        ):
            raise AmptError(f"it belongs to another forecast: {found}")
        for term in self._scalings.terms:
            if term.name not in header["terms"]:
                raise AmptError(f"it holds {', '.join(header['terms'])}, but not '{term.name}'")
            if (window := header["terms"][term.name]["window"]) != term.settings.window:
                raise AmptError(
                    f"window of '{term.name}' is {term.settings.window:g} here, but {window:g} "
                    "in the file"
                )
        entries, header["end_time"] = dataset[_PROGRESS.name][:].tolist()
        if not 1 <= entries <= len(dataset.dimensions[_ENTRY]):
            raise AmptError("it is cut short or corrupted")
        header["times"] = dataset[_TIME.name][: int(entries)].tolist()
        header["checksums"] = dataset[_CHECKSUM.name][: int(entries)].tolist()
        return header

    def _read_entry(self, file: SharedFile, entry: int, time: float, checksum: int) -> Values:
        file.checksum = _time_checksum(time)
        stored = {n: file.read(self._variable(n), (entry,)) for n in self._terms}
        file.on_first(lambda: _require_intact(file.checksum == checksum, time))
        file.settle()
        return {
            name: self._coarse[name].unpack(stored[name]) if name in self._coarse else stored[name]
            for name in self._scalings.values
        }


class Recorder(_Record):
    """`position` is the number of entries and the checksum of the last, as a restart saved it."""

    def __init__(self, context: RecordContext, position: list[int] | None) -> None:
        super().__init__(context)
        self.entries, self._last_checksum = position or (0, 0)
        self._squares = {name: np.zeros(2) for name in self._scalings.windows}
        file = self._file("init", "continue" if self.entries else "write")
        file.on_first(library.load)  # the first entry may be hours away
        self._path = file.shared(lambda: files.writable_target(str(self._path)))
        if self.entries:
            with file.opened(self._path, "r"):
                header = file.shared(lambda: self._header_to_continue(file))
                self._adopt(header["terms"])
                last = self.entries - 1
                self._read_entry(file, last, header["times"][last], self._last_checksum)

    def save(self) -> Saved:
        return {"record_position": [self.entries, self._last_checksum]}, []

    def append(self, time: float, end_time: float, fresh: Values) -> None:
        """One entry with all terms. It counts only once `progress` says so, which comes last."""
        file, entry = self._file("step", "write"), self.entries
        if not entry:
            self._adopt(self._describe_terms())
        with file.extending(self._path) if entry else file.replacing(self._path):
            if not entry:
                file.on_first(lambda: self._define(file))
            file.checksum = _time_checksum(time)
            for name, term in self._terms.items():
                values = fresh[name] if name in fresh else self._scalings.values[name]
                if name in self._coarse:
                    file.write(*self._coarse[name].stored(name, values), (entry,))
                else:
                    profile = np.zeros(term["levels"]) if values is None else values
                    file.write(self._variable(name), profile, (entry,))
            checksum = file.checksum
            file.on_first(lambda: self._commit(file, time, checksum, end_time))
        self._last_checksum = file.shared(lambda: checksum)
        self.entries += 1
        for name, grid in self._coarse.items():
            if (values := fresh.get(name)) is not None:
                self._squares[name] += grid.squared_error(values)

    def mark_end(self, call: str, end_time: float | None) -> None:
        """The last entry holds up to the end of the last step."""
        file = self._file(call, "write")
        if self.entries and end_time is not None:
            with file.extending(self._path):
                file.write(_PROGRESS, np.array([self.entries, end_time]))
            file.settle()

    def summary(self) -> list[str]:
        if not self.entries:
            return []
        return [f"the scaling record {self._name} has {self.entries} entries"] + [
            f"{name}: the record's coarse grid changes the scaling by "
            f"{100 * (error / total) ** 0.5:.1f} % (rms)"
            for name, (error, total) in self._squares.items()
            if total
        ]

    def warnings(self) -> list[str]:
        return (
            [] if self.entries else [f"no step reached begin_time, so {self._name} was not written"]
        )

    def _describe_terms(self) -> dict[str, dict[str, Any]]:
        windows = self._scalings.windows
        return {
            term.name: {
                "levels": self._coverage.depth(term.field),
                "window": term.settings.window,
                "scaling_interval": term.settings.scaling_interval,
                "samples": windows[term.name].samples() if term.name in windows else None,
            }
            for term in self._scalings.terms
        }

    def _define(self, file: SharedFile) -> None:
        description = json.dumps(
            {
                "forecast": self._forecast,
                "begin_time": self._config.begin_time,
                "terms": self._terms,
            }
        )
        attributes = {
            "content": CONTENT,
            "format_version": FORMAT_VERSION,
            "description": description,
            "description_checksum": zlib.crc32(description.encode()),
        }
        # The checksum lies last in each entry, so a file that is cut loses it.
        parts = [_TIME, *map(self._variable, self._terms), _CHECKSUM]
        entry = [replace(part, dimensions={_ENTRY: 0, **part.dimensions}) for part in parts]
        file.define(attributes, [_PROGRESS, *entry], unlimited=_ENTRY)

    def _commit(self, file: SharedFile, time: float, checksum: int, end_time: float) -> None:
        file.put(_TIME, (self.entries,), time)
        file.put(_CHECKSUM, (self.entries,), checksum)
        file.dataset.sync()
        file.put(_PROGRESS, (...,), [self.entries + 1, end_time])

    def _header_to_continue(self, file: SharedFile) -> dict[str, Any]:
        header = self._header(file)
        if header["checksums"][self.entries - 1 : self.entries] != [self._last_checksum]:
            raise AmptError("it is cut short, or is not the one that the restarted run wrote")
        return header


class Replayer(_Record):
    def __init__(self, context: RecordContext) -> None:
        super().__init__(context)
        file = self._file("init", "use")
        with file.opened(self._path, "r"):
            header = file.shared(lambda: self._header(file))
            self._adopt(header["terms"])
            self._times, self._checksums = header["times"], header["checksums"]
            self._read_entry(file, len(self._times) - 1, self._times[-1], self._checksums[-1])
        self._starts = list(accumulate(self._times, max))  # a retried step may have gone back
        self._begin_time, self._end_time = header["begin_time"], header["end_time"]
        if "t_so" in self._scalings.values:
            self._coverage.t_so_layers = self._terms["t_so"]["levels"]

    def entry_at(self, time: float) -> int:
        if time >= self._end_time:
            raise AmptError(
                f"the scaling record {self._name} ends at time = {self._end_time:g}, too early "
                f"for the step at {time:g}. Run the control for as long as its members."
            )
        if time < self._begin_time:
            raise AmptError(
                f"the scaling record {self._name} begins at time = {self._begin_time:g}, too late "
                f"for the step at {time:g}. Give control and members the same begin_time."
            )
        return max(0, bisect.bisect_right(self._starts, time) - 1)

    def next_time(self, time: float) -> float:
        """When the entry that holds at `time` ends."""
        later = max(1, bisect.bisect_right(self._starts, time))
        return float(min([*self._starts[later : later + 1], self._end_time]))

    def load(self, entry: int) -> Values:
        file = self._file("step", "use")
        with file.opened(self._path, "r"):
            return self._read_entry(file, entry, self._times[entry], self._checksums[entry])

    def summary(self) -> list[str]:
        extent = f"{len(self._times)} entries, up to time = {self._end_time:g}"
        return [f"scaling from {self._name}: {extent}"]

    def warnings(self) -> list[str]:
        return [
            f"'{term.name}' follows the record's scaling_interval of {interval:g}"
            for term in self._scalings.terms
            if (interval := self._terms[term.name]["scaling_interval"])
            != term.settings.scaling_interval
        ]


def _time_checksum(time: float) -> int:
    return zlib.crc32(np.array(time, "<f8").tobytes())


def _require_intact(intact: bool, time: float) -> None:
    if not intact:
        raise AmptError(
            f"its entry for time = {time:g} is cut short or corrupted, or has been rewritten"
        )
