"""The lattice that a pattern's scales need."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ampt._base import AmptError, Doubles
from ampt._base.checks import node_memory
from ampt._geometry.lattice import (
    MARGIN,
    POINTS_PER_SCALE,
    Axis,
    Lattice,
    SphereLattice,
    period_with_margin,
)
from ampt._geometry.protocol import Geometry
from ampt._patterns.shapes import SHAPES
from ampt._plan import Scales
from ampt._plan.amplitude import heights_at
from ampt._settings.grid_rules import HINT

MOST_VERTICAL_POINTS = 4096
MOST_POINTS_FOR_ANY_GRID = 2**26
MOST_POINTS_PER_MODEL_POINT = 64
MOST_POINTS = 2**32  # a mode's number is one word of the random generator's counter
_BYTES_PER_STAGE, _BYTES_IN_TRANSFORM = 8, 8  # the second for each point that is transformed
_ENDLESS = 1e30  # m. A longer scale gives the same pattern, and would overflow


def choose_lattice(geometry: Geometry, scales: Scales, mapping: str) -> Lattice:
    """Refuses scales that would need an absurd lattice. Allocates nothing of its size."""
    (length_scale, vertical_scale), spacing = scales[:2], geometry.extent.spacing
    if length_scale < least_length_scale(spacing, scales.shortest_wavelength):
        raise AmptError(
            f"length_scale = {length_scale:g} is below the grid spacing of {spacing:g}. "
            + (
                f"Scales are in metres: {length_scale:g}e3? {HINT}"
                if length_scale < 10e3
                else f"Set a larger one for this grid. {HINT}"
            )
        )
    lattice, placement = _horizontal_lattice(geometry, scales), geometry.placement
    lattice = replace(lattice, is_uniform=placement.outermost.chart.is_dwarfed_by(length_scale))
    if vertical_scale:
        levels = placement.outermost.levels
        z = _vertical_axis(float(_heights_above_lowest(levels, mapping).max()), vertical_scale)
        positions = _level_positions(geometry.levels, levels, scales, mapping)
        lattice = replace(lattice, z=z, level_positions=positions)

    columns = max(geometry.extent.columns, placement.outermost.columns)
    allowed = MOST_POINTS_PER_MODEL_POINT * columns * lattice.levels
    allowed = min(MOST_POINTS, max(MOST_POINTS_FOR_ANY_GRID, allowed))
    if lattice.points > allowed:
        raise AmptError(
            f"length_scale = {length_scale:g} and vertical_scale = {vertical_scale:g} need a "
            f"pattern grid of {lattice.x.size} x {lattice.y.size} x {lattice.z.size} points, and "
            f"the limit for this model grid is {allowed}. Scales are in metres; use larger ones. "
            + HINT
        )
    return lattice


def least_length_scale(spacing: float, shortest_wavelength: float | None) -> float:
    """A pattern is resolved if all its waves are. With a short scale it is then like white noise
    up to the cut, as the errors of a spectral model are."""
    return spacing / 2 if (shortest_wavelength or 0) >= 2 * spacing else spacing


def with_parents_levels(
    geometry: Geometry, lattice: Lattice, scales: Scales, mapping: str
) -> Lattice:
    """A nest's lattice on all the outermost domain's levels, if its own are a run of those."""
    if not lattice.three_dimensional:
        return lattice
    levels = geometry.placement.outermost.levels
    positions = _level_positions(levels, levels, scales, mapping)
    whole = replace(lattice, level_positions=positions)
    return lattice if whole.place_of(lattice.level_positions) is None else whole


def require_memory(patterns: Sequence[tuple[Scales, Lattice]], ranks: int) -> None:
    """Refuses what one rank alone could not hold."""
    state = sum(_BYTES_PER_STAGE * SHAPES[own.shape].stages * on.modes for own, on in patterns)
    largest = max((on.x.size * on.y.kept * on.levels for _, on in patterns), default=0)
    needed = (state + _BYTES_IN_TRANSFORM * largest) / ranks
    if needed > (memory := node_memory()):
        raise AmptError(
            f"the patterns need {needed / 1e9:.0f} GB on each rank, and this node has "
            f"{memory / 1e9:.0f} GB. Twice the length_scale needs a quarter of that. Set larger "
            f"scales or a shortest_wavelength, or use more nodes. {HINT}"
        )


def _horizontal_lattice(geometry: Geometry, scales: Scales) -> Lattice:
    """Without its short waves a pattern is smoother, and a coarser lattice serves as well."""
    shape, cut = SHAPES[scales.shape], (scales.shortest_wavelength or 0) / scales.length_scale
    if not (shortest := max(cut, shape.shortest_wave)):
        return geometry.lattice(min(scales.length_scale, _ENDLESS))
    wavenumber = shape.typical_wavenumber(shortest, scales.vertical_scale > 0)
    coarsening = POINTS_PER_SCALE * min(shape.phase_step / wavenumber, shortest / 2)
    lattice = geometry.lattice(
        min(scales.length_scale, _ENDLESS) * coarsening, shortest / coarsening
    )
    lattice = lattice.cut(shortest, coarsening)
    longest = max(axis.size * axis.spacing for axis in (lattice.x, lattice.y))
    longest /= math.sqrt(2) if isinstance(lattice, SphereLattice) else 1
    if cut > max(longest, shape.shortest_wave):
        raise AmptError(
            f"shortest_wavelength = {scales.shortest_wavelength:g} leaves no wave: the longest "
            f"on this domain has {longest * scales.length_scale:.0f} m."
        )
    return lattice


def _level_positions(
    own: Doubles, levels: Doubles, scales: Scales, mapping: str
) -> tuple[float, ...]:
    """Of a domain's `own` levels, on the lattice of the outermost domain's `levels`. Beyond the
    ends of those, the pattern no longer changes."""
    own, scale = heights_at(scales.position, own), scales.vertical_scale
    heights, upward = _heights_above_lowest(levels, mapping), np.argsort(levels)
    return tuple(
        (np.interp(own, levels[upward], heights[upward]) / scale * POINTS_PER_SCALE).tolist()
    )


def _heights_above_lowest(levels: Doubles, mapping: str) -> Doubles:
    heights = np.asarray(levels - levels.min())
    if mapping == "height":
        return heights
    even = np.linspace(0, heights.max(), len(levels))
    return even if levels[0] < levels[-1] else even[::-1]


def _vertical_axis(depth: float, scale: float) -> Axis:
    extent, spacing = depth / scale, 1 / POINTS_PER_SCALE
    if (extent + MARGIN) / spacing > MOST_VERTICAL_POINTS:
        raise AmptError(
            f"vertical_scale = {scale:g} needs {(extent + MARGIN) / spacing:.0f} pattern levels "
            f"for a model {depth:g} m deep, and the limit is {MOST_VERTICAL_POINTS}. "
            f"Scales are in metres: {scale:g}e3? {HINT}"
        )
    return Axis(
        period_with_margin(extent, spacing), spacing, math.ceil(extent * POINTS_PER_SCALE) + 1
    )
