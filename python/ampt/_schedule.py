"""What the step at a given time means, and what is due in it.

The host passes only `time`. Starts, restarts, retries and filters are told apart here, and nowhere
else. The answers are the same on all ranks, and take no communication.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache, partial
from typing import NamedTuple, Protocol

from ampt._base import AmptError
from ampt._patterns.clock import Clock
from ampt._patterns.evolution import MOST_SNAPSHOTS_AT_ONCE
from ampt._plan import Plan, Term
from ampt._storage import Progress, Saved, SharedFile

_LONGEST_FILTER = 6 * 3600.0  # a time that returns to the start after longer is a slip


class Occasion(Enum):
    COLD_START = auto()
    NEST_START = auto()  # at any time, since a nest may open late
    RESTART = auto()  # the first step after one
    AFTER_FILTER = auto()  # a digital filter has stepped ahead, and the forecast begins anew
    RETRY = auto()  # or a stage of a Runge-Kutta step: this time has been perturbed before
    ONWARD = auto()


class Due(NamedTuple):
    """What the step at `time` has to do."""

    time: float
    occasion: Occasion
    active: bool  # the time is from begin_time up to end_time
    first: bool  # it is the first active step since ampt_init
    snapshot: int | None  # at which some patterns move on, in pattern_intervals
    scalings: Sequence[Term]  # that are renewed
    initial: bool  # the initial perturbation is added, once the step is active
    renews: bool  # if not, the step is ordinary

    @property
    def averaged(self) -> list[Term]:
        """The terms whose tendencies are read."""
        return [term for term in self.scalings if term.is_averaged]


class ScalingTimes(Protocol):
    """Each source of scalings has its own."""

    def due(self, time: float, *, anew: bool) -> Sequence[Term]: ...
    def next_time(self, time: float) -> float: ...


class Pause(NamedTuple):
    """A domain's last step began at `after`. A first step up to `until` would go on from it."""

    after: float
    until: float

    def shifted(self, seconds: float) -> "Pause":
        return Pause(self.after + seconds, self.until + seconds)


