"""The perturbation of the soil's initial state (section 2.4.4). Arrays are [i, j, layer]."""

from collections.abc import Mapping

import numpy as np

from ampt._base import AmptError, Array, Doubles
from ampt._host.arrays import HostArrays
from ampt._patterns.pattern import Pattern
from ampt._settings import Config
from ampt._storage import Progress, Saved, SharedFile


def temperature_increment(
    xi: Array, amplitude: float, decay: float, layers: int, *, has_surface: bool
) -> Doubles:
    """ΔT = amplitude · decay^(−Z) · ξ, in K (equation 16).

    Z is 0 at the surface and 1 in the first layer. ξ has one layer.
    """
    depth = np.arange(layers) + (0.0 if has_surface else 1.0)
    return np.asarray(amplitude * decay**-depth * xi)


def water_increment(
    xi: Array,
    amplitude: float,
    decay: float,
    thickness: Doubles,
    wilting_point: Array,
    field_capacity: Array,
) -> Doubles:
    """ΔW = thickness · ΔS · (field capacity − wilting point), in metres (equations 17 to 19).

    ΔS = amplitude · decay^(1−Z) · ξ is the change of the soil moisture index in layer Z.
    """
    saturation_index = amplitude * decay ** -np.arange(float(len(thickness))) * xi
    available = np.subtract(field_capacity, wilting_point, dtype=np.float64)
    return np.asarray(thickness * saturation_index * available)


class InitialSoil:
    """It is added once, on the first perturbed step. Its patterns follow from the seed alone."""

    def __init__(self, patterns: Mapping[str, Pattern], config: Config) -> None:
        self._patterns, self._config = patterns, config
        self.reset()

    def reset(self) -> None:
        self.pending = bool(self._patterns)
        self.time: float | None = None  # of the step that got it, while that step is the last
        self._left_at: float | None = None  # by `renew`, for a `step` at the same time

    def is_due(self, time: float | None, *, anew: bool = False) -> bool:
        """A repeated time is a stage or a retry of the same step, and gets the same again."""
        is_repeat = time is not None and time == self.time
        return bool(self._patterns) and (anew or self.pending or is_repeat)

    def note_step(self, time: float, *, added: bool) -> None:
        if added:
            self.time, self.pending, self._left_at = time, False, None
        elif self.pending:
            self._left_at = time
        elif time != self.time:
            self.time = None

    def refuse_to_skip(self, time: float) -> None:
        """A host that only ever renews would never get it."""
        if self._left_at is not None and time > self._left_at:
            raise AmptError(
                f"the initial soil perturbation was due at time = {self._left_at:g}, and "
                "ampt_renew changes no array. On that one step, call ampt_step too."
            )

    def increments(self, host: HostArrays, thickness: Doubles) -> dict[str, Doubles]:
        (ni, nj), layers, increments = host.owned_shape, host.t_so_layers, {}
        for field, pattern in self._patterns.items() if ni and nj else ():
            settings, xi = self._config.field(field), pattern.at_columns()[0][:ni, :nj]
            shared = (xi, settings.initial_amplitude, settings.initial_decay)
            if field == "t_so":
                has_surface = layers > len(thickness)
                increments[field] = temperature_increment(*shared, layers, has_surface=has_surface)
            else:
                limits = host.views["wilting_point"], host.views["field_capacity"]
                increments[field] = water_increment(*shared, thickness, *limits)
        return increments

    def save(self) -> Saved:
        return {"initial_soil_pending": self.pending, "initial_soil_time": self.time}, []

    def restore(self, progress: Progress, file: SharedFile) -> None:
        if self._patterns:
            self.pending = progress["initial_soil_pending"]
            self.time = progress.get("initial_soil_time")
