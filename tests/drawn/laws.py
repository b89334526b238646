"""What must hold in each step of any forecast. Arrays are whole, as [i, j, level]."""

import numpy as np

from drawn.domains import THICKNESS
from drawn.settings import SOIL


def counted(field, arrays):
    mask = np.atleast_3d(arrays.get(f"{field}_mask", True))
    land = arrays["land"][:, :, None] if field in SOIL else True
    return np.broadcast_to(mask & land, arrays[field].shape)


def check_limits(config, fields, before, after, dt):
    """No point is pushed out of its limits, or further out. A masked one keeps its bits."""
    for field in fields:
        old = before[field]
        new = after[field] + old.dtype.type(dt) * after.get(f"{field}_rate", old.dtype.type(0))
        assert np.isfinite(new).all(), f"'{field}' is not finite"
        assert np.array_equal(*(v[~counted(field, before)] for v in (old, new))), f"'{field}_mask'"
        own = config.field(field)
        lowest = [own.lower_bound, 0.0 if field == "qv" else None]
        highest = [own.upper_bound]
        if field == "w_so":
            lowest.append(before["wilting_point"][:, :, None].astype(float) * THICKNESS)
            highest.append(before["field_capacity"][:, :, None].astype(float) * THICKNESS)
        old, new = old.astype(float), new.astype(float)
        for limit in (limit for limit in lowest if limit is not None):
            assert (new >= np.minimum(old, limit)).all(), f"'{field}' falls below its limit"
        for limit in (limit for limit in highest if limit is not None):
            assert (new <= np.maximum(old, limit)).all(), f"'{field}' rises above its limit"


def check_end(config, time, before, after, outputs):
    """From end_time on no array changes, and `get` offers nothing that would change one."""
    if time < (config.end_time or np.inf):
        return
    for name, old in before.items():
        assert np.array_equal(old, after[name]), f"'{name}' is perturbed after end_time"
    for name, values in outputs.items():
        if "_factor" in name or "_perturbation" in name:
            assert (values == ("_factor" in name)).all(), f"'{name}' lasts beyond end_time"


def check_sharing(config, outputs):
    """A pattern that wholly follows another on the same levels is that one, but for the sign.
    A factor keeps within its bounds."""
    for name in config.overrides:
        own, ours = config.field(name), outputs.get(f"{name}_pattern")
        theirs = outputs.get(f"{own.same_as}_pattern")
        if ours is not None and theirs is not None and abs(own.correlation) == 1:
            alike = own.position == config.field(own.same_as).position
            if alike and ours.shape == theirs.shape:
                assert np.array_equal(ours, own.correlation * theirs), f"'{name}' does not follow"
        if name in config.patterns:
            factor = outputs[f"{name}_factor"]
            assert (factor == factor.clip(*own.bounds)).all(), f"'{name}_factor' is out of bounds"


def check_conservation(config, domain, arrays, outputs, mean_errors=None):
    """For masks and a mass that have not changed since the last renewal."""
    ni, nj = domain.shape()
    for field in (field for field in config.fields if f"{field}_perturbation" in outputs):
        kind, own = config.field(field).conserve, outputs[f"{field}_perturbation"][:ni, :nj]
        if kind == "none" or not own.any():  # as before begin_time
            continue
        weights = domain.area[:, :, None] if kind == "level" else arrays["layer_mass"]
        axes = (0, 1) if kind == "level" else 2
        # Where next to nothing is left, rounding goes by the amplitude before the balance.
        scalings = [
            outputs[name][:ni, :nj] for name in outputs if name.startswith(f"{field}_scaling")
        ]
        settings, steady = config.field(field), (mean_errors or {}).get(field, 0 * own)[:ni, :nj]
        steady = config.mean_error_share * steady * counted(field, arrays)[:ni, :nj]
        amplitude = np.max(settings.floor) * 2**0.5 + np.max(settings.kappa) * sum(scalings)
        allowed = 1e-6 * (weights * (amplitude + abs(steady))).sum(axis=axes)
        own = own - steady
        assert (abs((weights * own).sum(axis=axes)) <= allowed).all(), f"'{field}' is not conserved"