class Schedule:
    """`due` only asks, and `note` tells the schedule that a step has been made.

    `left_off` is where an earlier job had got with this nest, as its parent knows.
    `lost_restart` is a file that the host looked for as it restarted, and did not find.
    """

    def __init__(
        self,
        plan: Plan,
        clock: Clock,
        scalings: ScalingTimes,
        left_off: Pause | None,
        lost_restart: str | None,
    ) -> None:
        self._lost_restart = lost_restart
        self._clock, self._scalings, self._left_off = clock, scalings, left_off
        self._begin_time, self._end_time = plan.config.begin_time, plan.end_time
        self._is_active = plan.is_active
        self._has_patterns, self._has_initial = bool(plan.patterns), bool(plan.initial_patterns)
        self._strides = {pattern.stride for pattern in plan.patterns.values()} or {1}
        self.time: float | None = None  # of the last step, in this job or the one before
        self._dt, self._snapshot = 0.0, 0  # the last at which a pattern moved
        self._next_move = lru_cache(2)(partial(_next_move, clock, self._strides))
        self.has_stepped = False  # in this job
        self._origin: float | None = None  # the time at which a cold start began
        self._first_dt = math.inf  # of the step at that time
        self._skips: bool | None = None  # the host leaves out ordinary steps. None: none has come
        self._only_renewed = False  # the last call was ampt_renew
        self._begin()

    def _begin(self) -> None:
        self._has_perturbed, self._initial_is_pending = False, self._has_initial
        self._initial_time: float | None = None  # of the step that got it, while that is the last
        self._initial_left_at: float | None = None  # by ampt_renew, for an ampt_step at that time
        self._applied_time, self._applied_dt = -math.inf, math.inf  # the furthest ampt_step
        self._awaited: float | None = None  # the time of an ampt_renew that no step has followed
        self.has_missed_a_step = False  # a perturbed step has gone by without ampt_step

    def due(self, time: float, *, applies: bool = True) -> Due:
        """Refuses a time that cannot follow the last. `applies` is false for ampt_renew."""
        occasion, active = self._occasion(time), self._is_active(time)
        anew = occasion is Occasion.AFTER_FILTER
        snapshot = self._next_snapshot(time, 0 if anew else self._snapshot, occasion)
        scalings = self._scalings.due(time, anew=anew) if active else ()
        first = active and not self._has_perturbed
        initial = applies and self._has_initial and (anew or self.is_initial_due(time))
        begins = anew or first or not self.has_stepped or (initial and active)
        ends = (self.time or 0.0) < self._end_time <= time
        renews = begins or ends or snapshot is not None or bool(scalings)
        return Due(time, occasion, active, first, snapshot, scalings, initial, renews)

    def note(self, due: Due, dt: float, *, applied: bool) -> None:
        time = due.time
        if due.occasion is Occasion.AFTER_FILTER:
            self._snapshot = 0
            self._begin()
        if due.snapshot is not None:
            self._snapshot = due.snapshot
        if due.active:
            self._has_perturbed = True
            self._note_initial(due, applied)
        if self.time is None:
            self._origin = max(0.0, time)
        elif _leaves_out_a_step(time, self.time, self._dt):
            self._skips = True
        elif self._skips is None and time > max(self.time, self._origin or 0.0) and not due.renews:
            self._skips = False  # up to the start ampt_due is true, so such a step tells nothing
        if time == self._origin:
            self._first_dt = dt
        self._note_call(due, dt, applied)
        self.time, self._dt, self.has_stepped, self._only_renewed = time, dt, True, not applied

    def note_idle_renewals(self, time: float, dt: float) -> None:
        """Ordinary ones on every step up to this, which followed while `is_idling`."""
        if self._awaited is not None:
            self._awaited, self.has_missed_a_step = time, True
        self.time, self._dt = time, dt

    def note_initial_added(self) -> None:
        """By ampt_apply, after the ampt_renew that left it. Such a host's ordinary steps are not
        seen here, so a return to the start from any later renewal counts as a filter's."""
        self._first_dt = 0.0
        self._initial_time, self._initial_left_at = self._initial_left_at, None
        self._initial_is_pending = self._only_renewed = False

    @property
    def has_left_initial(self) -> bool:
        """An ampt_renew has left it to be added, and no ampt_step has followed."""
        return self._initial_left_at is not None

    @property
    def has_only_renewed(self) -> bool:
        """The last call was ampt_renew, so the host may have made steps since."""
        return self._only_renewed

    @property
    def is_idling(self) -> bool:
        """An ordinary ampt_renew on the next step would only move the time on."""
        return self._only_renewed and self._skips is not None

    @property
    def reached_time(self) -> float | None:
        """How far the forecast may have got: a host may leave out the steps that renew nothing."""
        if self.time is None:
            return None
        steps = (self.ordinary_interval()[1] - self.time) / self._dt
        if (self._skips is False and not self._only_renewed) or not 1 < steps < 2**53:
            return self.time + self._dt
        return self.time + math.ceil(steps - 1e-9) * self._dt

    @property
    def has_applied_every_step(self) -> bool:
        """A host that calls ampt_renew may add the perturbations of some steps itself."""
        return self._awaited is None and not self.has_missed_a_step

    def pause(self) -> Pause | None:
        """The times at which a run would go on from this one. None until it has perturbed."""
        time, end = self.time, self.reached_time
        if time is None or end is None or time < self._begin_time:
            return None
        return Pause(time, end + self._dt / 2)

    def ordinary_interval(self) -> tuple[float, float]:
        """From the last step up to the time at which something next falls due."""
        time = self.time or 0.0
        end = self._next_due(time) if time < self._end_time else math.inf
        # A return to the start, or to the step of the initial perturbation, is never ordinary.
        special = [t for t in (self._origin, self._initial_time) if t is not None]
        return max([time, *(math.nextafter(t, math.inf) for t in special)]), end

    def continues_last_renewal(self, due: Due) -> bool:
        """Whether only the restart makes this step renew anything, the scalings aside."""
        is_resumed = due.occasion is Occasion.RESTART and due.snapshot is None
        return is_resumed and (self.time or 0.0) >= self._begin_time

    def is_initial_due(self, time: float | None) -> bool:
        """It is added on the first perturbed step, and again on each retry of that step."""
        return self._initial_is_pending or (time is not None and time == self._initial_time)

    def refuse_to_skip_initial(self, time: float) -> None:
        """A host that only ever renews would never get it."""
        if self._initial_left_at is not None and time > self._initial_left_at:
            raise AmptError(
                f"the initial perturbation was due at time = {self._initial_left_at:g}, and "
                "ampt_renew changes no array. On that one step, call ampt_step too, or ampt_apply."
            )

    def refuse_lost_restart(self, due: Due, dt: float) -> None:
        """A host that has restarted needs no file if the step before was not to be perturbed."""
        if not (self._lost_restart and due.occasion is Occasion.COLD_START):
            return
        is_late = due.time - self._begin_time > 0.999 * dt  # the host's times may be real32
        if is_late and self._patterns_move():
            raise self._no_restart(due.time)

    def save(self) -> Saved:
        return {
            "time": self.time,
            "dt": self._dt,
            "snapshot": self._snapshot,
            "skips_steps": self._skips,
            "initial_soil_pending": self._initial_is_pending,
            "initial_soil_time": self._initial_time,
            **({"host_applies": True} if self._only_renewed else {}),
        }, []

    def restore(self, progress: Progress, file: SharedFile) -> None:
        self.time, self._dt, self._snapshot = progress["time"], progress["dt"], progress["snapshot"]
        self._skips = progress.get("skips_steps")
        self._only_renewed = progress.get("host_applies", False)
        if self._has_initial:
            self._initial_is_pending = progress["initial_soil_pending"]
            self._initial_time = progress.get("initial_soil_time")

    def _next_due(self, time: float) -> float:
        due = self._begin_time if time < self._begin_time else self._scalings.next_time(time)
        if self._patterns_move():
            due = min(due, self._clock.time_of(self._next_move(self._snapshot)))
        return min(due, self._end_time)

    def _occasion(self, time: float) -> Occasion:
        origin, last = self._origin, self.time
        if last is None:
            return Occasion.NEST_START if self._clock.is_inherited else Occasion.COLD_START
        if not self.has_stepped:
            return Occasion.RESTART
        if origin is not None and time <= origin < last <= origin + _LONGEST_FILTER:
            # Back from within the first step and the first snapshot, it is only a retry.
            first_end = origin + min(self._dt, self._first_dt)
            if last > first_end or self._clock.position(last) >= self._next_move(0):
                return Occasion.AFTER_FILTER
        return Occasion.RETRY if time <= self._applied_time else Occasion.ONWARD

    def _patterns_move(self) -> bool:
        return self._has_patterns or self._initial_is_pending

    def _next_snapshot(self, time: float, current: int, occasion: Occasion) -> int | None:
        """The patterns stand still from end_time on."""
        clock, begin_time = self._clock, self._begin_time
        position, following = clock.position(min(time, self._end_time)), self._next_move(current)
        is_current = current <= position < following
        if (is_current and self.time is not None) or not self._patterns_move():
            return None
        if position < current and time >= self._end_time:  # a restart has moved the end back
            return None
        if position < current:
            raise AmptError(
                f"time = {time:g} runs back past the current pattern, which began at "
                f"{clock.time_of(current):g}. To go back, start again from a restart file."
            )
        if position > min(
            2**31, max(following - 1, clock.position(begin_time)) + MOST_SNAPSHOTS_AT_ONCE
        ):
            raise AmptError(
                f"time = {time:g} is {position - current:.3g} pattern intervals ahead, and "
                f"the limit is {MOST_SNAPSHOTS_AT_ONCE}. time is seconds since the forecast's "
                "start, and pattern_interval is in seconds too."
            )
        if self._lacks_restart(time, occasion):
            raise self._no_restart(time)
        return None if is_current else max(clock.last_move(int(position), n) for n in self._strides)

    def _lacks_restart(self, time: float, occasion: Occasion) -> bool:
        """A nest may open at any time, unless it has run up to then."""
        if occasion is Occasion.NEST_START and (pause := self._left_off):
            return self._begin_time <= pause.after < time <= pause.until
        return occasion is Occasion.COLD_START and time >= self._begin_time + self._clock.interval

    def _no_restart(self, time: float) -> AmptError:
        if self._lost_restart:
            return AmptError(
                f"the restart file {self._lost_restart} is missing. Put it back beside the model's "
                f"own. To branch from a run without ampt, set begin_time = {time:.10g}."
            )
        return AmptError(
            f"the first step is at time = {time:g}, but there is no restart from an earlier "
            "step. If the forecast was restarted, pass restart= to ampt_init. If perturbing "
            f"is to begin only now, set begin_time = {time:g}."
        )

    def _note_initial(self, due: Due, applied: bool) -> None:
        """A call at another time ends its retries, unless it is one more idle ampt_renew."""
        is_idle = self._only_renewed and not (applied or due.renews)
        if due.initial:
            self._initial_time, self._initial_left_at = due.time, None
            self._initial_is_pending = False
        elif self._initial_is_pending and due.renews:
            self._initial_left_at = due.time
        elif due.time != self._initial_time and not is_idle:
            self._initial_time = None

    def _note_call(self, due: Due, dt: float, applied: bool) -> None:
        time, last_dt = due.time, self._applied_dt
        self.has_missed_a_step |= self._awaited not in (None, time)
        self._awaited = time if due.active and not applied else None
        if applied:
            if self._is_active(time - last_dt) and due.active:
                self.has_missed_a_step |= _leaves_out_a_step(time, self._applied_time, last_dt)
            self._applied_time, self._applied_dt = max(time, self._applied_time), dt


def _next_move(clock: Clock, strides: set[int], snapshot: int) -> int:
    return min(clock.last_move(snapshot, stride) + stride for stride in strides)


def _leaves_out_a_step(time: float, last: float, last_dt: float) -> bool:
    return time > last + 1.5 * last_dt
