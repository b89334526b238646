"""The restart file: the modes, the scalings in force, and how far the forecast has come."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ampt._differences import differences
from ampt._errors import AmptError
from ampt._parallel.boxes import Boxes
from ampt._patterns.modes import STAGES
from ampt._patterns.pattern import Pattern
from ampt._recipe import Term
from ampt._settings.field import SOIL_FIELDS
from ampt._state import State
from ampt._storage import files
from ampt._storage.netcdf import SharedFile, Variable

CONTENT = "restart file of ampt"
FORMAT_VERSION = 2


def write(path: str, state: State, record_position: list[int] | None) -> None:
    file = SharedFile(state.team, "save", f"write the restart file {path}")
    target = file.shared(lambda: files.writable_target(path))
    contents = _contents(state)
    attributes = {
        "checksum": files.BLANK_SEAL,
        "content": CONTENT,
        "format_version": FORMAT_VERSION,
        "description": json.dumps(
            {"run": _describe_run(state), "progress": _describe_progress(state, record_position)}
        ),
    }
    with file.replacing(target, sealed=True):
        file.on_first(lambda: file.define(attributes, [variable for variable, _ in contents]))
        for variable, values in contents:
            file.write(variable, values)
    file.settle()


def read(path: str, state: State) -> list[int] | None:
    """Fills in a new state. Returns how far the scaling record had been written."""
    file = SharedFile(state.team, "init", f"use the restart file {path}")
    file.on_first(lambda: files.check_seal(Path(path)))
    with file.opened(Path(path), "r"):
        progress = file.shared(lambda: _matching_progress(file, state))
        state.time, state.dt, state.snapshot = (
            progress["time"],
            progress["dt"],
            progress["snapshot"],
        )
        state.t_so_layers = progress["t_so_layers"]
        if state.recipe.initial_soil:
            state.initial_soil_pending = progress["initial_soil_pending"]
            state.initial_soil_time = progress.get("initial_soil_time")
        state.scalings.periods = progress["scaling_periods"]
        state.scalings.times = progress.get("scaling_times", {})  # version 1 had no spin-up
        for name, pattern in state.patterns.items():
            modes = file.read(_modes(name, pattern))
            is_linear = state.config.time_interpolation == "linear"
            earlier = [file.read(_earlier_snapshot(name, pattern))] if is_linear else []
            pattern.resume(state.snapshot, modes.reshape(pattern.generator.stepper.shape), earlier)
        for term in state.recipe.measured:
            if term.name in progress["nonzero_scalings"]:
                state.scalings.values[term.name] = _read_scaling(file, state, term)
        for field, depth in progress.get("masks", {}).items():
            state.counted[field] = (
                file.read(_mask(state, field, depth, state.tiling.with_faces)).T != 0
            )
        if progress.get("has_land"):  # version 1 had one mask, for both soil fields
            land = Variable(
                "land", {"y": state.grid.ny, "x": state.grid.nx}, "i1", state.tiling.tiles
            )
            state.counted = dict.fromkeys(SOIL_FIELDS, file.read(land).T[:, :, None] != 0)
    file.settle()
    position: list[int] | None = progress["record_position"]
    return position


def _describe_run(state: State) -> dict[str, Any]:
    """What the stored numbers depend on. Amplitudes, tapers and limits may change on a restart."""
    config = state.config
    run = state.describe_forecast() | {
        "member": state.identity.member,
        "seed": config.seed % 2**64,
        "the set of patterns": ", ".join(sorted(state.patterns)),
        "the set of scalings": ", ".join(sorted(state.scalings.values)),
    }
    for setting in ("pattern_interval", "time_interpolation", "vertical_mapping", "scaling_mode"):
        run[setting] = getattr(config, setting)
    for name, scales in state.scales.items():
        run |= {f"{setting} of '{name}'": value for setting, value in asdict(scales).items()}
    for term in state.recipe.measured:
        run[f"window of '{term.name}'"] = term.settings.window
        run[f"scaling_interval of '{term.name}'"] = term.settings.scaling_interval
    return run


def _describe_progress(state: State, record_position: list[int] | None) -> dict[str, Any]:
    return {
        "time": state.time,
        "dt": state.dt,
        "snapshot": state.snapshot,
        "t_so_layers": state.t_so_layers,
        "initial_soil_pending": state.initial_soil_pending,
        "initial_soil_time": state.initial_soil_time,
        "scaling_periods": state.scalings.periods,
        "nonzero_scalings": [k for k, v in state.scalings.values.items() if v is not None],
        "scaling_times": state.scalings.times,
        "masks": {field: mask.shape[2] for field, mask in state.counted.items()},
        "record_position": record_position,
    }


def _matching_progress(file: SharedFile, state: State) -> dict[str, Any]:
    stored = file.description(CONTENT, FORMAT_VERSION)
    if found := differences(_describe_run(state), stored["run"], here="here", there="in the file"):
        raise AmptError(f"it belongs to another run: {found}")
    return dict(stored["progress"])


def _contents(state: State) -> list[tuple[Variable, Any]]:
    levels = Variable("level", {"level": len(state.grid.levels)}, "f8")
    contents: list[tuple[Variable, Any]] = [(levels, state.grid.levels)]
    for name, pattern in state.patterns.items():
        modes = _modes(name, pattern)
        contents.append((modes, pattern.modes.reshape(*pattern.modes.shape[:2], modes.shape[2])))
        contents += [(_earlier_snapshot(name, pattern), patch) for patch in pattern.patches[:-1]]
    rows, columns = state.tiling.shape
    for term in state.recipe.measured:
        if (values := state.scalings.values[term.name]) is not None:
            own = values if values.ndim == 1 else values[:, :rows, :columns]
            contents.append((_scaling(state, term, state.tiling.tiles), own))
    for field, mask in state.counted.items():
        variable = _mask(state, field, mask.shape[2], state.tiling.tiles)
        contents.append((variable, mask[:columns, :rows].T.astype(np.int8)))
    return contents


def _modes(name: str, pattern: Pattern) -> Variable:
    lattice, lines = pattern.generator.lattice, pattern.generator.plan.modes
    sizes = {"ky": lattice.y.size, "kx": lattice.x_modes, "number": 2 * STAGES * lattice.z.size}
    whole_lines = np.broadcast_to([[0], [sizes["number"]]], (len(lines), 2, 1))
    dimensions = {f"{name}.{axis}": size for axis, size in sizes.items()}
    return Variable(f"modes.{name}", dimensions, "f4", np.concatenate([lines, whole_lines], axis=2))


def _earlier_snapshot(name: str, pattern: Pattern) -> Variable:
    lattice = pattern.generator.lattice
    sizes = {"y": lattice.y.kept, "level": lattice.levels, "x": lattice.x.kept}
    dimensions = {f"{name}.{axis}": size for axis, size in sizes.items()}
    return Variable(f"snapshot.{name}", dimensions, "f4", pattern.generator.to_tile.patches)


def _scaling(state: State, term: Term, boxes: Boxes) -> Variable:
    dimensions = {f"{term.field}.layer" if term.in_soil else "level": state.depth(term.field)}
    if term.name not in state.scalings.windows:
        return Variable(f"scaling.{term.name}", dimensions, "f8")
    dimensions |= {"y": state.grid.ny, "x": state.grid.nx}
    return Variable(f"scaling.{term.name}", dimensions, "f4", boxes)


def _read_scaling(file: SharedFile, state: State, term: Term) -> Any:
    tiling = state.tiling
    values = file.read(_scaling(state, term, tiling.with_faces))
    if values.ndim == 1 or tiling.empty:
        return values
    beyond_edge = (len(tiling.rows) - values.shape[1], len(tiling.columns) - values.shape[2])
    return np.pad(values, ((0, 0), (0, beyond_edge[0]), (0, beyond_edge[1])), "edge")


def _mask(state: State, field: str, depth: int, boxes: Boxes) -> Variable:
    dimensions = {f"{field}.mask_level": depth, "y": state.grid.ny, "x": state.grid.nx}
    return Variable(f"mask.{field}", dimensions, "i1", boxes)
