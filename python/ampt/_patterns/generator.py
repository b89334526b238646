"""From modes to a rank's patch of the lattice, by the pencil FFT."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ampt._base import Array, Singles
from ampt._base.c_views import pointer
from ampt._geometry.interpolation import linear_stencil
from ampt._geometry.lattice import Lattice, SphereLattice
from ampt._geometry.protocol import Geometry
from ampt._kernels import lib
from ampt._parallel import Team, is_empty
from ampt._parallel.threads import even_parts
from ampt._patterns.lines import LineTransform
from ampt._patterns.modes import ModeStepper
from ampt._patterns.pencils import plan_pencils
from ampt._patterns.plane import FourierModes
from ampt._patterns.shapes import Shape
from ampt._patterns.spectrum import Spectrum
from ampt._patterns.sphere import SphericalModes

_FORGETTING = 40  # time scales, after which the slowest mode keeps 1e-19 of its past
_POINTS_AT_ONCE = 2**17  # so many go through the transforms along y and x while in the cache

AlongY = Callable[[Sequence[Array]], list[Array]]


class Generator:
    """All that patterns with the same scales share. Building one is collective.

    It transforms the lattice `made`: the domain's own, or with all the levels of a nest's parent.
    """

    def __init__(
        self,
        team: Team,
        geometry: Geometry,
        lattice: Lattice,
        made: Lattice,
        shape: Shape,
        interval_in_time_scales: float,
        fft: str,
    ) -> None:
        self.lattice, self.kept_shape, self._team = lattice, geometry.kept_shape, team
        # In snapshots.
        self.memory = 1 + math.ceil(_FORGETTING * shape.slowness / interval_in_time_scales)
        with team.agreeing("init"):
            self.spectrum = spectrum = Spectrum(lattice, shape, interval_in_time_scales)
        neighbours, threads = spectrum.neighbour_correlation, team.threads
        self.snapshot_correlation = spectrum.snapshot_correlation
        self.sampler = geometry.sampler(lattice, neighbours)
        with team.agreeing("init"):
            wanted, first = self.sampler.boxes.copy(), made.place_of(lattice.level_positions) or 0
            wanted[~is_empty(wanted), :, 1] += first
            self.plan = plan_pencils(made, wanted, team.rank)
            first -= self.plan.first_level
            self.own_levels = slice(max(0, first), max(0, first + lattice.levels))  # of a strip
            self.stepper = ModeStepper(threads, lattice, spectrum, self.plan.modes[team.rank])
            has_waves, box = spectrum.has_waves(), self.plan.modes[team.rank]
            self._lines = np.flatnonzero(has_waves[tuple(map(slice, *box))]).astype(np.int32)
            self._to_levels = linear_stencil(np.array(made.level_positions), neighbours["z"])
            if lattice.three_dimensional:
                self._z_lines = threads.one_each(
                    partial(LineTransform, fft, lattice.z.size, columns_out=True)
                )
            columns = self.plan.y_line_columns
            self._horizontal = (
                SphericalModes(lattice, columns, spectrum.wave_share)
                if isinstance(lattice, SphereLattice)
                else FourierModes(threads, fft, lattice, columns, int(has_waves[0].sum()))
            )
            self._x_lines = threads.one_each(partial(LineTransform, fft, lattice.x.size, real=True))
        # Two generators with the same of these make the same strips of the same modes.
        self.strip_form = made.level_positions, *((a.kept, a.stride) for a in (made.x, made.y))

    def transform(self, modes: Array) -> Singles:
        """This worker's strip of the coarse field, as [y, level, x]. Collective."""
        return self._strips([modes], lambda fields: [self._horizontal.along_y(fields[0])])[0]

    def transform_winds(self, modes: Sequence[Array], divergent_share: float) -> list[Singles]:
        """The strips of u and v along the lattice's axes, from two sets of modes. Collective."""
        return self._strips(modes, self._horizontal.winds_along_y(divergent_share))

    def distribute(self, strip: Singles, reuse: Singles | None) -> Singles:
        """This rank's patch, from all workers' strips. Collective."""
        for transfer in self.plan.to_patches if self._is_dealt_out(strip) else ():
            strip = self._team.move(transfer, strip)
        return self.sampler.collect(strip, reuse)

    def _is_dealt_out(self, strip: Singles) -> bool:
        return self._team.size > 1 or strip.shape != self.plan.to_patches[-1].shape

    def _strips(self, modes: Sequence[Array], along_y: AlongY) -> list[Singles]:
        move, run, plan, lattice = self._team.move, self._team.threads.run, self.plan, self.lattice
        fields = [move(plan.to_y_lines, self._along_z(own)) for own in modes]
        rows, depth, _ = plan.to_x_lines.shape
        points = lattice.x.size * lattice.y.kept * depth // plan.workers[0]
        groups = even_parts(depth, points // _POINTS_AT_ONCE)
        # They are written level by level, so that is their order in memory.
        strips = [np.empty((depth, rows, lattice.x.kept), np.float32).swapaxes(0, 1) for _ in modes]
        if not depth:  # this rank is no worker
            return strips
        if plan.workers[0] > 1:  # otherwise each has whole levels, and nothing to trade
            fields = [
                move(plan.to_x_lines, field) for field in self._along_y(fields, along_y, groups)
            ]

        def finish(levels: slice) -> None:
            parts = [field[:, levels] for field in fields]
            for part, strip in zip(
                parts if plan.workers[0] > 1 else along_y(parts), strips, strict=True
            ):
                self._along_x(part, strip[:, levels])

        run(finish, groups)
        return strips

    def _along_z(self, modes: Array) -> Array:
        """To [ky, level, kx]. On the model's levels, y and x have fewer lines to do."""
        if not self.lattice.three_dimensional:
            return modes[:, :, 0, :, 0].copy().view(np.complex64).transpose(0, 2, 1)
        (ky, kx, *_, length), stencil = modes.shape, self._to_levels
        stencil = stencil._replace(  # kz = 0 lies mid-line, so odd points come out negated
            low_weight=np.where(stencil.low % 2, -stencil.low_weight, stencil.low_weight),
            high_weight=np.where(stencil.high % 2, -stencil.high_weight, stencil.high_weight),
        )
        out, step = np.zeros((ky, len(stencil.low), kx), np.complex64), math.prod(modes.shape[2:])
        source, target, to_levels = pointer(modes, "float"), pointer(out, "float"), stencil.for_c()

        def transform(lines: slice) -> None:
            own = self._z_lines()
            into, result = pointer(own.input, "float"), pointer(own.output, "float")
            for first in range(lines.start, lines.stop, own.batch):
                count = min(own.batch, lines.stop - first)
                numbers = pointer(self._lines[first:], "int32_t")
                lib.interleave_modes(into, source, numbers, count, step, length)
                own.execute(count)
                lib.lines_to_levels(target, kx, numbers, count, result, own.batch, to_levels)

        self._team.threads.run(transform, self._team.threads.split(len(self._lines), length))
        return out

    def _along_y(self, fields: list[Array], along_y: AlongY, groups: list[slice]) -> list[Array]:
        parts = self._team.threads.run(
            lambda levels: along_y([f[:, levels] for f in fields]), groups
        )
        return [np.concatenate(own, axis=1) for own in zip(*parts, strict=True)]

    def _along_x(self, field: Array, out: Singles) -> None:
        values = self._x_lines().real_lines(
            field.shape[:2], partial(self._horizontal.put_x_lines, field)
        )
        self.lattice.x.keep(values, out)
