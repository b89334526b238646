"""This rank's Fourier modes of one pattern, and their evolution in time."""

import numpy as np

from ampt._base import Array, Integers, Singles
from ampt._base.c_views import pointer
from ampt._geometry.lattice import Lattice
from ampt._kernels import lib
from ampt._parallel.threads import Threads
from ampt._patterns.spectrum import Spectrum


class ModeStepper:
    """Steps the modes in a box of (ky, kx). Patterns with the same scales share one."""

    def __init__(
        self, threads: Threads, lattice: Lattice, spectrum: Spectrum, box: Integers
    ) -> None:
        ky, kx = np.ogrid[box[0, 0] : box[1, 0], box[0, 1] : box[1, 1]]
        self.stages = spectrum.shape.stages
        self.shape = (ky.size, kx.size, self.stages, 2, lattice.z.size)
        self._threads, self._spectrum = threads, spectrum
        self._first_mode = ((ky * lattice.x_modes + kx) * lattice.z.size).astype(np.uint32).ravel()
        self._classes, line_class = np.unique(spectrum.line_class[ky, kx], return_inverse=True)
        self._line_class = line_class.astype(np.int32).ravel()
        self._table, self._spans = spectrum.step_table(self._classes), spectrum.spans[self._classes]

    def start(self, stream: Array, snapshot: int = 0) -> Array:
        """Modes with no past, as [ky, kx, stage, (real, imaginary), kz]."""
        modes = np.zeros(self.shape, np.float32)
        self._apply(self._spectrum.start_table(self._classes), modes, modes, stream, snapshot)
        return modes

    def step(self, before: Array, modes: Array, stream: Array, snapshot: int) -> None:
        """From the snapshot `before` to `snapshot`. The two arrays may be the same."""
        self._apply(self._table, before, modes, stream, snapshot)

    def _apply(
        self, table: Singles, before: Array, modes: Array, stream: Array, snapshot: int
    ) -> None:
        count, size = self.shape[-1], self.stages * 2 * self.shape[-1]
        classes = pointer(table, "float"), pointer(self._spans, "int32_t")

        def advance(lines: slice) -> None:
            states = (pointer(state, "float") + lines.start * size for state in (modes, before))
            own = (
                pointer(self._first_mode[lines], "uint32_t"),
                pointer(self._line_class[lines], "int32_t"),
            )
            shape = lines.stop - lines.start, count, self.stages
            lib.advance_modes(
                *states, *shape, *own, *classes, pointer(stream, "uint32_t"), snapshot
            )

        self._threads.run(advance, self._threads.split(len(self._line_class), count))
