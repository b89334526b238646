"""The life of one perturber: it puts the rooms together, and saves and ends the forecast."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ampt._base.checks import file_path
from ampt._base.stopwatch import Stopwatch
from ampt._forecast import Arguments
from ampt._forecast.check import Checker
from ampt._forecast.outputs import Outputs
from ampt._forecast.parts import describe_run, new_parts, require_same_run
from ampt._forecast.queries import Queries
from ampt._forecast.renewal import Renewer
from ampt._forecast.start import agreed_start
from ampt._forecast.step import Stepper
from ampt._log import twins
from ampt._log.log import Log
from ampt._parallel import Team
from ampt._scaling import record
from ampt._scaling.record import RecordContext, Recorder, Replayer
from ampt._schemes.perturbations import Perturbations
from ampt._settings import Config, Recipe
from ampt._storage import restart
from ampt._storage.inputs import require_expendable

_PHASES = ("start", "saving", "patterns", "scaling", "increments", "checks", "waiting")


class Run:
    """Everything here is collective, but for `outputs` and `queries`."""

    def __init__(self, comm: Any, describe: Callable[[], Arguments]) -> None:
        self._watch, self.team = Stopwatch(*_PHASES), Team(comm)
        try:
            with self.team.committed():
                self._start(describe)
        except BaseException:
            self.team.close()
            raise
        self._watch.lap("start")

    def save(self, path: Any) -> None:
        self._watch.start()
        with self.team.agreeing("save"):
            path = file_path("path", path)
            if self.team.rank == 0:
                require_expendable(path, self._files, record.CONTENT)
        with self.team.committed():
            saved = [part.save() for part in self.parts]
            if isinstance(self._record, Recorder):
                self._record.mark_end("save", self.parts.schedule.end_time)
                saved.append(self._record.save())
            restart.write(self.team, path, self._description, saved)
        self._watch.lap("saving")

    def finish(self) -> None:
        try:
            self.team.agree("finalize")
            with self.team.committed():
                warnings = []
                if isinstance(self._record, Recorder):
                    self._record.mark_end("finalize", self.parts.schedule.end_time)
                    self._log.say(*self._record.summary())
                    warnings = self._record.warnings()
                self._log.finish(self.parts.schedule.time, self._watch.seconds, warnings)
        finally:
            twins.forget(self._log)
            self.team.close()

    def _start(self, describe: Callable[[], Arguments]) -> None:
        team = self.team
        self.heritage, geometry, identity, restart_path = agreed_start(team, describe)
        config = self.heritage.config
        recipe = Recipe(config)
        self.parts = parts = new_parts(team, geometry, recipe, self.heritage)
        forecast = geometry.describe() | {"start_date": identity.start_date}
        self._description = forecast | describe_run(config, identity.member, parts)
        progress = {}
        if restart_path is None:
            parts.patterns.start()
        else:
            check = partial(require_same_run, self._description)
            progress = restart.read(team, restart_path, check, parts)
        if parts.initial_soil.is_due(parts.schedule.time):
            parts.patterns.draw_initial()
        context = RecordContext(team, config, forecast, parts.scalings, parts.coverage)
        self._open_record(config, context, progress.get("record_position"))

        self._log = log = Log(team, config, recipe, geometry, parts.scalings)
        log.start(identity, parts.patterns, restart_path, parts.schedule.time)
        log.warn(twins.enter(log, geometry.ground, parts.patterns))
        if isinstance(self._record, Replayer):
            parts.schedule.replayer = self._record
            log.say(*self._record.summary())
            log.warn(self._record.warnings())
        schemes = Perturbations(config, geometry, parts.patterns, log.increments.tallies)
        if restart_path is not None:
            schemes.balance(team, parts.scalings, parts.coverage)
        linear = config.time_interpolation == "linear"
        self.queries = queries = Queries(team, recipe, parts.schedule, linear=linear)
        checker = Checker(
            schemes.sources, parts.coverage, parts.scalings, parts.initial_soil, queries
        )
        renewer = Renewer(team, parts, schemes, self._record, queries, log, self._watch)
        self.stepper = Stepper(team, config, checker, renewer)
        self.outputs = Outputs(config, parts, schemes)

    def _open_record(self, config: Config, context: RecordContext, position: Any) -> None:
        mode = config.scaling_mode if context.scalings.terms else "live"
        self._record: Recorder | Replayer | None = None
        self._files: dict[str, Path] = {}  # that a save may not replace. Only rank 0 looks at them
        with self.team.agreeing("init"):
            if self.team.rank == 0:
                self._files = _files_in_use(config, mode)
        if mode != "live":
            self._record = Recorder(context, position) if mode == "record" else Replayer(context)


def _files_in_use(config: Config, mode: str) -> dict[str, Path]:
    """Refuses a record that would replace the settings, or a restart file."""
    is_file = os.path.isfile(config.source)  # noqa: PTH113 (it may be any text, and too long)
    files = {"settings": Path(config.source).resolve()} if is_file else {}
    if mode == "record":
        require_expendable(str(config.scaling_path), files, restart.CONTENT)
    if mode != "live":
        files["scaling record"] = Path(str(config.scaling_path)).resolve()
    return files
