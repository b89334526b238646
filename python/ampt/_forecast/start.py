"""The ranks check what they were given, and agree on the forecast that it describes."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

from ampt._base import AmptError
from ampt._base.checks import file_path, whole_number
from ampt._forecast import Arguments
from ampt._forecast.nests import Domain, new_domain
from ampt._forecast.state import kept_defaults, kept_delay
from ampt._geometry.kinds import geometry_maker
from ampt._geometry.protocol import Geometry
from ampt._parallel import Team
from ampt._patterns.identity import Identity, canonical_date, date_after
from ampt._plan.offers import require_offered
from ampt._plan.resolve import resolve
from ampt._settings import Config
from ampt._settings.host import ANY_HOST, Host
from ampt._settings.on_grid import on_grid
from ampt._storage import restart


class Start(NamedTuple):
    geometry: Geometry
    domain: Domain
    restart: str | None
    lost_restart: str | None  # the host has restarted, and this file is not there
    delay: float  # s from the date that the host gave to the domain's own start date


def agreed_start(team: Team, describe: Callable[[], Arguments]) -> Start:
    with team.agreeing("init"):
        given = describe()
        make_geometry, own, parent = geometry_maker(given.grid), given.config, given.parent
        member, date = whole_number("member", given.member, 0), canonical_date(given.start_date)
        path = None if given.restart is None else file_path("restart", given.restart)
        if given.read_config is None and not isinstance(own, Config):
            raise AmptError(f"config is a {type(own).__name__}. It must be an ampt.Config.")
        if given.read_config is not None and team.rank == 0:
            own = given.read_config()

    optional = {"restart": path and "given", "parent": parent and "given"}
    team.require_same({"member": member, "start_date": date} | optional)
    host = given.host or ANY_HOST
    config, host, lost = team.from_first((own, host, _lost(host, path) if team.rank == 0 else None))
    with team.agreeing("init"):
        if own is not None and own != config:
            raise AmptError(f"the ranks disagree: {_first_other_setting(own, config)}.")
        team.threads.start(config.threads)
    geometry = make_geometry(team, given.grid, parent.placement if parent else None)

    path = None if lost else path
    is_read = path and (config.defaults == "grid" or host != ANY_HOST)
    saved: dict[str, Any] = restart.read_run(team, str(path)) if is_read else {}
    delay = kept_delay(saved) if saved and host != ANY_HOST else host.delay
    with team.agreeing("init"):
        identity = Identity(config.seed, member, date_after(date, delay))
        kept = kept_defaults(config, parent, saved)
        config = on_grid(config, geometry.placement.outermost.facts, kept)
        plan = resolve(config, geometry, host=host)
        require_offered(plan)
        domain = new_domain(geometry.placement, plan, identity, parent)
    return Start(geometry, domain, path, lost, delay)


def _lost(host: Host, path: str | None) -> str | None:
    """A link that leads nowhere counts as there, and fails when it is opened."""
    return path if path and host.restart_may_be_missing and not os.path.lexists(path) else None


def _first_other_setting(ours: Config, theirs: Config) -> str:
    pairs = zip(ours.to_namelist().splitlines(), theirs.to_namelist().splitlines(), strict=False)
    here, there = next((a, b) for a, b in pairs if a != b)
    return f"the settings have {here.strip(' ,')} here, but {there.strip(' ,')} on rank 0"
