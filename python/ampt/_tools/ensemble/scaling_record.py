"""Keeps each control's scaling record, for the members of its date to replay."""

import filecmp
import shutil
from pathlib import Path

from ampt._tools.ensemble.plan import Run


def _record_paths(run: Run) -> tuple[Path, Path]:
    return Path(str(run.settings.config.scaling_path)), run.folder / "scaling-record.nc"


def keep(run: Run) -> None:
    """The controls of all dates write to one path, and members may be added to any date later."""
    live, kept = _record_paths(run)
    if run.settings.config.scaling_mode == "record" and live.is_file():
        shutil.copyfile(live, kept)


def restore(control: Run) -> None:
    live, kept = _record_paths(control)
    if control.settings.config.scaling_mode != "record" or not kept.is_file():
        return
    if not (live.is_file() and filecmp.cmp(live, kept, shallow=False)):
        shutil.copyfile(kept, live)
