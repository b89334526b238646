"""Cuts a rank's arrays into rectangles, as a blocked host does."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

import ampt


def draw_cuts(random, shape):
    """The edges of the rectangles along each index."""
    return [
        sorted({0, n, *random.integers(n + 1, size=random.integers(4)).tolist()}) for n in shape
    ]


def pieces(fields, cuts):
    """The first column of each rectangle, and its views of the arrays."""
    for sides in product(*map(pairwise, cuts)):
        own = {name: _piece(field, sides) for name, field in fields.items()}
        yield tuple(start for start, _ in sides), own


def _piece(field, sides):
    field = field if isinstance(field, ampt.Field) else ampt.Field(field)
    spans = {
        axis: slice(start, stop + (field.stagger == axis))
        for axis, (start, stop) in zip("xy", sides, strict=False)
    }
    has_levels = field.array.ndim > len(sides)
    axes = [axis for axis in field.axes if axis in spans or (axis == "z" and has_levels)]
    return replace(field, array=field.array[tuple(spans.get(axis, np.s_[:]) for axis in axes)])


def in_threads(call, fields, cuts, threads=3):
    """`call` takes a rectangle's first column and its arrays."""
    with ThreadPoolExecutor(threads) as pool:
        for job in [pool.submit(call, first, **own) for first, own in pieces(fields, cuts)]:
            job.result()


def step(pert, time, dt, fields, cuts):
    """As the manual's loop."""
    if pert.due(time):
        pert.renew(time, dt, **{name: own for name, own in fields.items() if is_for_renew(name)})
    in_threads(lambda first, **own: pert.apply(time, dt, first, **own), fields, cuts)


def is_for_renew(name):
    return "_tend" in name or name.endswith("_mask") or name in ("land", "layer_mass")
