"""The log, on rank 0's standard output."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ampt._arrays import Array
from ampt._errors import AmptError
from ampt._host.arrays import HostArrays
from ampt._log import doubts, feedback
from ampt._log.increments import Increments
from ampt._recipe import Term
from ampt._scaling.fills import refuse_fill_values
from ampt._scaling.magnitudes import level_maxima
from ampt._schemes.additive import AdditiveField
from ampt._schemes.taper import taper
from ampt._state import State

# In length scales. A factor that is the same everywhere is of use; an added constant is a bias.
_LEAST_WIDTH, _LEAST_WIDTH_FOR_FACTORS = 0.25, 0.05


class Log:
    """All but `say`, `warn`, `ignoring` and `resuming` are collective."""

    def __init__(self, state: State) -> None:
        self.wanted = not state.config.quiet
        self._writes = self.wanted and state.team.rank == 0
        self._ignored: set[str] = set()
        self._warnings: dict[str, str] = {}
        self._watches = {
            term.name: feedback.FeedbackWatch(term.settings.time_scale)
            for term in state.recipe.measured
        }
        self._scaled: set[str] = set()
        self.increments = Increments(
            dict.fromkeys([*state.recipe.fields, *state.recipe.initial_soil])
        )

    def say(self, *lines: str) -> None:
        if self._writes:
            with suppress(OSError, ValueError, AttributeError):  # a lost log must not stop a run
                sys.stdout.write("".join(f"ampt: {line}\n" for line in lines))
                sys.stdout.flush()

    def warn(self, warnings: Iterable[str], subject: str | None = None) -> None:
        """Each once, or once for the `subject`, and again at the end."""
        for warning in warnings:
            if (subject or warning) not in self._warnings:
                self._warnings[subject or warning] = warning
                self.say(f"warning: {warning}")

    def start(self, state: State, restart: str | None) -> None:
        if not self.wanted:
            return
        grid, identity, ranks = state.grid, state.identity, state.team.size
        shares = [pattern.checksum_share for pattern in state.patterns.values()]
        checksums = state.team.sum(np.array(shares, np.int64)) % 2**32
        self.say(
            f"member {identity.member} of {identity.start_date}, on {grid.nx} x {grid.ny} x "
            f"{len(grid.levels)} points and {ranks} rank{'s' * (ranks > 1)}",
            f"settings from {state.config.source}, resolved:",
            *(f"  {line}" for line in state.config.to_namelist().splitlines()),
        )
        self.warn([*state.config.warnings(), *_doubts_about_grid(state)])
        self.say("cold start" if restart is None else f"warm start from {restart}{_saved(state)}")
        for (name, pattern), checksum in zip(state.patterns.items(), checksums, strict=True):
            lattice, (rows, columns) = pattern.generator.lattice, pattern.generator.plan.workers
            sizes = [axis.size for axis in (lattice.x, lattice.y, lattice.z) if axis.size > 1]
            self.say(
                f"pattern {name}: grid {' x '.join(map(str, sizes))} on {rows} x {columns} ranks, "
                f"fingerprint {checksum:08x}"
            )

    def ignoring(self, names: Iterable[str]) -> None:
        if new := [name for name in names if name not in self._ignored]:
            self._ignored.update(new)
            self.say(f"ignored, because the settings do not need them: {', '.join(new)}")

    def first_arrays(self, state: State, host: HostArrays) -> None:
        if not self.wanted:
            return
        fields = state.recipe.fields
        for name in ("land", *(f"{field}_mask" for field in fields)):
            mask = host.owned(name) if name in host.views else np.empty(0)
            self.warn(doubts.about_mask(state.team, name, mask))
        self.warn(
            f"'{field}' is not passed beside '{field}_rate', so nothing keeps it from going "
            "negative. Pass it too, or set lower_bound = ''."
            for field in fields
            if field in state.recipe.bounds and field not in host.needs.bounds
        )

    def sppt_tendencies(self, state: State, host: HostArrays, counted: Mapping[str, Array]) -> None:
        """A fill value harms only its own point, which the host may not use. So it is no error."""
        for field in state.recipe.sppt_fields if self.wanted else ():
            for name in host.needs.tendencies[field][: len(state.recipe.sppt_processes)]:
                tendency, used = host.owned(name), counted.get(field)
                largest = state.team.maximum(
                    np.nan_to_num(level_maxima(tendency, used)).max(keepdims=True)
                )
                try:
                    refuse_fill_values(
                        state.team, state.grid, field, name, tendency, used, largest[0]
                    )
                except AmptError as error:
                    self.warn([str(error).removeprefix("ampt_step: ")], name)

    def scalings(
        self,
        state: State,
        time: float,
        terms: list[Term],
        host: HostArrays,
        counted: Mapping[str, Array],
        additive: Mapping[str, AdditiveField],
    ) -> None:
        """With new scalings, but the perturbations that the host's physics has answered."""
        self._scaled.update(name for name, v in state.scalings.values.items() if v is not None)
        terms = [term for term in terms if term.field in additive and term.name in self._scaled]
        if not self.wanted or not terms:
            return
        own = [
            feedback.moments(
                host.owned(t.tendency), additive[t.field].products[0], counted.get(t.field)
            )
            if additive[t.field].products
            else np.zeros(4)
            for t in terms
        ]
        for term, sums in zip(terms, state.team.sum(np.array(own)), strict=True):
            if self._watches[term.name].runs_away(time, sums):
                warning = (
                    f"at time = {time:g} the scaling of '{term.name}' feeds on itself: the "
                    "tendency mirrors the perturbation, and keeps growing. Lower kappa, set "
                    "scaling_max, or replay a control's scaling (scaling_mode = 'replay')."
                )
                self.warn([warning], f"feedback {term.name}")

    def resuming(self, state: State, time: float) -> None:
        if state.time is not None and time > state.time + state.dt + state.config.pattern_interval:
            warning = (
                f"the first step is at time = {time:g}, but the restart file was saved "
                f"after the step at {state.time:g}. Is it the newest?"
            )
            self.warn([warning])

    def finish(self, state: State, seconds: Mapping[str, float], last: Iterable[str]) -> None:
        if not self.wanted:
            return
        lines, warnings = self.increments.summary(state.team)
        phases = ", ".join(f"{phase} {spent:.3f}" for phase, spent in seconds.items())
        steps, total = self.increments.steps, sum(seconds.values())
        self.say(f"{steps} steps. Time on rank 0: {total:.3f} s ({phases})", *lines)
        self._scaled.update(name for name, v in state.scalings.values.items() if v is not None)
        if steps and state.time is not None and state.time >= state.config.begin_time:
            warnings += [
                f"the scaling of '{term.name}' stayed zero, so AMPT added nothing. Is "
                f"'{term.tendency}' filled in before the call?"
                for term in state.recipe.measured
                if term.name not in self._scaled and not term.settings.scaling_min
            ]
            warnings += [
                f"SPPT added nothing to '{field}'. Is its tendency filled in before the call?"
                for field in state.recipe.sppt_fields
                if self.increments.stayed_zero(field)
            ]
        elif steps and state.recipe.fields:
            warnings.append("no step reached begin_time, so nothing was perturbed.")
        self.say(*(f"warning: {text}" for text in (*self._warnings.values(), *warnings, *last)))


