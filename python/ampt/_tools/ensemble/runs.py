"""Runs the forecasts that are not done yet. A forecast is done once its outcome is on disk."""

import argparse
import json
import shutil
import signal
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ampt._base.errors import AmptError
from ampt._tools.ensemble import demo_model, outputs, scaling_record
from ampt._tools.ensemble.forecast import Forecast, check_control, check_member, same_hours
from ampt._tools.ensemble.launch import Session, describe_failure, session
from ampt._tools.ensemble.options import launcher_words
from ampt._tools.ensemble.plan import Plan, Run, Settings
from ampt._tools.ensemble.quantities import Quantity
from ampt._tools.ensemble.scoring import Case, Scoring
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
        return next(iter(self.cases.values())).control

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for case in self.cases.values() for note in case.notes))

    def ensembles(self, settings: Settings) -> list[tuple[Case, list[Forecast]]]:
        """The dates on which at least two members with these settings finished."""
        own = {run: forecast for run, forecast in self.members.items() if run.settings is settings}
        found = []
        for date, case in self.cases.items():
            if len(members := [own[run] for run in own if run.date == date]) >= 2:
                found.append((case, members))
            else:
                print_notes([f"{settings.name} is scored without {date}: it has too few members."])
        return found


def complete(
    plan: Plan, scoring: Scoring, args: argparse.Namespace, *, notes: bool = True
) -> Forecasts:
    """Run what is not done yet. `notes`: whether to print the remarks on each control's files."""
    launcher = launcher_words(args)
    _refuse_changed_runs(plan, scoring)
    environment = demo_model.environment() if plan.on_demo_model else None
    with session(plan.folder, launcher, environment, len(plan.runs)) as runner:
        runs = _Runs(plan, scoring, runner, args.timeout, args.retry_failed, notes)
        for run in plan.runs:
            (runs.complete_member if run.member else runs.complete_control)(run)
            runner.count_one()
    return runs.done


def _refuse_changed_runs(plan: Plan, scoring: Scoring) -> None:
    """A finished forecast is neither overwritten nor mixed with those of other settings."""
    for run in plan.runs:
        outcome = _outcome(run)
        if outcome is None or outcome["failure"]:
            continue
        changed = [k for k, value in plan.recipe(run).items() if outcome["recipe"].get(k) != value]
        if changed and not _is_replaceable_control(run, plan, scoring):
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
    prints_notes: bool
    done: Forecasts = field(default_factory=Forecasts)

    def complete_control(self, run: Run) -> None:
        control: Forecast

        def check() -> None:
            nonlocal control
            control = _read(run, self.plan, self.scoring, self._quantities())
            check_control(control)

        if problem := self._settle(run, check):
            hint = "" if _outcome(run) is None else " To run it again, pass --retry-failed."
            raise AmptError(f"{run.label} is unusable: {problem}. See {run.log}.{hint}")
        for date, case in self.done.cases.items():
            first = case.control
            if first.layouts != control.layouts or not same_hours(first.hours, control.hours):
                raise AmptError(f"{run.label} has other times or levels than that of {date}.")
        said = self.done.notes
        self.done.cases[run.date] = self.scoring.case(control)
        for note in self.done.notes[len(said) :] if self.prints_notes else ():
            self.runner.say(note)
        scaling_record.restore(run)

    def complete_member(self, run: Run) -> None:
        def check() -> None:
            member = _read(run, self.plan, self.scoring, self._quantities())
            check_member(member, self.done.cases[run.date].control)
            self.done.members[run] = member

        if problem := self._settle(run, check):
            self.done.failures[run] = problem
            self.runner.say(f"{run.label} is left out: {problem}. See {run.log}")

    def _quantities(self) -> Mapping[str, Quantity]:
        """The first control settles which of the usual quantities all forecasts must have."""
        for case in self.done.cases.values():
            return {name: q.as_required() for name, q in case.control.quantities.items()}
        return self.scoring.quantities

    def _settle(self, run: Run, check: Callable[[], None]) -> str:
        """Run the forecast unless it is done. Return what is wrong with it, if anything."""
        outcome = _outcome(run)
        if (
            outcome
            and outcome["recipe"] == self.plan.recipe(run)
            and (outcome["failure"] or _is_on_disk(run, outcome["files"], self.scoring))
        ):
            problem = outcome["failure"] or _complaint(check)
            if not (problem and self.retry_failed):
                return problem
        return self._execute(run) or _complaint(check)

    def _execute(self, run: Run) -> str:
        run.folder.mkdir(parents=True, exist_ok=True)
        _outcome_file(run).unlink(missing_ok=True)
        if run.forecast.is_dir() and not run.forecast.is_symlink():
            shutil.rmtree(run.forecast)
        run.forecast.unlink(missing_ok=True)
        run.settings_copy.write_bytes(run.settings.content)
        before = outputs.listing(run)
        status = self.runner.run(run.label, self.plan.command(run), run.log, self.timeout)
        files = outputs.written_since(before, run)
        if status != 0:
            failure = describe_failure(status, run.log)
        else:
            failure = "" if files else f"it did not write {run.forecast}, or other output beside it"
        if not failure:
            scaling_record.keep(run)
        # Nothing can go on without the control, so its failure is never final.
        if not failure or (run.member > 0 and status not in _ENDED_FROM_OUTSIDE):
            outcome = {"recipe": self.plan.recipe(run), "failure": failure, "files": files}
            _outcome_file(run).write_text(json.dumps(outcome, indent=1))
        return failure


def _is_replaceable_control(run: Run, plan: Plan, scoring: Scoring) -> bool:
    """It is unusable, and no member has been run beside it."""
    if run.member > 0 or any(run.folder.parent.glob(f"*.*/{_outcome_file(run).name}")):
        return False
    return bool(_complaint(lambda: check_control(_read(run, plan, scoring, scoring.quantities))))


def _outcome_file(run: Run) -> Path:
    return run.folder / "outcome.json"


def _outcome(run: Run) -> dict[str, Any] | None:
    try:
        stored = json.loads(_outcome_file(run).read_bytes())
        return {
            "recipe": dict(stored["recipe"]),
            "failure": str(stored["failure"]),
            "files": list(map(str, stored.get("files", [run.forecast.name]))),
        }
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None  # not written, or cut short by the interruption


def _complaint(check: Callable[[], None]) -> str:
    try:
        check()
    except AmptError as error:
        return str(error).rstrip(".")
    return ""


def _is_on_disk(run: Run, files: list[str], scoring: Scoring) -> bool:
    """The user may have deleted files that are not read, such as the model's restarts."""
    try:
        return all(path.exists() for path in outputs.chosen(run, files, scoring.patterns))
    except AmptError:
        return True  # a slip in --files, which reading will report


def _read(run: Run, plan: Plan, scoring: Scoring, quantities: Mapping[str, Quantity]) -> Forecast:
    written = (_outcome(run) or {"files": []})["files"]
    paths = outputs.chosen(run, written, scoring.patterns)
    return Forecast(paths, quantities, scoring.roles, run.date if plan.passes_date else None)
