"""Runs the forecasts that are not done yet. A forecast is done once its outcome is on disk."""

import argparse
import shutil
import signal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ampt._base.errors import AmptError
from ampt._tools.ensemble import demo_model, outputs, scaling_record
from ampt._tools.ensemble.case import Case
from ampt._tools.ensemble.forecast import Forecast, check_alike, check_control, check_member
from ampt._tools.ensemble.launch import Session, describe_failure, session
from ampt._tools.ensemble.options import launcher_words
from ampt._tools.ensemble.outputs import OUTCOME, Outcome
from ampt._tools.ensemble.plan import Plan, Run, Settings
from ampt._tools.ensemble.scoring import Scoring
from ampt._tools.pairing.quantities import Quantity
from ampt._tools.printing import print_notes

# A forecast that was ended from outside has not blown up, and is run again on resuming.
_ENDED_FROM_OUTSIDE = {
    status
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
    for status in (-number, 128 + number)
}


@dataclass
class Forecasts:
    """What came of a plan."""

    cases: dict[str, Case] = field(default_factory=dict)  # by date
    members: dict[Run, Forecast] = field(default_factory=dict)
    failures: dict[Run, str] = field(default_factory=dict)

    @property
    def control(self) -> Forecast:
        """That of the first date. All forecasts have its lead times and levels."""
        return self.cases[min(self.cases)].control

    def ensembles(self, settings: Settings) -> dict[str, dict[int, Forecast]]:
        """By date and number, where at least two members with these settings finished."""
        found = {}
        for date in sorted(self.cases):
            own = {
                run.member: f
                for run, f in self.members.items()
                if run.date == date and run.settings is settings
            }
            if len(own) >= 2:
                found[date] = dict(sorted(own.items()))
            else:
                print_notes([f"{settings.name} is scored without {date}: it has too few members."])
        return found


def complete(plan: Plan, scoring: Scoring, args: argparse.Namespace) -> Forecasts:
    """Run what is not done yet."""
    launcher = launcher_words(args)
    _refuse_changed_runs(plan, scoring)
    environment = demo_model.environment() if plan.on_demo_model else None
    with session(plan.folder, launcher, environment, len(plan.runs), args.jobs) as runner:
        runs = _Runs(plan, scoring, runner, args.timeout, args.retry_failed)
        for stage in plan.stages(args.jobs):
            runs.complete(stage)
    return runs.done


def _refuse_changed_runs(plan: Plan, scoring: Scoring) -> None:
    """A finished forecast is neither overwritten nor mixed with those of other settings."""
    for run in plan.runs:
        outcome = Outcome.read(run.folder)
        if outcome is None or outcome.failure:
            continue
        changed = [k for k, value in plan.recipe(run).items() if outcome.recipe.get(k) != value]
        if changed and not _is_replaceable_control(run, outcome, scoring):
            raise AmptError(
                f"the {' and the '.join(changed)} changed after {run.label} was run in "
                f"{run.folder}. Choose another --output, or undo the change."
                + (" A file under a new name is a new ensemble." if changed == ["settings"] else "")
            )


