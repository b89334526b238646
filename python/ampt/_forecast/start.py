"""The ranks check what they were given, and that it is the same forecast on all of them."""

from collections.abc import Callable

from ampt._base import AmptError
from ampt._base.checks import file_path, whole_number
from ampt._forecast import Arguments
from ampt._geometry.kinds import geometry_maker
from ampt._geometry.protocol import Geometry
from ampt._parallel import Team
from ampt._patterns.identity import Identity, canonical_date
from ampt._settings import Config


def agreed_arguments(
    team: Team, describe: Callable[[], Arguments]
) -> tuple[Config, Geometry, Identity, str | None]:
    """The last is the path of the restart file. Collective."""
    with team.agreeing("init"):
        given = describe()
        make_geometry, own = geometry_maker(given.grid), given.config
        ground = given.parent and given.parent._run.outputs._geometry.ground
        member, date = whole_number("member", given.member, 0), canonical_date(given.start_date)
        restart = None if given.restart is None else file_path("restart", given.restart)
        if given.settings_path is None and not isinstance(own, Config):
            raise AmptError(f"config is a {type(own).__name__}. It must be an ampt.Config.")
        if given.settings_path is not None and team.rank == 0:
            own = Config.read(file_path("the settings file", given.settings_path))

    team.require_same({"member": member, "start_date": date, "restart": restart and "given"})
    config = team.from_first(own)
    with team.agreeing("init"):
        if own is not None and own != config:
            raise AmptError(f"the ranks disagree: {_first_other_setting(own, config)}.")
    return (
        config,
        make_geometry(team, given.grid, ground),
        Identity(config.seed, member, date),
        restart,
    )


def _first_other_setting(ours: Config, theirs: Config) -> str:
    pairs = zip(ours.to_namelist().splitlines(), theirs.to_namelist().splitlines(), strict=False)
    here, there = next((a, b) for a, b in pairs if a != b)
    return f"the settings have {here.strip(' ,')} here, but {there.strip(' ,')} on rank 0"
