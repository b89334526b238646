"""`ampt demo` and `ampt experiment` on the demo model, under mpirun and srun."""

import csv
import os
import re
import sys

import netCDF4
import numpy as np
import pytest
from matplotlib.image import imread

from support.model_files import write
from support.mpi import OPEN_MPI_SETTINGS
from support.processes import run
from support.slurm import throwaway_slurm

TINY = [
    f"--demo={setting}" for setting in ["nx=12", "ny=10", "nz=8", "dx=18e3", "dt=180", "hours=2"]
]


def ampt_command(*arguments, cwd):
    environment = {**OPEN_MPI_SETTINGS, **os.environ}
    return run([sys.executable, "-m", "ampt", *arguments], cwd=cwd, env=environment, timeout=300)


def last_t_2m(path):
    with netCDF4.Dataset(path) as dataset:
        return np.array(dataset["t_2m"][-1], dtype=float)


def test_the_demo_draws_and_prints_the_spread_of_its_files(tmp_path):
    folder = tmp_path / "it's a $folder"
    done = ampt_command("demo", "--quick", "--members=2", "--output", folder, cwd=tmp_path)
    members = [last_t_2m(folder / f"member-{number}.nc") for number in (1, 2)]
    spread = np.sqrt(np.var(members, axis=0, ddof=1).mean())
    printed = float(re.search(r"2 m temperature +([\d.]+) K", done.stdout)[1])
    assert printed == pytest.approx(spread, abs=6e-4)
    assert spread > 0.01
    assert re.search(r"ampt_step .* %.*\n +ampt_init .* %", done.stdout)
    assert "Forecast 3 of 3: member-2\n" in done.stderr
    assert len(np.unique(imread(folder / "demo.png")[::8, ::8].reshape(-1, 4), axis=0)) > 50


def test_the_papers_design_goes_on_without_members_that_blow_up(tmp_path):
    (tmp_path / "wild.nml").write_text("&ampt /\n&ampt_field name = 'u', kappa = 1e4 /\n")
    arguments = ["experiment", "--paper", "wild.nml", "--members=2", "--ranks=1", *TINY]
    done = ampt_command(*arguments, cwd=tmp_path)
    assert done.stderr.count("wild, member") >= 2
    assert "Members left out: 2" in done.stdout
    folder = tmp_path / "ampt-experiment"
    with (folder / "scores.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["lead_hours"] == "2"]
    bias = {row["settings"]: float(row["bias"]) for row in rows if row["quantity"] == "t_2m"}
    assert set(bias) == {"SPPT", "AMPT-UV", "AMPT-TUV", "AMPT-TUVQv", "AMPT-NOSOIL", "AMPT-SOIL"}
    control, *members = (
        last_t_2m(folder / "2014020100" / name / "forecast.nc")
        for name in ("control", "AMPT-SOIL.001", "AMPT-SOIL.002")
    )
    assert bias["AMPT-SOIL"] == pytest.approx(np.mean(members - control))
    page = (folder / "report.html").read_text()
    for words in ("not forecast skill", "Soil perturbations", "<td>wild</td><td>2014020100</td>"):
        assert words in page


# Each of the two members ends only once the other has begun.
MEET = """sh -c 'touch here.$1; while [ $1 != 0 ] && [ ! -e here.$((3 - $1)) ]; do sleep 0.1; done
cp {model} $2' {{settings}} {{member}} {{output}}"""


def test_jobs_run_side_by_side_in_one_slurm_job(tmp_path_factory, tmp_path):
    (tmp_path / "a.nml").write_text("&ampt /\n")
    time = ("time", [0.0, 1], {"units": "hours"})
    model = write(tmp_path / "model.nc", {"time": time, "t_2m": ("time y x", np.ones((2, 2, 2)))})
    options = ["--members=2", "--ranks=1", "--jobs=2", "--timeout=30", "--launcher=srun"]
    command = [sys.executable, "-m", "ampt", "experiment", "a.nml", *options, "--command"]
    with throwaway_slurm(tmp_path_factory.mktemp("slurm")) as slurm:
        job = ["salloc", "--ntasks=2", *command, MEET.format(model=model.name)]
        done = slurm.run(job, cwd=tmp_path, timeout=120)
    assert "left out" not in done.stderr


def test_an_experiment_runs_under_srun(tmp_path_factory, tmp_path):
    (tmp_path / "wind.nml").write_text("&ampt fields = 'u', 'v' /\n")
    arguments = ["experiment", "wind.nml", "--members=2", "--launcher=srun --mpi=pmix", *TINY]
    with throwaway_slurm(tmp_path_factory.mktemp("slurm")) as slurm:
        done = slurm.run([sys.executable, "-m", "ampt", *arguments], cwd=tmp_path, timeout=300)
    assert re.search(r"wind +2 m temperature \(K\) +2 ", done.stdout)
    log = (tmp_path / "ampt-experiment/2014020100/wind.002/log.txt").read_text()
    assert log.startswith("$ srun --mpi=pmix -n 2 ")
    assert "and 2 ranks" in log
