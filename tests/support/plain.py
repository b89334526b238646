"""The formulas of the scheme, written out slowly. Arrays are [x, y, level]."""

import itertools

import numpy as np


def level_means(tendency, land=None):
    counted = np.ones(tendency.shape[:2], bool) if land is None else land
    means = np.abs(tendency[counted].astype(float)).mean(axis=0)
    return np.where(counted[:, :, None], means, 0)


def window_means(tendency, grid, half_width, land=None):
    counted = np.ones(tendency.shape[:2], bool) if land is None else land
    i, j = np.meshgrid(np.arange(grid.nx), np.arange(grid.ny), indexing="ij")
    magnitude, means = np.abs(tendency.astype(float)), np.zeros(tendency.shape)
    for x, y in itertools.product(range(grid.nx), range(grid.ny)):
        edge = min(min(x, grid.nx - 1 - x) * grid.dx, min(y, grid.ny - 1 - y) * grid.dy)
        distance = np.maximum(np.abs(i - x) * grid.dx, np.abs(j - y) * grid.dy)
        if counted[x, y]:
            means[x, y] = magnitude[(distance < half_width) & (distance <= edge) & counted].mean(0)
    return means


def pressure_increment(warming, t, p, levels):
    relative, increment = warming / t.astype(float), np.zeros(p.shape)
    p, integral = p.astype(float), 0.0
    for above, below in itertools.pairwise(np.argsort(levels)[::-1]):
        mean = (relative[:, :, above] + relative[:, :, below]) / 2
        integral = integral + mean * np.log(p[:, :, below] / p[:, :, above])
        increment[:, :, below] = -p[:, :, below] * integral
    return increment


def humidity_cut(increment, qv, qv_sat):
    headroom = np.maximum(0, np.minimum(qv, qv_sat - qv))
    return np.clip(increment, -headroom, headroom)


def leeway(states, lower, upper):
    """How far all of `states` may go down, and up."""
    lowest, highest = np.min(states, axis=0), np.max(states, axis=0)
    return np.maximum(0, lowest - lower), np.maximum(0, upper - highest)


def bounded(ampt, sppt, states, lower, upper):
    down, up = leeway(states, lower, upper)
    nearer = np.minimum(down, up)
    return np.clip(np.clip(ampt, -nearer, nearer) + sppt, -down, up)


def soil_water_limit(increment, fields, thickness):
    water = fields["w_so"]
    driest = fields["wilting_point"][:, :, None] * thickness
    wettest = fields["field_capacity"][:, :, None] * thickness
    limited = np.clip(water + increment, driest, wettest) - water
    return np.where((water >= driest) & (water <= wettest), limited, 0)
