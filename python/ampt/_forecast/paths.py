"""The files of one perturber: its scaling record, its mean error, and where it may save."""

import os
from pathlib import Path
from typing import Any

from ampt._base import AmptError
from ampt._base.checks import file_path
from ampt._forecast.nests import Domain
from ampt._parallel import Team
from ampt._scaling import record
from ampt._storage import restart
from ampt._storage.files import require_expendable


class Paths:
    """All of it is collective. Only rank 0 looks at the disk."""

    def __init__(self, team: Team, domain: Domain) -> None:
        self._team, self._domain, self._config = team, domain, domain.plan.config
        self._placement, self._nesting = domain.placement, domain.nesting
        self._in_use: dict[str, Path] = {}  # by what they are
        with team.agreeing("init"):
            source = self._config.source
            if team.rank == 0 and os.path.isfile(source):  # noqa: PTH113 (it may be any long text)
                self._in_use["settings"] = Path(source).resolve()

    def of_record(self, forecast: dict[str, Any]) -> str:
        """Refuses a record that would replace the settings, or a restart file."""
        path = str(self._config.scaling_path)
        if self._placement.is_nest:
            path = self._of_nests_record(path, forecast)
        with self._team.agreeing("init"):
            if self._team.rank == 0 and self._config.scaling_mode == "record":
                require_expendable(path, self._in_use, restart.CONTENT)
        self._in_use["scaling record"] = target = self._resolved("init", path)
        self._domain.claim(target)
        return path

    def of_mean_error(self) -> tuple[str, bool]:
        """The file, and whether to read it. It is of one grid, so a nest whose path is taken adds
        its tag to it, and goes without if there is no such file."""
        team, path = self._team, str(self._config.mean_error_path)
        if self._placement.is_nest and self._domain.is_anothers(team, self._resolved("init", path)):
            path = self._tagged(path)
            if not self._exists(path):
                return path, False
        self._in_use["mean error file"] = target = self._resolved("init", path)
        self._domain.claim(target)
        return path, True

    def of_restart(self, given: Any) -> tuple[str, Path]:
        """As it was given, and behind any links. Refuses a path whose file is still needed."""
        team = self._team
        with team.agreeing("save"):
            path = file_path("path", given)
            if team.rank == 0:
                require_expendable(path, self._in_use, record.CONTENT)
        target = self._resolved("save", path)
        is_anothers = self._domain.is_anothers(team, target)
        with team.agreeing("save"):
            if is_anothers and team.rank == 0 and target.exists():
                raise AmptError(
                    f"{path} is the restart file of another domain of this forecast. Give the "
                    "parent and each nest a path of its own."
                )
        return path, target

    def _of_nests_record(self, path: str, forecast: dict[str, Any]) -> str:
        """One namelist may serve all domains. A nest whose path is taken adds its tag to it."""
        team, own = self._team, self._tagged(path)
        if self._domain.is_anothers(team, self._resolved("init", path)):
            return own
        if is_ours := record.is_record_of(team, path, forecast):
            return path
        # After a restart, the nest that wrote what is there may be yet to start.
        is_kept = is_ours is False and self._nesting.is_resumed
        is_kept &= self._config.scaling_mode == "record"
        return own if self._exists(own) | team.from_first(is_kept) else path

    def _tagged(self, path: str) -> str:
        stem, suffix = os.path.splitext(path)  # noqa: PTH122 (any text may be a path)
        return f"{stem}.nest-{self._placement.tag}{suffix}"

    def _exists(self, path: str) -> bool:
        is_there = self._team.rank == 0 and os.path.exists(path)  # noqa: PTH110 (it never raises)
        return self._team.from_first(is_there)

    def _resolved(self, call: str, path: str) -> Path:
        with self._team.agreeing(call):
            target = Path(path).resolve() if self._team.rank == 0 else Path()
        return self._team.from_first(target)
