"""The perturbation of the soil's initial state. Arrays are [x, y, layer]; ξ has one layer."""

import numpy as np

from ampt._arrays import Array, Doubles


def temperature_increment(
    xi: Array, amplitude: float, decay: float, layers: int, *, has_surface: bool
) -> Doubles:
    """amplitude · decay^(−Z) · ξ, where Z is 0 at the surface and 1 in the first layer."""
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
    """thickness · ΔS · (field capacity − wilting point), with ΔS = amplitude · decay^(1−Z) · ξ."""
    saturation_index = amplitude * decay ** -np.arange(float(len(thickness))) * xi
    available = np.subtract(field_capacity, wilting_point, dtype=np.float64)
    return np.asarray(thickness * saturation_index * available)
