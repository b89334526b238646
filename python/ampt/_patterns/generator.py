"""From modes to a tile: the pencil FFT, and the interpolation on either side of it."""

import math
from functools import partial

import numpy as np

from ampt._arrays import Array, Doubles, Integers, Singles
from ampt._interpolation import TileInterpolator, linear_stencil
from ampt._parallel.team import Team
from ampt._parallel.tiling import Tiling
from ampt._patterns.lattice import Axis, Lattice
from ampt._patterns.lines import LineTransform
from ampt._patterns.modes import ModeStepper
from ampt._patterns.pencils import plan_pencils
from ampt._patterns.spectrum import Spectrum

_FORGETTING = 40  # time scales, after which the slowest mode keeps 1e-19 of its past


def lattice_positions(axis: Axis, indices: Integers) -> Doubles:
    return np.asarray(indices * axis.step)


class Generator:
    """All that patterns with the same scales share. Building one takes no communication."""

    def __init__(
        self, team: Team, tiling: Tiling, lattice: Lattice, interval_in_time_scales: float
    ) -> None:
        self.lattice, self._team = lattice, team
        self.memory = 1 + math.ceil(_FORGETTING / interval_in_time_scales)  # in snapshots
        spectrum = Spectrum(lattice, interval_in_time_scales)
        neighbours = spectrum.neighbour_correlation
        self.snapshot_correlation = spectrum.snapshot_correlation
        self.to_tile = TileInterpolator(
            tiling,
            partial(lattice_positions, lattice.x),
            partial(lattice_positions, lattice.y),
            lattice.levels,
            (neighbours["x"], neighbours["y"]),
        )
        self.plan = plan_pencils(lattice, self.to_tile.patches, team.rank)
        self.stepper = ModeStepper(lattice, spectrum, self.plan.modes[team.rank])
        self._to_levels = linear_stencil(np.array(lattice.level_positions), neighbours["z"])
        if lattice.three_dimensional:
            self._z_lines = LineTransform(lattice.z.size, columns_out=True)
        self._y_lines = LineTransform(lattice.y.size, columns_in=True, columns_out=True)
        self._x_lines = LineTransform(lattice.x.size, real=True)

    def transform(self, modes: Array) -> Singles:
        """This worker's strip of the coarse field, as [y, level, x]. Collective."""
        field = self._team.move(self.plan.to_y_lines, self._along_z(modes[:, :, 0]))
        field = self._team.move(self.plan.to_x_lines, self._along_y(field))
        return self._along_x(field)

    def distribute(self, strip: Singles) -> Singles:
        """The patch around this rank's tile. Collective."""
        for transfer in self.plan.to_patches:
            strip = self._team.move(transfer, strip)
        return strip

    def _along_z(self, modes: Array) -> Array:
        """Going to the model's levels here leaves the other two transforms no margin to carry."""
        if not self.lattice.three_dimensional:
            return modes[..., 0].copy().view(np.complex64).transpose(0, 2, 1)
        ky, kx, _, length = modes.shape
        stencil = self._to_levels
        low_weight, high_weight = (  # kz = 0 lies mid-line, so odd points come out negated
            np.where(points % 2, -weight, weight)[:, None]
            for points, weight in (
                (stencil.low, stencil.low_weight),
                (stencil.high, stencil.high_weight),
            )
        )
        out = np.empty((self.lattice.levels, ky * kx), np.complex64)
        for lines, values in self._z_lines.batches(modes.reshape(ky * kx, 2, length)):
            # As pairs of reals, because NumPy may fuse the operations of a complex product.
            pairs = values.T.view(np.float32)
            low, high = pairs[stencil.low], pairs[stencil.high]
            low *= low_weight
            high *= high_weight
            np.add(low, high, out=out[:, lines].view(np.float32))
        return out.reshape(len(out), ky, kx).transpose(1, 0, 2)

    def _along_y(self, field: Array) -> Array:
        axis, (length, levels, kx) = self.lattice.y, field.shape
        out = np.empty((axis.kept, levels * kx), np.complex64)
        for lines, values in self._y_lines.batches(field.reshape(length, levels * kx).T):
            out[:, lines] = values.T[axis.keep]
        return out.reshape(axis.kept, levels, kx)

    def _along_x(self, field: Array) -> Singles:
        axis, (rows, levels, kx) = self.lattice.x, field.shape
        out = np.empty((rows * levels, axis.kept), np.float32)
        for lines, values in self._x_lines.batches(field.reshape(rows * levels, kx)):
            out[lines] = values[:, axis.keep]
        return out.reshape(rows, levels, axis.kept)
