"""The mass of each layer, which weights the sums of `conserve = 'column'`."""

import numpy as np

from ampt._base import AmptError, Singles
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import HostArrays


def checked_layer_mass(host: HostArrays, geometry: Geometry) -> Singles | None:
    """A copy, as [i, j, level], with 0 where no conserved field counts. None if none needs it."""
    if not host.needs.weighted:
        return None
    mass = np.zeros((*geometry.shape, len(geometry.levels)), np.float32, order="F")
    if not mass.size:
        return mass
    counted = np.zeros(mass.shape, bool, order="F")
    for field in host.needs.weighted:
        own = host.counted.get(field)
        counted |= True if own is None else own[: mass.shape[0], : mass.shape[1]]
    np.copyto(mass, host.views["layer_mass"], where=counted)
    if (wrong := counted & ~((mass > 0) & (mass < np.inf))).any():
        i, j, level = np.argwhere(wrong)[0].tolist()
        raise AmptError(
            f"'layer_mass' is {mass[i, j, level]:g} at {geometry.locate(i, j, level)}. Pass each "
            "layer's pressure thickness, or its density times its depth, as a positive number."
        )
    return mass
