"""The ranks check what they were given, and that it is the same forecast on all of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ampt._checks import file_path, whole_number
from ampt._differences import differences
from ampt._errors import AmptError
from ampt._grid import describe_grid, require_valid
from ampt._identity import Identity, canonical_date
from ampt._parallel.boxes import boxes_of
from ampt._parallel.team import Team
from ampt._parallel.tiling import Tiling
from ampt._settings import Config
from ampt._state import State


@dataclass(frozen=True)
class Arguments:
    """Unchecked. A compiled host gives `settings_path`, which rank 0 alone reads."""

    config: Any
    grid: Any
    member: Any
    start_date: Any
    restart: Any
    settings_path: Any = None


def agreed_state(team: Team, describe: Callable[[], Arguments]) -> tuple[State, str | None]:
    """The state before any pattern is drawn, and the path of the restart file. Collective."""
    with team.agreeing("init"):
        given = describe()
        grid, config = given.grid, given.config
        require_valid(grid)
        member, date = whole_number("member", given.member, 0), canonical_date(given.start_date)
        restart = None if given.restart is None else file_path("restart", given.restart)
        if given.settings_path is None and not isinstance(config, Config):
            raise AmptError(f"config is a {type(config).__name__}. It must be an ampt.Config.")
        if given.settings_path is not None and team.rank == 0:
            config = Config.read(file_path("the settings file", given.settings_path))

    ours = describe_grid(grid) | {"member": member, "start_date": date}
    ours["restart"] = "given" if restart else None
    theirs, first_config = team.from_first((ours, config))
    own_tile = boxes_of((grid.y.start, grid.y.stop), (grid.x.start, grid.x.stop))[0]
    tiling = Tiling(grid.nx, grid.ny, team.gather_all(own_tile), team.rank)
    with team.agreeing("init"):
        if different := differences(ours, theirs, here="here", there="on rank 0"):
            raise AmptError(f"the ranks disagree: {different}.")
        if config is not None and config != first_config:
            raise AmptError(f"the ranks disagree: {_first_other_setting(config, first_config)}.")
    with team.agreeing("init"), np.errstate(all="ignore"):
        tiling.check_cover()
        state = State(team, tiling, first_config, grid, Identity(first_config.seed, member, date))
    return state, restart


def _first_other_setting(ours: Config, theirs: Config) -> str:
    pairs = zip(ours.to_namelist().splitlines(), theirs.to_namelist().splitlines(), strict=False)
    here, there = next((a, b) for a, b in pairs if a != b)
    return f"the settings have {here.strip(' ,')} here, but {there.strip(' ,')} on rank 0"