def _saved(state: State) -> str:
    return "" if state.time is None else f", saved after the step at time = {state.time:g}"


def _doubts_about_grid(state: State) -> Iterator[str]:
    grid, config, recipe = state.grid, state.config, state.recipe
    width, depth = max(grid.nx * grid.dx, grid.ny * grid.dy), float(np.ptp(grid.levels))
    spacing = max(grid.dx, grid.dy)
    tapers: dict[str, Any] = {"&ampt": config} if recipe.ampt_fields else {}
    tapers |= {"&ampt_sppt": config.sppt} if recipe.sppt_fields else {}
    vertical_scale = max((s.vertical_scale for s in state.scales.values()), default=0)
    if vertical_scale or any(group.taper_heights for group in tapers.values()):
        yield from doubts.about_levels(grid.levels, spacing, vertical_scale)
    for name, group in tapers.items():
        if not taper(grid.levels, group.taper_heights, group.taper_values).any():
            yield f"the taper of {name} is 0 on all levels, so the air is not perturbed."
    if min(grid.nx, grid.ny) > 1 and spacing > 100 * min(grid.dx, grid.dy):
        yield f"dx = {grid.dx:g} and dy = {grid.dy:g} are far apart. Are both in metres?"
    if recipe.sppt_fields:
        yield from doubts.about_scale(
            "SPPT", min(config.sppt.length_scale), width, _LEAST_WIDTH_FOR_FACTORS
        )
    owners: dict[Any, dict[str, Any]] = {}
    for name, scales in state.scales.items():
        owners.setdefault(scales, {})[name.partition(".")[0]] = state.patterns[name]
    for scales, patterns in owners.items():
        owner = ", ".join(f"'{name}'" for name in patterns)
        least = _LEAST_WIDTH if set(patterns) - set(config.patterns) else _LEAST_WIDTH_FOR_FACTORS
        if "sppt" not in patterns and grid.nx * grid.ny > 1:
            yield from doubts.about_scale(owner, scales.length_scale, width, least)
        lattice = next(iter(patterns.values())).generator.lattice
        both = np.array([scales.length_scale, scales.vertical_scale])
        yield from doubts.about_cost(owner, lattice, grid.nx * grid.ny, spacing, depth, both)
    narrowest = min(
        (n * d for n, d in ((grid.nx, grid.dx), (grid.ny, grid.dy)) if n > 1), default=0
    )
    for name, window in state.scalings.windows.items():
        if narrowest < window.half_width / 2:
            yield (
                f"the domain is only {narrowest:g} m across, and the window of '{name}' shrinks "
                "to that in both directions. Set window = 0."
            )
