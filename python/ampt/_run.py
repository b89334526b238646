"""The life of one perturber: start, steps, restart files and end."""

import os
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

from ampt._checks import file_path
from ampt._log.log import Log
from ampt._outputs import Outputs
from ampt._parallel.team import Team
from ampt._start import Arguments, agreed_state
from ampt._stepper import Stepper
from ampt._storage import record, restart
from ampt._storage.inputs import require_expendable
from ampt._storage.library import netcdf_warnings
from ampt._storage.record import Recorder, Replayer


class Run:
    """Everything here is collective, but for `outputs`."""

    def __init__(self, comm: Any, describe: Callable[[], Arguments]) -> None:
        started = perf_counter()
        self.team = Team(comm)
        try:
            with self.team.committed():
                self._start(describe)
        except BaseException:
            self.team.close()
            raise
        self._seconds = {"start": perf_counter() - started, "saving": 0.0}

    def save(self, path: Any) -> None:
        started = perf_counter()
        with self.team.agreeing("save"):
            path = file_path("path", path)
            if self.team.rank == 0:
                require_expendable(path, self._files, record.CONTENT)
        with self.team.committed():
            if self._recorder:
                self._recorder.mark_end("save")
            restart.write(path, self._state, self._recorder.position if self._recorder else None)
        self._seconds["saving"] += perf_counter() - started

    def finish(self) -> None:
        try:
            self.team.agree("finalize")
            with self.team.committed():
                seconds = self._seconds | self.stepper.seconds
                if self._recorder:
                    self._recorder.mark_end("finalize")
                    self._log.say(*self._recorder.summary())
                self._log.finish(
                    self._state, seconds, self._recorder.warnings() if self._recorder else ()
                )
        finally:
            self.team.close()

    def _start(self, describe: Callable[[], Arguments]) -> None:
        state, restart_path = agreed_state(self.team, describe)
        record_position = None
        if restart_path is None:
            for pattern in state.patterns.values():
                pattern.start()
        else:
            record_position = restart.read(restart_path, state)
        if state.takes_initial_soil(state.time):
            for pattern in state.initial_patterns.values():
                pattern.start()

        config = state.config
        mode = config.scaling_mode if state.recipe.measured else "live"
        is_file = os.path.isfile(config.source)  # noqa: PTH113 (it may be any text, and too long)
        self._files = {"settings": Path(config.source).resolve()} if is_file else {}
        with self.team.agreeing("init"):
            if mode == "record" and self.team.rank == 0:
                require_expendable(str(config.scaling_path), self._files, restart.CONTENT)
        if mode != "live":
            self._files["scaling record"] = Path(str(config.scaling_path)).resolve()
        self._recorder = Recorder(state, record_position) if mode == "record" else None
        replayer = Replayer(state) if mode == "replay" else None
        self._state, self._log = state, Log(state)
        self._log.start(state, restart_path)
        if self.team.rank == 0 and self._log.wanted:
            self._log.warn(netcdf_warnings())
        if replayer:
            self._log.say(*replayer.summary())
            self._log.warn(replayer.warnings())
        self.stepper = Stepper(state, self._log, self._recorder, replayer)
        self.outputs = Outputs(state, self.stepper.perturbations)
