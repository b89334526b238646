"""The log, on rank 0's standard output."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from ampt._arrays import Array, Doubles
from ampt._state import State

_UNITS = {"t": "K", "theta": "K", "u": "m/s", "v": "m/s", "qv": "kg/kg", "p": "Pa", "t_so": "K"}
_NOTABLE_ROUNDING = 0.01  # share of points whose increment real32 loses
_MOST_LIMITED = 0.9
_LARGE_WARMING = 5.0  # K a step
_TOO_WARM = "changes by kelvins in one step. Is its tendency in K/s, and not weighted by mass?"
_REVIEWED = {
    "t": _TOO_WARM,
    "theta": _TOO_WARM,
    "qv": "is limited at nearly all points. Is it in kg/kg?",
    "w_so": "is limited at nearly all points. If it holds volume fractions, give soil_thickness "
    "as ones.",
}
_SMALLEST_EXTENT = 0.02  # of a pattern's scale


class Log:
    """`start`, `land_mask`, `review` and `finish` are collective."""

    def __init__(self, state: State) -> None:
        self._wanted = not state.config.quiet
        self._writes = self._wanted and state.team.rank == 0
        self._ignored: set[str] = set()
        self._reviewed: set[str] = set()

    def say(self, *lines: str) -> None:
        if self._writes:
            with suppress(OSError, ValueError, AttributeError):  # a lost log must not stop a run
                sys.stdout.write("".join(f"ampt: {line}\n" for line in lines))
                sys.stdout.flush()

    def start(self, state: State, restart: str | None) -> None:
        if not self._wanted:
            return
        grid, identity, ranks = state.grid, state.identity, state.team.size
        shares = [pattern.checksum_share for pattern in state.patterns.values()]
        checksums = state.team.sum(np.array(shares, np.int64)) % 2**32
        self.say(
            f"member {identity.member} of {identity.start_date}, on {grid.nx} x {grid.ny} x "
            f"{len(grid.levels)} points and {ranks} rank{'s' * (ranks > 1)}",
            f"settings from {state.config.source}, resolved:",
            *(f"  {line}" for line in state.config.to_namelist().splitlines()),
            *(f"warning: {warning}" for warning in state.config.warnings()),
            *(f"warning: {warning}" for warning in _doubts_about_grid(state)),
            "cold start" if restart is None else f"warm start from {restart}{_saved(state)}",
        )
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

    def land_mask(self, state: State, land: Array) -> None:
        if self._wanted:
            own = np.array([land.max(initial=0), -float(land.min(initial=1))], np.float64)
            if state.team.maximum(own).tolist() == [2, -1]:
                self.say(
                    "warning: 'land' holds 1 and 2, and both count as land. If 2 is water, as in "
                    "WRF's XLAND, pass a mask that is 0 there."
                )

    def resuming(self, state: State, time: float) -> None:
        if state.time is not None and time > state.time + state.dt + state.config.pattern_interval:
            self.say(
                f"warning: the first step is at time = {time:g}, but the restart file was saved "
                f"after the step at {state.time:g}. Is it the newest?"
            )

    def review(self, state: State, tallies: Mapping[str, Doubles]) -> None:
        """Once for each field, as soon as it has been perturbed: slips of unit show in the size."""
        fields = [name for name in tallies if name in _REVIEWED and name not in self._reviewed]
        if not self._wanted or not fields:
            return
        totals = state.team.sum(np.array([tallies[field] for field in fields]))
        for field, (points, squares, limited, *_) in zip(fields, totals.tolist(), strict=True):
            if squares or limited:
                self._reviewed.add(field)
                too_large = field in ("t", "theta") and squares > points * _LARGE_WARMING**2
                if too_large or (field in ("qv", "w_so") and limited > _MOST_LIMITED * points):
                    self.say(f"warning: '{field}' {_REVIEWED[field]}")

    def finish(
        self, state: State, steps: int, seconds: Mapping[str, float], tallies: Mapping[str, Doubles]
    ) -> None:
        if not self._wanted:
            return
        totals = state.team.sum(np.array(list(tallies.values())))
        phases = ", ".join(f"{phase} {spent:.3f}" for phase, spent in seconds.items())
        self.say(f"{steps} steps. Time on rank 0: {sum(seconds.values()):.3f} s ({phases})")
        for field, (points, squares, limited, lost, _) in zip(
            tallies, totals.tolist(), strict=True
        ):
            if not points:
                self.say(f"{field}: no point was perturbed")
                continue
            size = f"{(squares / points) ** 0.5:.3g} {_UNITS.get(field, '')}".strip()
            self.say(
                f"{field}: typical increment {size} a step (rms), "
                f"{100 * limited / points:.2f} % of points limited"
            )
            if lost > _NOTABLE_ROUNDING * points:
                self.say(
                    f"warning: real32 rounded away the increment of '{field}' at "
                    f"{100 * lost / points:.0f} % of points. Pass '{field}_rate', and add it to "
                    "the other tendencies."
                )


def _saved(state: State) -> str:
    return "" if state.time is None else f", saved after the step at time = {state.time:g}"


def _doubts_about_grid(state: State) -> Iterator[str]:
    """Kilometres, degrees or level numbers in place of metres make a pattern all but constant."""
    grid, all_scales = state.grid, state.scales.values()
    width, depth = max(grid.nx * grid.dx, grid.ny * grid.dy), float(np.ptp(grid.levels))
    if all_scales and all(width < _SMALLEST_EXTENT * s.length_scale for s in all_scales):
        yield f"the domain is {width:g} m wide, far below length_scale. Are dx and dy in metres?"
    if depth and any(depth < _SMALLEST_EXTENT * s.vertical_scale for s in all_scales):
        yield f"the levels span {depth:g} m, far below vertical_scale. Are they in metres?"
