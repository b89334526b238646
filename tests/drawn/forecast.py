"""Runs a drawn forecast in one way or another. The way must change no bit."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np
from mpi4py import MPI

import ampt
from drawn import laws, mean_error
from drawn.domains import draw_shares, pick, whole_share
from drawn.mistakes import make_mistake, refused
from drawn.model import Model
from drawn.settings import config_of, draw_manners, initial_fields
from support import rectangles

START = datetime(2014, 2, 1, 3)


@dataclass(frozen=True)
class Way:
    """By default the plain one: one rank, no restart, all calls made and all arrays filled in."""

    ranks: tuple = (1, 1)  # before the restart and after it
    restart: int | None = None  # before this step
    manners: dict = field(default_factory=lambda: {"quiet": True})
    asks: bool = (
        False  # what is not needed is NaN or absent, and calls that are not due are left out
    )
    filters: bool = False  # it steps ahead first, as a digital filter does
    applies: bool = False  # in place of a step it renews, and applies to rectangles in threads
    is_foreign: bool = False  # what is only read is not NumPy's, and `get` fills the host's arrays
    blunders: float = 0.0  # the chance of a mistake before a step
    random: np.random.Generator | None = field(default=None, repr=False)


def draw_way(case, most_ranks):
    random = np.random.default_rng([case.seed, 99])
    times = [time for time, _ in case.steps]
    applies = "step" in case.calls and random.random() < 0.4
    may_filter = times[0] >= 0 and len(set(times[:3])) == 3 and "step" in case.calls and not applies
    return Way(
        ranks=tuple(random.integers(1, most_ranks + 1, 2).tolist()),
        restart=int(random.integers(len(times))) if random.random() < 0.9 else None,
        manners=draw_manners(random),
        asks=random.random() < 0.7,
        filters=may_filter and not case.replays and random.random() < 0.15,
        applies=applies,
        is_foreign=case.seed % 3 == 0,
        blunders=pick(random, 0.0, 0.3),
        random=random,
    )


class ForeignArray:
    """As a JAX array on a device: each conversion is a new copy."""

    def __init__(self, values):
        self._values, self.ndim = values, values.ndim

    def __getitem__(self, where):
        return ForeignArray(self._values[where])

    def __array__(self, dtype=None, copy=None):
        return self._values.copy()


class Guest:
    """One domain's perturber. `shares` are those of the ranks of `comm`, which may be null."""

    def __init__(self, case, number, config, shares, comm, **more):
        self.case, self.config, self.shares, self.perturber = case, config, shares, None
        self.rank = comm.rank if comm else None
        self.perturbs = config.scaling_mode != "record" and (
            config.scheme == "sppt" or (config.scheme != "none" and bool(config.fields))
        )
        self.mean_errors = mean_error.rates(case, number, config)
        date = START + timedelta(seconds=case.delay(number))
        if comm:
            self.share = shares[comm.rank]
            arguments = {"member": 2, "start_date": date, "comm": comm, **more}
            if more["restart"]:
                refused(ampt.Perturber, config, self.share.grid(), **arguments | {"member": 4})
            self.perturber = ampt.Perturber(config, self.share.grid(), **arguments)

    def averaged_now(self, time):
        """The tendencies that a scaling is renewed from at `time`, each with its field."""
        return [
            (field, f"{field}_tend{suffix}")
            for field in self.config.fields
            if self.case.domains[0].area.size > 20
            for suffix in ("", "_rad", "_turb")
            if self.perturber.needs(time, f"{field}_ampt_tend{suffix}")
        ]

    def filled(self, name, stagger):
        """What `get` gives, by way of an array of the host's with its indices reversed."""
        out = np.full_like(self.perturber.get(name, stagger=stagger, axes="zyx"), np.nan)
        self.perturber.get(name, stagger=stagger, axes="zyx", out=out)
        return out.T

    def output_names(self):
        """Each with the field that it belongs to."""
        config, names = self.config, {}
        for name in config.patterns:
            names |= {f"{name}_pattern": "", f"{name}_factor": ""}
        if config.scheme in ("sppt", "hybrid"):
            names |= {f"sppt_factor{s}": "u" for s in _suffixes(config.processes)}
        for name in config.fields if config.scheme in ("ampt", "hybrid") else ():
            for suffix in _suffixes(config.field(name).processes) if name != "p" else ():
                names |= {f"{name}_{kind}{suffix}": name for kind in ("pattern", "scaling")}
                names[f"{name}_perturbation"] = name
        return names | {f"{name}_perturbation": name for name in self.mean_errors}


