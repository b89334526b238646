"""Runs the forecasts that are not done yet. A forecast is done once its outcome is on disk."""

import filecmp
import json
import shutil
import signal
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ampt._errors import AmptError
from ampt._tools.ensemble.forecast import QUANTITIES, Quantity, check_control, check_member, opened
from ampt._tools.ensemble.launch import Session, describe_failure
from ampt._tools.experiment._plan import Plan, Run

# A forecast that was ended from outside has not blown up, and is run again on resuming.
_ENDED_FROM_OUTSIDE = {
    status
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
    for status in (-number, 128 + number)
}


def refuse_changed_runs(plan: Plan) -> None:
    """A finished forecast is neither overwritten nor mixed with those of other settings."""
    for run in plan.runs:
        outcome = _outcome(run)
        if outcome is None or outcome["failure"]:
            continue
        changed = [k for k, value in plan.recipe(run).items() if outcome["recipe"].get(k) != value]
        if changed and not _is_replaceable_control(run, plan):
            raise AmptError(
                f"the {' and the '.join(changed)} changed after {run.label} was run in "
                f"{run.folder}. Choose another --output, or undo the change."
                + (" A file under a new name is a new ensemble." if changed == ["settings"] else "")
            )


@dataclass
class Runs:
    """Works through a plan, and remembers what the model writes and which members failed."""

    plan: Plan
    runner: Session
    timeout: int | None
    retry_failed: bool
    quantities: dict[str, Quantity] = field(default_factory=dict)
    failures: dict[Run, str] = field(default_factory=dict)

    def complete(self) -> None:
        control = self.plan.runs[0]
        for run in self.plan.runs:
            if run.member == 0:
                control = run
                self._complete_control(run)
            else:
                self._complete_member(run, control)
            self.runner.count_one()

    def _complete_control(self, run: Run) -> None:
        def check() -> None:
            self.quantities = self.quantities or _quantities_in(run.forecast, self.plan)
            check_control(run.forecast, self.quantities)

        if problem := self._settle(run, check):
            hint = "" if _outcome(run) is None else " To run it again, pass --retry-failed."
            raise AmptError(f"{run.label} is unusable: {problem}. See {run.log}.{hint}")
        _restore_record(run)

    def _complete_member(self, run: Run, control: Run) -> None:
        def check() -> None:
            check_member(run.forecast, control.forecast, self.quantities)

        if problem := self._settle(run, check):
            self.failures[run] = problem
            self.runner.say(f"{run.label} is left out: {problem}. See {run.log}")

    def _settle(self, run: Run, check: Callable[[], None]) -> str:
        """Run the forecast unless it is done. Return what is wrong with it, if anything."""
        outcome = _outcome(run)
        if (
            outcome
            and outcome["recipe"] == self.plan.recipe(run)
            and (outcome["failure"] or run.forecast.exists())
        ):
            problem = outcome["failure"] or _complaint(check)
            if not (problem and self.retry_failed):
                return problem
        return self._execute(run) or _complaint(check)

    def _execute(self, run: Run) -> str:
        run.folder.mkdir(parents=True, exist_ok=True)
        _outcome_file(run).unlink(missing_ok=True)
        run.forecast.unlink(missing_ok=True)
        run.settings_copy.write_bytes(run.settings.content)
        status = self.runner.run(run.label, self.plan.command(run), run.log, self.timeout)
        if status != 0:
            failure = describe_failure(status, run.log)
        else:
            failure = "" if run.forecast.exists() else f"it did not write {run.forecast}"
        if not failure:
            _keep_record(run)
        # Nothing can go on without the control, so its failure is never final.
        if not failure or (run.member > 0 and status not in _ENDED_FROM_OUTSIDE):
            outcome = {"recipe": self.plan.recipe(run), "failure": failure}
            _outcome_file(run).write_text(json.dumps(outcome, indent=1))
        return failure


def _record_paths(run: Run) -> tuple[Path, Path]:
    return Path(str(run.settings.config.scaling_path)), run.folder / "scaling-record.nc"


def _keep_record(run: Run) -> None:
    """The controls of all dates write to one path, and members may be added to any date later."""
    live, kept = _record_paths(run)
    if run.settings.config.scaling_mode == "record" and live.is_file():
        shutil.copyfile(live, kept)


def _restore_record(control: Run) -> None:
    live, kept = _record_paths(control)
    if control.settings.config.scaling_mode != "record" or not kept.is_file():
        return
    if not (live.is_file() and filecmp.cmp(live, kept, shallow=False)):
        shutil.copyfile(kept, live)


def _is_replaceable_control(run: Run, plan: Plan) -> bool:
    """It is unusable, and no member has been run beside it."""
    if run.member > 0 or any(run.folder.parent.glob(f"*.*/{_outcome_file(run).name}")):
        return False
    return bool(_complaint(lambda: check_control(run.forecast, _quantities_in(run.forecast, plan))))


def _outcome_file(run: Run) -> Path:
    return run.folder / "outcome.json"


def _outcome(run: Run) -> dict[str, Any] | None:
    try:
        stored = json.loads(_outcome_file(run).read_bytes())
        return {"recipe": dict(stored["recipe"]), "failure": str(stored["failure"])}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None  # not written, or cut short by the interruption


def _complaint(check: Callable[[], None]) -> str:
    try:
        check()
    except AmptError as error:
        return str(error)
    return ""


def _quantities_in(forecast: Path, plan: Plan) -> dict[str, Quantity]:
    """The usual quantities that the file has, and all that the user named."""
    with opened(forecast) as dataset:
        names = list(dataset.variables)
        maps = {name for name in names if dataset[name].ndim > 2}  # a time may be called t
    found = {
        name: quantity
        for name, quantity in (QUANTITIES | plan.renamed).items()
        if name in plan.renamed or set(quantity.variables) <= maps
    }
    if not found:
        raise AmptError(
            f"it has none of the usual variables, only {', '.join(names)}. "
            "Name yours with --variable, as in --variable t_2m=T_2M"
        )
    return found
