"""The ICON plugin, loaded by the host in mpi_tests/couplings/hosts/icon."""

import datetime
import shutil

import numpy as np

from bridge.compiling import PROJECT, WARNINGS, config, coupling_files
from conformance import icon_case
from conformance.mock import Mock, Outcome
from support.mpi import mpirun, with_threads
from support.processes import run

HOSTS = PROJECT / "mpi_tests/couplings/hosts/icon"
FLAGS = ["-fopenmp", "-fcheck=bounds,pointer", "-ffpe-trap=invalid,zero,overflow"]
START = datetime.datetime(2024, 2, 29, 23, 30)  # the run leaves a leap day
DT, MEMBER = 300.0, 3
NOT_OFFERED, DOUBLE, SINGLE, INTEGER = range(4)
HIDDEN = ("rate_", "now_", "iau_")


class Builds:
    """The host with each plugin. What they share is compiled once."""

    def __init__(self, folder):
        self.folder = folder
        common = [HOSTS / f"{name}.f90" for name in ("comin_common", "icon_files", "like_icon")]
        self.compile(folder, "-c", *coupling_files("icon")["ampt_icon.f90"], *common)

    def compile(self, folder, *words):
        run(["mpif90", *config("fflags"), *WARNINGS, *FLAGS, *words], cwd=folder, timeout=180)

    def link(self, name, comin, plugin, libraries=()):
        executable = self.folder / name / "icon"
        if not executable.exists():
            executable.parent.mkdir(exist_ok=True)
            sources = [HOSTS / f"comin_{comin}.f90", *plugin, *self.folder.glob("*.o")]
            words = [f"-I{self.folder}", *sources, *libraries, *config("libs"), "-o", executable]
            self.compile(executable.parent, *words)
        return executable

    def handles(self):
        plugin = coupling_files("icon-handles")["ampt_comin_handles.f90"]
        return self.link("handles", "handles", plugin)

    def pointers(self):
        """With NetCDF, as ICON has it."""
        netcdf = run(["nc-config", "--libs"]).stdout.split() if shutil.which("nc-config") else []
        plugin = coupling_files("icon")["ampt_comin.f90"]
        return self.link("pointers", "pointers", plugin, ["-Wl,--no-as-needed", *netcdf])

    def released(self):
        plugin = [PROJECT / "tests/released/couplings/icon_plugin.f90"]
        return self.link("released", "pointers", plugin)


def date(step):
    return START + datetime.timedelta(seconds=step * DT)


def run_host(executable, folder, cases, settings, *, steps, start=0, single=(), options="", **how):
    """Return the domains' variables after `steps`, and the log. The forecast began at step `start`.

    `single` names the variables in real32. `how` has ranks, threads and the host's namelist.
    """
    ranks, threads = how.pop("ranks", 1), how.pop("threads", 1)
    (folder / "my settings").write_text(settings or "")
    job = {
        "n_dom": len(cases),
        "first": steps[0] - start,
        "last": steps[-1] - start,
        "passes": 1,
        "cells": [len(case["area"]) for case in cases],
        "nshift": icon_case.NSHIFT,
        "first_rank": [0, 0, 0],
        "dt": DT,
        "opens": [-1e9] * 3,
        "closes": [1e30] * 3,
        "vct_a": icon_case.HALF_LEVELS.tolist(),
        "coupled": settings is not None,
        "steady": False,
        "microphysics_first": False,
        "options": f'member={MEMBER}, settings="./my settings", {icon_case.ZML_SOIL} {options}',
        "exp_start": f"{date(start):%Y-%m-%dT%H:%M:%S.000}",
        "dates": [f"{date(step):%Y-%m-%dT%H:%M:%S.000}" for step in [*steps, steps.stop]],
    } | how
    lines = (f"{name} = {str(list(np.atleast_1d(v).tolist()))[1:-1]}" for name, v in job.items())
    (folder / "job.nml").write_text("\n".join(["&job", *lines, "/", ""]))

    variables = [(name, n, v) for n, case in enumerate(cases, 1) for name, v in case.items()]
    lines = (
        f"{name} {n} {datatype(name, single)} {values.shape[1] if values.ndim > 1 else 0}\n"
        for name, n, values in variables
    )
    (folder / "variables.txt").write_text(f"{len(variables)}\n{''.join(lines)}")
    np.concatenate([values.ravel() for *_, values in variables]).tofile(folder / "variables.in")
    env = with_threads(threads)
    result = mpirun(ranks, [executable], cwd=folder, env=env)
    with (folder / "variables.out").open("rb") as file:
        after = [
            {name: np.fromfile(file, count=v.size).reshape(v.shape) for name, v in case.items()}
            for case in cases
        ]
    return after, result.stdout + result.stderr


def datatype(name, single):
    if name.startswith(HIDDEN) or name in ("u", "v"):
        return NOT_OFFERED
    return INTEGER if name == "soiltyp" else SINGLE if name in single else DOUBLE


def domains(count, tiles=3):
    return [icon_case.domain(icon_case.globe(depth), depth, tiles) for depth in range(count)]


class Icon(Mock):
    dt = DT
    heat = "t"
    fields = ("t", "u", "v", "qv", "t_so", "w_so")
    length_scale = 3000e3

    def __init__(self, executable):
        self.executable = executable
        self.last_job = {}

    def run(self, folder, forecast):
        start, cases = forecast.first, domains(1 + forecast.nest)
        if forecast.start == "restart":
            start, cases = self.last_job[folder]
        cases, log = run_host(
            self.executable,
            folder,
            cases,
            forecast.settings,
            steps=range(forecast.first, forecast.end),
            start=start,
            ranks=forecast.ranks,
            threads=forecast.threads,
            passes=1 + forecast.twice,
            steady=forecast.steady,
        )
        self.last_job[folder] = start, cases
        return Outcome([icon_case.state(case) for case in cases], log)

    def restart_files(self, folder, step):
        return [folder / f"ampt_restart_{n}{date(step):%Y%m%dT%H%M%S}Z.nc" for n in ("", "DOM02_")]

    def under_nest(self, values):
        outer, inner = (
            np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
            for lon, lat in ((c["clon"], c["clat"]) for c in map(icon_case.globe, (0, 1)))
        )
        return values[np.argmax(inner.T @ outer, axis=1), icon_case.NSHIFT[1] :]
