"""Draws the members' fields as extra patterns of a `Perturber`."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ampt._base import AmptError, Array, Doubles, Singles
from ampt._geometry.lattice import MARGIN, POINTS_PER_SCALE
from ampt._patterns.evolution import MOST_SNAPSHOTS_AT_ONCE
from ampt._perturber import Perturber
from ampt._settings import Config
from ampt._settings.grid_rules import HINT
from ampt._tools.gridded.mesh import Mesh
from ampt._tools.random_field._snapshots import plan_snapshots

# Members share a perturber, whose start costs far more than a snapshot, as far as memory allows.
_MOST_MEMBERS, _MOST_LATTICE_POINTS = 64, 2**23
_SPARSEST = 200  # length scales between stations. Beyond that, the scale is most likely in km
_EPOCH, _SPAN_OF_DATES = datetime(1970, 1, 1), 2.5e11  # seconds, up to the year 9892


def check_settings(settings: Mapping[str, Any], seed: int) -> None:
    for name, value in settings.items():
        if isinstance(value, Iterable) and not isinstance(value, str):
            raise AmptError(f"{name} must be one plain value. For several scales, add up fields.")
    with _in_own_words():
        _config(["any"], settings, seed, 1.0)


def draw(
    mesh: Mesh,
    settings: Mapping[str, Any],
    seed: int,
    names: Array,
    seconds: Doubles,
    heights: Doubles,
) -> Singles:
    """[member, time, level, cell]. Times and heights may come in any order, and repeat."""
    times, which_time = np.unique(seconds, return_inverse=True)
    levels, which_level = np.unique(heights, return_inverse=True)
    settings = {"time_scale": 1.0, **settings}
    interval, snapshots = plan_snapshots(times, float(settings["time_scale"]))
    start = _EPOCH + timedelta(seconds=round(times[0]) % _SPAN_OF_DATES)
    values = np.empty((len(names), len(seconds), len(heights), len(mesh.area)), np.float32)
    columns = _as_samples(mesh, settings["length_scale"]).columns(levels)
    together = _members_at_once(mesh, settings, levels)
    for first in range(0, len(names), together):
        batch = names[first : first + together].tolist()
        with _in_own_words():
            config = _config(batch, settings, seed, interval)
            perturber = Perturber(config, columns, member=0, start_date=start)
        with perturber:
            for snapshot in _stops(snapshots):
                # Mid-interval, since its start may round into the one before.
                perturber.step((snapshot + 0.5) * interval, interval)
                wanted = np.flatnonzero(snapshots[which_time] == snapshot)
                for member, name in enumerate(batch if len(wanted) else (), first):
                    pattern = perturber.get(f"{name}_pattern").reshape(len(mesh.area), -1)
                    values[member, wanted] = pattern.T[which_level]
    return values


def _as_samples(mesh: Mesh, length_scale: float) -> Mesh:
    """Stations may lie further apart than a length scale, which a model's cells must not."""
    is_sparse = 1 < math.sqrt(mesh.area.mean()) / length_scale < _SPARSEST
    if len(mesh.sizes) > 1 or mesh.stated_area is not None or not is_sparse:
        return mesh
    return replace(mesh, stated_area=np.minimum(mesh.area, length_scale**2 / 2))


def _stops(snapshots: Array) -> list[int]:
    """A perturber takes a long jump for a slip, so there are stops on the way."""
    return sorted({*snapshots.tolist(), *range(0, snapshots[-1], MOST_SNAPSHOTS_AT_ONCE // 2)})


def _config(
    names: Sequence[str], settings: Mapping[str, Any], seed: int, interval: float
) -> Config:
    return Config(
        scheme="none",
        fields=(),
        seed=seed,
        pattern_interval=interval,
        patterns=tuple(names),
        overrides=dict.fromkeys(names, settings),
        quiet=True,
    )


def _members_at_once(mesh: Mesh, settings: Mapping[str, Any], levels: Doubles) -> int:
    """By a rough size of the lattice. The fields do not depend on the answer."""
    extents = list(np.sort(np.ptp(mesh.points, axis=0))[1:] / settings["length_scale"])
    if vertical_scale := settings.get("vertical_scale"):
        extents.append(np.ptp(levels) / vertical_scale)
    points = math.prod(POINTS_PER_SCALE * (extent + MARGIN) for extent in extents)
    return int(np.clip(_MOST_LATTICE_POINTS // points, 1, _MOST_MEMBERS))


@contextmanager
def _in_own_words() -> Iterator[None]:
    """The caller has written no namelist, and started no ranks."""
    try:
        yield
    except AmptError as error:
        places = r"^(ampt_init: |rank 0: |settings: |&ampt(_field '\w+')?: )+"
        raise AmptError(re.sub(places, "", str(error)).replace(HINT, "").rstrip()) from None
