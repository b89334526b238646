"""The second phase of a step: the ranks agree that none has a fault, and on `time` and `dt`."""

from typing import NoReturn

from ampt._base import AmptError
from ampt._forecast.parts import Parts
from ampt._forecast.schedule import Due
from ampt._parallel.team import Team, describe_fault


class Agreement:
    """Unless `every_step`, an ordinary step leaves it out. `due` alone decides that, since a rank
    cannot know whether another has new arrays or a fault."""

    def __init__(self, team: Team, parts: Parts, *, every_step: bool) -> None:
        self._team, self._parts, self._every_step = team, parts, every_step

    def reach(
        self, call: str, due: Due, dt: float, layers: int, has_tendency: bool
    ) -> tuple[int, bool]:
        """The number of layers of 't_so', and whether any rank has a tendency to average."""
        if self._every_step or due.renews:
            return self._team.agree(call, None, due.time, dt, layers, has_tendency)
        return self._parts.coverage.t_so_layers, False

    def refuse(self, call: str, due: Due | None, error: Exception) -> NoReturn:
        """Without `due` the time was refused, and the others most likely make an ordinary step."""
        fault = describe_fault(error)
        if self._every_step or (due.renews if due else not self._parts.schedule.has_stepped):
            self._team.agree(call, fault)
        raise AmptError(f"ampt_{call}: rank {self._team.rank}: {fault}") from None
