"""Ranks share the dates of `ampt verify`, and give the bits of one."""

import shutil
import sys

import numpy as np
import pytest

from support.gridded import save, weather
from support.mpi import mpirun
from support.processes import run
from support.slurm import throwaway_slurm

VERIFY = [sys.executable, "-m", "ampt", "verify"]
OPTIONS = ["--variable=t", "--observations=a.nc", "--event=>280", "--csv", "--no-report"]
COMPARE = [*VERIFY, "f", "--baseline=b.nc", "--period-days=1", *OPTIONS]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verify")
    forecast, analysis = weather(days=5, members=4)
    forecast[:, :, 3] = forecast[1, 0, 0, 0, 0, 0] = np.nan  # an empty member takes a second pass
    for day in range(5):
        save(forecast[day], folder / f"f/{day}.nc")
    save(analysis, folder / "a.nc")
    save(weather(days=4, seed=1)[0], folder / "b.nc")
    return folder


@pytest.fixture(scope="module")
def alone(folder):
    return run(COMPARE, cwd=folder)


def test_under_mpirun_each_date_is_read_by_one_rank(folder, alone):
    tracing = ["sh", "-c", 'exec strace -o trace.$OMPI_COMM_WORLD_RANK -e openat "$@"', "sh"]
    done = mpirun(3, [*tracing, *COMPARE], cwd=folder, timeout=120)
    assert (done.stdout, done.stderr) == (alone.stdout, alone.stderr)
    traces = [(folder / f"trace.{rank}").read_text() for rank in range(3)]
    openings = [[trace.count(f"f/{day}.nc") for trace in traces] for day in range(5)]
    assert np.argmax(openings, axis=1).tolist() == [0, 1, 2, 0, 1]


def test_under_srun(folder, alone, tmp_path):
    with throwaway_slurm(tmp_path, nodes=2) as slurm:
        done = slurm.run(["srun", "--mpi=pmix", "-N2", "-n2", *COMPARE], cwd=folder, timeout=120)
    assert done.stdout == alone.stdout


def test_a_fault_on_another_rank_is_told_once(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    save(weather(days=2, members=4)[0][1] * 1e35, tmp_path / "f/1.nc")
    done = mpirun(2, [*VERIFY, "f", *OPTIONS], cwd=tmp_path, check=False)
    assert done.returncode == 1
    assert done.stderr.count("start 2020-01-02T00:00:00, lead_hours 6.0, level 850.0: 2") == 1


def test_ranks_with_other_commands_work_alone_and_a_table_is_scored_once(tmp_path):
    for n in (0, 1):
        (tmp_path / f"{n}.csv").write_text(f"obs,m0,m1\n0,{n},{n}\n")
    own = ["sh", "-c", 'exec "$@" $((OMPI_COMM_WORLD_RANK / 2)).csv', "sh"]
    done = mpirun(3, [*own, *VERIFY, "--no-report"], cwd=tmp_path)
    assert [done.stdout.count(f"{n}.csv: 1 case of 2 members") for n in (0, 1)] == [1, 1]
