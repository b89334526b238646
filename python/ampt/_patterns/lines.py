"""Inverse FFTs of lines, with the same bits wherever a line lies.

A library's result depends on plan, batch size, strides and alignment. So every line goes through
one plan, on buffers whose shape depends on the line's length alone.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ampt._base import AmptError, Array
from ampt._base.arrays import empty_aligned
from ampt._patterns.fft import PLANNERS

_BATCH_POINTS = 16384
_WIDEST_VECTOR = 16  # FFTW may vectorise across a batch, and treats a remainder differently
_TOLERANCE = 1e-5


class LineTransform:
    """Unnormalised. `columns_in` and `columns_out` put the lines side by side in memory.

    It has buffers, so each thread needs its own.
    """

    def __init__(
        self,
        fft: str,
        length: int,
        real: bool = False,
        columns_in: bool = False,
        columns_out: bool = False,
    ) -> None:
        self._fft, self._length, self._real = fft, length, real
        # An odd number of vectors keeps columns out of each other's cache sets.
        for batch in ((_BATCH_POINTS // length // _WIDEST_VECTOR | 1) * _WIDEST_VECTOR, 1):
            self.batch, modes = batch, length // 2 + 1 if real else length
            self.input = _buffer(batch, modes, np.complex64, columns_in)
            self.output = _buffer(batch, length, np.float32 if real else np.complex64, columns_out)
            self._plan = PLANNERS[fft](self.input, self.output)
            self._check_known_answer()
            if (self.output == self.output[0]).all():
                break

    def execute(self, used: int) -> None:
        """From the first lines of `input` to those of `output`."""
        if used < self.batch:
            self.input[used:] = 0
        if self._real:
            self.input.imag[:, 0] = self.input.imag[:, -1] = 0
        self._plan.execute()

    def batches(self, lines: Array) -> Iterator[tuple[slice, Array]]:
        """Transforms [line, mode]. Each result is valid until the next is asked for."""
        for start in range(0, len(lines), self.batch):
            used = min(self.batch, len(lines) - start)
            self.input[:used] = lines[start : start + used]
            self.execute(used)
            yield slice(start, start + used), self.output[:used]

    def real_lines(self, shape: tuple[int, ...], fill: Callable[[Array], None]) -> Array:
        """The same to real lines, [*shape, length], of the modes that `fill` writes into an array.

        The plan runs on them where they lie, since whole batches are aligned as its buffers are.
        """
        count = math.prod(shape)
        room = -(-count // self.batch) * self.batch
        modes = _buffer(room, self.input.shape[1], np.complex64, False)
        fill(modes[:count].reshape(*shape, -1))
        modes[count:] = modes.imag[:, 0] = modes.imag[:, -1] = 0
        values = _buffer(room, self._length, np.float32, False)
        if self.batch % _WIDEST_VECTOR:
            for lines, found in self.batches(modes):
                values[lines] = found
            return values.reshape(*shape, -1)
        try:
            for start in range(0, room, self.batch):
                self._plan.update_arrays(*(a[start : start + self.batch] for a in (modes, values)))
                self._plan.execute()
        finally:
            self._plan.update_arrays(self.input, self.output)
        return values[:count].reshape(*shape, -1)

    def _check_known_answer(self) -> None:
        """The modes form a geometric series, whose transform is known in closed form."""
        count = self.input.shape[1]
        ratio = np.exp((-2 + 1j * np.pi * 3) / max(1, count - 1))  # real at both ends
        z = ratio * np.exp(2j * np.pi * np.arange(self._length) / self._length)
        expected = (1 - z**count) / (1 - z)
        if self._real:
            expected = (2 * expected - 1 - z ** (count - 1)).real
        lines = np.broadcast_to(ratio ** np.arange(count), self.input.shape)
        _, found = next(self.batches(lines))
        if not np.abs(found - expected).max() <= _TOLERANCE * np.abs(expected).max():
            raise AmptError(
                f"{self._fft} gives a wrong transform of length {self._length}. Another library, "
                "such as MKL, probably supplies its symbols. Run `ampt doctor`."
            )


def _buffer(lines: int, length: int, dtype: type, columns: bool) -> Array:
    shape = (length, lines) if columns else (lines, length)
    buffer = empty_aligned(shape, dtype)
    return buffer.T if columns else buffer
