"""The demo model on one node of a real Slurm gives the bits that it gives under mpirun."""

import re
import sys
import time
from pathlib import Path

import pytest

from support.environments import PACKAGE
from support.mpi import mpirun
from support.slurm import throwaway_slurm

EXAMPLE = Path(__file__).parents[2] / "examples" / "slurm" / "ensemble.sbatch"
MODEL = Path("bin") / "ampt_demo_model"
SETTINGS = PACKAGE / "share" / "namelists" / "AMPT-SOIL.nml"
FORECAST = [f"settings={SETTINGS}", "nx=24", "ny=18", "nz=10", "dx=16e3", "dt=120", "hours=2"]

pytestmark = pytest.mark.skipif(not (PACKAGE / MODEL).exists(), reason="needs the demo model")


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with throwaway_slurm(tmp_path_factory.mktemp("slurm")) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def under_mpirun(tmp_path_factory):
    """The results of members 1 and 2."""
    results = {}
    for member in (1, 2):
        output = tmp_path_factory.mktemp("mpirun") / "out.nc"
        log = mpirun(2, [PACKAGE / MODEL, *FORECAST, f"member={member}", f"output={output}"]).stdout
        results[member] = result(log, output)
    assert results[1] != results[2]
    return results


def result(log, output):
    # One checksum for each job: ranks that ran as separate jobs would each print theirs.
    (checksum,) = re.findall(r"state checksum: (\w+)", log)
    return checksum, output.read_bytes()


def test_srun(slurm, under_mpirun, tmp_path):
    command = ["srun", "--mpi=pmix", "-n", 3, PACKAGE / MODEL, *FORECAST]
    log = slurm.run([*command, "member=1", "output=out.nc"], cwd=tmp_path).stdout
    assert result(log, tmp_path / "out.nc") == under_mpirun[1]


def test_bad_settings_end_the_job_with_their_message(slurm, tmp_path):
    (tmp_path / "bad.nml").write_text("&ampt sead = 1 /")
    command = ["srun", "--mpi=pmix", "-n", 3, PACKAGE / MODEL, *FORECAST[1:], "settings=bad.nml"]
    job = slurm.run([*command, "member=1"], cwd=tmp_path, check=False)
    assert job.returncode != 0
    assert "Did you mean 'seed'?" in job.stderr


def test_doctor(slurm, tmp_path):
    command = [sys.executable, "-m", "ampt", "doctor", "--launcher", "srun --mpi=pmix -n 2"]
    assert "started ampt on 2 ranks" in slurm.run(command, cwd=tmp_path, timeout=180).stdout


def submit_and_wait(slurm, folder, members):
    array = f"--array={','.join(map(str, members))}"
    command = ["sbatch", array, "--ntasks=2", EXAMPLE, PACKAGE / MODEL, *FORECAST]
    slurm.run(command, cwd=folder)
    deadline = time.monotonic() + 120
    while slurm.run(["squeue", "--noheader"]).stdout:
        assert time.monotonic() < deadline, "the jobs did not end"
        time.sleep(0.3)
    logs = {member: (folder / f"member-{member}.log").read_text() for member in members}
    assert all("state checksum" in log for log in logs.values()), logs
    return {member: result(log, folder / f"member-{member}.nc") for member, log in logs.items()}


def test_the_job_array_example(slurm, under_mpirun, tmp_path):
    assert submit_and_wait(slurm, tmp_path, (1, 2)) == under_mpirun


def test_the_example_gives_each_rank_the_cores_of_the_job(slurm, tmp_path):
    model = ["sh", "-c", "scontrol show step $SLURM_JOB_ID.$SLURM_STEP_ID"]
    job = ["sbatch", "--array=1", "--ntasks=1", "--cpus-per-task=3", "--wait", EXAMPLE, *model]
    # Without this, a step that asks for one core is still shown all the job's.
    slurm.run(job, cwd=tmp_path, variables={"SLURM_EXACT": "1"})
    assert re.search(r"CPUs=3\b", (tmp_path / "member-1.log").read_text())
