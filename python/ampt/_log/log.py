"""The log, on rank 0's standard output."""

import sys
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import cache
from time import perf_counter

import numpy as np

from ampt._base import Doubles
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import HostArrays
from ampt._log import start_warnings, step_warnings
from ampt._log.increments import Applied, Increments
from ampt._parallel import Team
from ampt._patterns.collection import Patterns
from ampt._patterns.shapes import SHAPES
from ampt._plan import FieldKind, Plan, Scales
from ampt._scaling.scalings import Remarks, Scalings
from ampt._schedule import Due, Occasion, Schedule
from ampt._schemes.additive import AdditiveField
from ampt._storage.library import netcdf_warnings

_PHASES = ("start", "saving", "patterns", "scaling", "increments", "checks", "waiting")


class Stopwatch:
    """Shares out the time spent inside ampt among its phases."""

    def __init__(self) -> None:
        self.seconds = dict.fromkeys(_PHASES, 0.0)
        self.start()

    def start(self) -> None:
        self._last = perf_counter()

    def lap(self, phase: str) -> None:
        """Books the time since the last lap, or the start, to `phase`."""
        before, self._last = self._last, perf_counter()
        self.seconds[phase] += self._last - before


class Log:
    """`start`, `scalings`, `arrays`, `applied`, `rectangles` and `finish` are collective."""

    def __init__(
        self, team: Team, geometry: Geometry, plan: Plan, schedule: Schedule, scalings: Scalings
    ) -> None:
        self._team, self._geometry, self._plan, self._config = team, geometry, plan, plan.config
        self._schedule, self._scalings, self._wanted = schedule, scalings, not plan.config.quiet
        self._writes = self._wanted and team.rank == 0
        self._ignored: set[str] = set()
        self._warnings: dict[str, str] = {}
        self._watches = {term: step_warnings.FeedbackWatch(term) for term in plan.scaled_terms}
        self._renewals = 0  # calls of ampt_renew
        self._scaled = set(scalings.nonzero())
        self._has_left_to_host = self._host_applies = False
        self._increments = Increments(plan)

    def start(
        self, member: int, date: str, patterns: Patterns, restart: str | None, remarks: Remarks
    ) -> None:
        config, geometry, ranks = self._config, self._geometry, self._team.size
        twins = start_warnings.about_twins(self, geometry.placement, patterns)
        if not self._wanted:
            return
        shares = [pattern.checksum_share for pattern in patterns.values()]
        checksums = self._team.sum(np.array(shares, np.int64)) % 2**32
        self._say(
            f"member {member} of {date}, on {geometry.extent.label} x "
            f"{len(geometry.levels)} points and {ranks} rank{'s' * (ranks > 1)}",
            f"settings from {config.source}, resolved:",
            *(f"  {line}" for line in config.to_namelist().splitlines()),
        )
        if (threads := self._team.threads.count) > 1 or not config.threads:
            self._say(f"{threads} thread{'s' * (threads > 1)} on rank 0")
        self._warn(config.warnings())
        self._warn(self._team.threads.warnings())
        self._warn(start_warnings.about_grid(geometry, self._plan, patterns))
        self._warn(start_warnings.about_patterns(geometry, self._plan, patterns))
        self._warn(text for name, w in self._scalings.windows.items() for text in w.warnings(name))
        self._warn(netcdf_warnings() if self._writes else ())
        time = self._schedule.time
        last = "its last renewal" if self._schedule.has_only_renewed else "the step"
        saved = "" if time is None else f", saved after {last} at time = {time:g}"
        self._say("cold start" if restart is None else f"warm start from {restart}{saved}")
        for (name, pattern), checksum in zip(patterns.items(), checksums, strict=True):
            lattice, (rows, columns) = pattern.generator.lattice, pattern.generator.plan.workers
            sizes = [axis.size for axis in (lattice.x, lattice.y, lattice.z) if axis.size > 1]
            lead = pattern.noise.lead if restart is None else 0
            self._say(
                f"pattern {name}: grid {' x '.join(map(str, sizes))} on {rows} x {columns} ranks, "
                + f"started {lead} snapshots early, " * bool(lead)
                + f"fingerprint {checksum:08x}"
            )
            if self._writes and pattern.plan.scales.shortest_wavelength:
                self._say(f"pattern {name}: {_resulting_scales(pattern.plan.scales)}")
        self._warn(twins)
        self._say(*remarks.lines)
        self._warn(remarks.warnings)

    def occasion(self, due: Due, saved_end: float | None) -> None:
        """At a restart, `saved_end` is how far the saved forecast had got."""
        if due.occasion is Occasion.AFTER_FILTER:
            self._increments.reset()
            self._say("time is back at the start, so the forecast begins anew")
        if saved_end is not None and due.time > saved_end + self._config.pattern_interval:
            warning = (
                f"the first step is at time = {due.time:g}, but the restart file was saved "
                f"after the step at {self._schedule.time:g}. Is it the newest?"
            )
            self._warn([warning])

    def scalings(
        self, due: Due, changed: Collection[str], host: HostArrays, old: Mapping[str, AdditiveField]
    ) -> None:
        """With new scalings, but the `old` perturbations, which the host's physics has answered."""
        self._scaled.update(self._scalings.nonzero())
        terms = [term for term in due.averaged if term.field in old and term.name in self._scaled]
        if not (self._wanted and changed and terms):
            return
        tendencies = [host.averaged(term) for term in terms]
        own = [step_warnings.moments(tendency, old[tendency.field]) for tendency in tendencies]
        for term, sums in zip(terms, self._team.sum(np.array(own)), strict=True):
            self._warn(self._watches[term].warnings(due.time, sums), f"feedback {term.name}")

    def arrays(self, due: Due, host: HostArrays) -> None:
        if self._wanted and due.first:
            self._warn(step_warnings.about_first_arrays(self._team, self._plan, host))
        if self._wanted and due.active and (due.first or due.snapshot is not None):
            for name, text in step_warnings.sppt_fill_values(self._team, self._geometry, host):
                self._warn([text], name)

    def ignored(self, host: HostArrays) -> None:
        is_renewal = not host.written and self._plan.perturbed_fields  # it may get a step's arrays
        if not is_renewal and (new := [n for n in host.ignored if n not in self._ignored]):
            self._ignored.update(new)
            self._say(f"ignored, because the settings do not need them: {', '.join(new)}")

    def sample(self, due: Due, dt: float, is_new: bool) -> tuple[Doubles | None, int]:
        """At a call of ampt_step: the tallies that it is to add to, if any, and which sample."""
        return self._increments.sample(due, dt, is_new) if self._wanted else (None, 0)

    def applied(self, due: Due, is_new: bool) -> None:
        """After a perturbed step that was not ordinary."""
        if due.initial:
            self._increments.forget_initial()
        if self._wanted and is_new:
            self._warn(self._increments.slips(self._team))

    def rectangles(self, applied: Applied) -> None:
        """Before an advance, and at the end. A rank without columns learns from the others."""
        if applied.steps:
            self._increments.add_applied(applied)
        if self._wanted and self._renewals and self._team.anywhere(applied.steps > 0):
            self._host_applies = True
            self._warn(self._increments.slips(self._team))

    def renewed(self, count: int, *, advanced: bool = False, is_new: bool = False) -> None:
        """At calls of ampt_renew, after which the host may add the perturbations."""
        self._increments.is_outdated |= is_new
        self._renewals += count
        if advanced and self._schedule.has_missed_a_step:  # till then, a step may follow each
            self._leave_to_host()

    def finish(self, seconds: Mapping[str, float], remarks: Remarks) -> None:
        if not self._wanted:
            return
        self._say(*remarks.lines)
        plan, time = self._plan, self._schedule.time
        steps = self._team.maximum(np.array([self._increments.steps], np.int64))[0]
        lines, warnings, idle = self._increments.summary(self._team)
        phases = ", ".join(f"{phase} {spent:.3f}" for phase, spent in seconds.items())
        calls = f"{steps} steps" + f", {self._renewals} calls of ampt_renew" * bool(self._renewals)
        if self._renewals and not (self._host_applies or self._schedule.has_applied_every_step):
            lines, idle = [], []  # what the host has added is not known here
            self._leave_to_host()
        self._say(f"{calls}. Time on rank 0: {sum(seconds.values()):.3f} s ({phases})", *lines)
        called = steps or self._renewals
        if called and time is not None and time >= self._config.begin_time:
            warnings += [
                f"the scaling of '{term.name}' stayed zero, so AMPT added nothing. Is "
                f"'{term.tendency}' filled in before the call?"
                for term in plan.scaled_terms
                if term.name not in self._scaled
                if not (term.settings.scaling_min or term.settings.has_floor)
            ]
            warnings += [
                f"SPPT added nothing to '{field.name}'. Is its tendency filled in before the call?"
                for field in plan.sppt_fields
                if field.name in idle
            ]
        elif called and plan.perturbed_fields:
            warnings.append("no step reached begin_time, so nothing was perturbed.")
        everything = (*self._warnings.values(), *warnings, *remarks.warnings)
        self._say(*(f"warning: {text}" for text in everything))

    def serves_device(self) -> None:
        """The host has fetched a rule, so its limits and its pressure are ampt's own."""
        self._has_left_to_host = True

    def close(self) -> None:
        start_warnings.forget_twin(self)

    def _leave_to_host(self) -> None:
        if self._has_left_to_host or self._host_applies:
            return
        fields, self._has_left_to_host = self._plan.perturbed_fields, True
        if any(field.kind is FieldKind.PRESSURE for field in fields):
            warning = (
                "ampt_renew does not perturb pressure, which follows from the state on each step. "
                "Drop 'p' from fields, or call ampt_step."
            )
            self._warn([warning])
        limiter = self._plan.saturation_limiter
        if names := [
            f.name
            for f in fields
            if f.bounds or f.kind.has_physical_limits or (limiter and f.kind.is_temperature)
        ]:
            self._say(f"without ampt_step, the limits are the host's to apply: {', '.join(names)}")

    def _say(self, *lines: str) -> None:
        if self._writes:
            with suppress(OSError, ValueError, AttributeError):  # a lost log must not stop a run
                sys.stdout.write("".join(f"ampt: {line}\n" for line in lines))
                sys.stdout.flush()

    def _warn(self, warnings: Iterable[str], subject: str | None = None) -> None:
        """Each once, or once for the `subject`, and again at the end."""
        for warning in warnings:
            if (subject or warning) not in self._warnings:
                self._warnings[subject or warning] = warning
                self._say(f"warning: {warning}")


@cache
def _resulting_scales(scales: Scales) -> str:
    cut, is_3d = scales.shortest_wavelength or 0.0, scales.vertical_scale > 0
    shape, names = SHAPES[scales.shape], ("length_scale", *["vertical_scale"] * is_3d, "time_scale")
    factors = {name: shape.cut_scale(name, is_3d, cut / scales.length_scale) for name in names}
    found = (f"{name} = {factor * getattr(scales, name):.0f}" for name, factor in factors.items())
    return f"without waves below {cut:g} m, its scales come out as {', '.join(found)}"