class Forecast:
    """Every rank of `world` takes part, also one that ampt does not run on."""

    def __init__(self, case, way, world, folder, mode):
        self._case, self._way, self._world, self._folder = case, way, world, folder
        record = {"scaling_mode": mode, "scaling_path": str(folder / "scaling.nc")}
        self._config = config_of(case.groups, **way.manners, **record)
        self._mode, self._guests, self._last_steps, self.digests = mode, [], {}, {}

    def run(self):
        """Returns a digest of each array, by the step, the domain and its name."""
        case, way = self._case, self._way
        self._begin_job(way.ranks[0])
        self._open(0)
        if way.filters:
            self._models = [Model(case, 0, self._config)]
            for step in range(3):
                self._step(step, 0)
            self.digests, self._last_steps = {}, {}
        self._models = [Model(case, n, self._config) for n in range(len(case.domains))]
        for step in range(len(case.steps)):
            if step == way.restart and not (way.filters and step == 0):
                self._restart()
            for number in range(len(case.domains)):
                if step >= case.opening(number):
                    if number == len(self._guests):
                        self._open(number)
                    self._step(step, number)
        self._end_job()
        return self.digests

    def _begin_job(self, ranks):
        self._ranks = ranks
        self._comm = self._world.Split(0 if self._world.rank < ranks else MPI.UNDEFINED)

    def _end_job(self):
        while self._guests:
            if pert := self._guests.pop().perturber:
                pert.finalize()
        if self._comm:
            self._comm.Free()
        self._world.Barrier()

    def _open(self, number, restart=None):
        domain, random = self._case.domains[number], self._way.random
        shares = draw_shares(random, domain, self._ranks) if random else [whole_share(domain)]
        parent = self._guests[0].perturber if number else None
        config, path = self._config, self._folder / f"mean-{number}.nc"
        if self._case.has_mean_error:
            config = replace(config, mean_error_path=path)
            if self._world.rank == 0:
                mean_error.write(path, domain, config, mean_error.rates(self._case, number, config))
        self._guests.append(
            Guest(self._case, number, config, shares, self._comm, parent=parent, restart=restart)
        )

    def _restart(self):
        paths = [self._folder / f"restart-{number}.nc" for number in range(len(self._guests))]
        for guest, path in zip(self._guests, paths, strict=True) if self._comm else ():
            guest.perturber.save(path)
        self._end_job()
        self._begin_job(self._way.ranks[1])
        for number, path in enumerate(paths):
            self._open(number, path)
            if number in self._last_steps:
                self._note(self._last_steps[number], number, self._outputs(number))

    def _step(self, step, number):
        case, model, guest = self._case, self._models[number], self._guests[number]
        time, dt = case.steps[step]
        time -= case.delay(number)
        before = model.arrays(step, time)
        pieces = self._call(step, number, time, dt, before) if guest.perturber else {}
        after = before | self._joined(pieces, model, before)
        outputs = self._outputs(number)
        if case.calls == ("renew",):
            for name in (name for name in model.fields if f"{name}_perturbation" in outputs):
                if (added := outputs[f"{name}_perturbation"]).any():
                    after[name] = before[name] + dt * added
        elif guest.perturbs or initial_fields(self._config):
            laws.check_limits(self._config, model.fields, before, after, dt)
        laws.check_end(self._config, time, before, after, outputs)
        laws.check_sharing(self._config, outputs)
        if not case.masks_vary:
            laws.check_conservation(self._config, model.domain, before, outputs, guest.mean_errors)
        model.integrate(after, dt)
        self._last_steps[number] = step
        self._note(step, number, outputs | model.state)

    def _call(self, step, number, time, dt, arrays):
        """Returns this rank's piece of each array that ampt may have changed."""
        way, model, guest = self._way, self._models[number], self._guests[number]
        pert, share = guest.perturber, guest.share
        flat = {
            name: np.atleast_3d(own)[:, :, 0] for name, own in arrays.items() if model.is_flat(name)
        }
        fields = {
            name: share.cut(own, model.stagger(name)) for name, own in (arrays | flat).items()
        }
        unneeded = [name for name in fields if way.asks and not pert.needs(time, name)]
        for name in unneeded:
            fields[name].array[...] = True if fields[name].array.dtype == bool else np.nan
            if self._case.calls == ("renew",) and "_tend" in name and self._case.seed % 2:
                del fields[name]
        random = np.random.default_rng([self._case.seed, step, number, 3])
        if random.random() < way.blunders:
            call = "renew" if way.applies else self._case.calls[0]
            make_mistake(random, guest, call, time, dt, fields, self._folder)
        written = [name for name in fields if name in model.state or name.endswith("_rate")]
        for name in fields.keys() - written if way.is_foreign else ():
            fields[name] = replace(fields[name], array=ForeignArray(fields[name].array))
        is_quiet = way.asks and not pert.due(time)
        # A control's step may never learn the layers of t_so, which its renewal does.
        applies = way.applies and not (self._mode == "record" and "t_so" in model.fields)
        if applies:
            self._in_rectangles(guest, time, dt, fields)
        for call in () if applies else self._case.calls:
            if not (is_quiet and (call == "renew" or self._mode == "record")):
                getattr(pert, call)(time, dt, **fields)
        return {name: share.piece(fields[name]) for name in written if name not in unneeded}

    def _in_rectangles(self, guest, time, dt, fields):
        """What is collected is kept in real32, so only that type keeps its bits."""
        pert, share = guest.perturber, guest.share
        sides = (
            share.columns.owned.shape if share.columns else [s.stop - s.start for s in share.tile]
        )
        cuts = rectangles.draw_cuts(np.random.default_rng([self._case.seed, guest.rank]), sides)
        if pert.due(time):
            passed = dict(fields)
            if self._case.real is np.float32:
                tendencies = {name: passed.pop(name) for name in fields if "_tend" in name}
                rectangles.in_threads(pert.collect, tendencies, cuts)
            pert.renew(
                time,
                dt,
                **{k: v for k, v in passed.items() if k == "t_so" or rectangles.is_for_renew(k)},
            )
        rectangles.in_threads(lambda first, **own: pert.apply(time, dt, first, **own), fields, cuts)

    def _outputs(self, number):
        guest, model, pieces, like = self._guests[number], self._models[number], {}, {}
        for name, owner in guest.output_names().items():
            stagger = model.stagger(owner)
            like[name] = np.empty(model.domain.shape(stagger))
            if guest.perturber:
                get = guest.filled if self._way.is_foreign else guest.perturber.get
                pieces[name] = guest.share.piece(get(name, stagger=stagger), stagger)
        return self._joined(pieces, model, like)

    def _joined(self, pieces, model, like):
        """Whole arrays. Ranks that share a face must have the same values there."""
        everyone, wholes = self._world.allgather(pieces), {}
        for name in everyone[0]:
            parts = [theirs[name] for theirs in everyone if theirs and theirs[name][2].size]
            first = parts[0][2]
            whole = np.full((*like[name].shape[:2], *first.shape[2:]), np.nan, first.dtype)
            for i, j, values in parts:
                whole[i, j] = values
            assert all(np.array_equal(whole[i, j], v) for i, j, v in parts), f"{name} on a face"
            assert np.isfinite(whole).all(), f"{name} is not finite"
            wholes[name] = np.atleast_3d(whole) if model.is_flat(name) else whole
        return wholes

    def _note(self, step, number, arrays):
        for name, values in arrays.items():
            digest = hashlib.sha1(np.ascontiguousarray(values).tobytes()).hexdigest()
            digest = digest if values.any() else "zero"  # the soil's layers may be unknown yet
            key = f"step {step}, domain {number}, {self._mode}: {name}"
            assert self.digests.setdefault(key, digest) == digest, f"{key} after the restart"


def run_case(case, way, world, folder):
    digests = {}
    for mode in ("record", "replay") if case.replays else ("live",):
        digests |= Forecast(case, way, world, folder, mode).run()
    return digests


def _suffixes(processes):
    return [f"_{process}" for process in processes] or [""]