@dataclass
class _Runs:
    plan: Plan
    scoring: Scoring
    runner: Session
    timeout: int | None
    retry_failed: bool
    done: Forecasts = field(default_factory=Forecasts)

    def complete(self, stage: Sequence[Run]) -> None:
        """Only the models run side by side. Their output is read here, as netCDF needs."""
        pending = []
        for run in stage:
            problem = self._problem(run) if self._is_done(run) else None
            if problem is None or (problem and self.retry_failed):
                pending.append(run)
            else:
                self.runner.pass_over()
                self._conclude(run, problem)
        for run, failure in zip(pending, self.runner.map(self._execute, pending), strict=True):
            self._conclude(run, failure or self._problem(run))

    def _is_done(self, run: Run) -> bool:
        """The user may have deleted files that are not read, such as the model's restarts."""
        outcome = Outcome.read(run.folder)
        if not outcome or outcome.recipe != self.plan.recipe(run):
            return False
        try:
            files = (
                [] if outcome.failure else outcome.chosen(run.folder, self.scoring.choices.files)
            )
        except AmptError:
            return True  # a slip in --files, which reading will report
        return all(path.exists() for path in files)

    def _problem(self, run: Run) -> str:
        """Read a forecast that has ended. Return what is wrong with it, if anything."""
        outcome = Outcome.read(run.folder) or Outcome({}, "its outcome was lost", [])
        if outcome.failure:
            return outcome.failure
        flaw = ""
        try:
            forecast = _read(run, outcome, self.scoring, self._quantities())
            if run.member:
                check_member(forecast, self.done.cases[run.date].control, self.scoring.reader)
            else:
                check_control(forecast, self.scoring.reader)
            self.done.members[run] = forecast
        except AmptError as error:
            flaw = str(error).rstrip(".")
        if flaw != outcome.flaw:
            replace(outcome, flaw=flaw).write(run.folder)  # for `ampt verify`
        return flaw

    def _conclude(self, run: Run, problem: str) -> None:
        if not run.member:
            self._conclude_control(run, problem)
            return
        if not problem and any(
            p.resolve() in self.scoring.files for p in self.done.members[run].paths
        ):
            del self.done.members[run]
            problem = "it is the reference, and would flatter its own ensemble"
        if problem:
            self.done.failures[run] = problem
            self.runner.say(f"{run.label} is left out: {problem}. See {run.log}")

    def _conclude_control(self, run: Run, problem: str) -> None:
        if problem:
            hint = " To run it again, pass --retry-failed." * bool(Outcome.read(run.folder))
            raise AmptError(f"{run.label} is unusable: {problem}. See {run.log}.{hint}")
        control = self.done.members.pop(run)
        for date, case in list(self.done.cases.items())[:1]:
            try:
                check_alike(control, case.control)
                for name, output in case.control.outputs.items():  # dates are pooled in one order
                    control.outputs[name] = replace(control.outputs[name], levels=output.levels)
            except AmptError:
                raise AmptError(
                    f"{run.label} has other times or levels than that of {date}."
                ) from None
        said = len(self.scoring.notes)
        self.done.cases[run.date] = self.scoring.case(control)
        for note in self.scoring.notes[said:]:
            self.runner.say(note)
        scaling_record.restore(run)

    def _quantities(self) -> Mapping[str, Quantity]:
        """The first control settles which of the usual quantities all forecasts must have."""
        for case in self.done.cases.values():
            return {name: q.as_required() for name, q in case.control.quantities.items()}
        return self.scoring.quantities

    def _execute(self, run: Run) -> str:
        run.folder.mkdir(parents=True, exist_ok=True)
        (run.folder / OUTCOME).unlink(missing_ok=True)
        if run.forecast.is_dir() and not run.forecast.is_symlink():
            shutil.rmtree(run.forecast)
        run.forecast.unlink(missing_ok=True)
        run.settings_copy.write_bytes(run.settings.content)
        before = outputs.listing(run.folder)
        status = self.runner.run(run.label, self.plan.command(run), run.log, self.timeout)
        files = outputs.written_since(before, run.folder)
        if status != 0:
            failure = describe_failure(status, run.log)
        else:
            failure = "" if files else f"it did not write {run.forecast}, or other output beside it"
        if not failure:
            scaling_record.keep(run)
        # Nothing can go on without the control, so its failure is never final.
        if not failure or (run.member > 0 and status not in _ENDED_FROM_OUTSIDE):
            Outcome(self.plan.recipe(run), failure, files).write(run.folder)
        return failure


def _is_replaceable_control(run: Run, outcome: Outcome, scoring: Scoring) -> bool:
    """It is unusable, and no member has been run beside it."""
    if run.member > 0 or any(run.folder.parent.glob(f"*.*/{OUTCOME}")):
        return False
    try:
        check_control(_read(run, outcome, scoring, scoring.quantities), scoring.reader)
    except AmptError:
        return True
    return False


def _read(
    run: Run, outcome: Outcome, scoring: Scoring, quantities: Mapping[str, Quantity]
) -> Forecast:
    paths = outcome.chosen(run.folder, scoring.choices.files)
    return Forecast(paths, quantities, scoring.choices, outcome.given_date(run.folder))
