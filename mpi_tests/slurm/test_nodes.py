"""The demo model across three nodes: the bits of one rank, and failures that end the job."""

import re
import shutil
import sys
import time
from pathlib import Path

import pytest

from support.environments import PACKAGE, copy_of_this_environment
from support.mpi import mpirun
from support.processes import run
from support.slurm import throwaway_slurm

EXAMPLE = Path(__file__).parents[2] / "examples" / "slurm" / "ensemble.sbatch"
MODEL = PACKAGE / "bin" / "ampt_demo_model"
SETTINGS = PACKAGE / "share" / "namelists" / "AMPT-SOIL.nml"
FORECAST = [f"settings={SETTINGS}", "nx=24", "ny=18", "nz=10", "dx=16e3", "dt=120", "hours=2"]
MEMBER = [*FORECAST, "member=1", "output=member-1.nc"]
STEPS = 60
SRUN = ["srun", "--mpi=pmix", "--nodes=3"]

pytestmark = pytest.mark.skipif(not MODEL.exists(), reason="needs the demo model")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with throwaway_slurm(tmp_path_factory.mktemp("slurm"), nodes=3) as slurm:
        yield slurm


@pytest.fixture
def slurm(cluster):
    """After each test, whether its job failed or not, no rank may hold on to a node."""
    yield cluster
    deadline = time.monotonic() + 30
    while not cluster.is_idle():
        assert time.monotonic() < deadline, cluster.run(["squeue"]).stdout
        time.sleep(0.2)


@pytest.fixture(scope="module")
def on_one_rank(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-rank")
    return result(mpirun(1, [MODEL, *MEMBER], cwd=folder).stdout, folder)


def result(log, folder):
    (checksum,) = re.findall(r"state checksum: (\w+)", log)
    return checksum, (folder / "member-1.nc").read_bytes()


def on_local_disks(slurm, name, *targets):
    """A path that leads to each node's own target, or on a node without one, nowhere."""
    for disk, target in zip(slurm.disks.values(), targets, strict=True):
        if target:
            (disk / name).symlink_to(target)
    return slurm.local / name


def test_the_nodes_share_no_name_network_or_memory(slurm):
    script = "echo $(hostname; readlink /proc/self/ns/net /proc/self/ns/ipc; stat -c %d /dev/shm)"
    lines = slurm.run([*SRUN, "sh", "-c", script]).stdout.splitlines()
    names, *others = zip(*map(str.split, lines), strict=True)
    assert sorted(names) == ["node1", "node2", "node3"]
    assert [len(set(column)) for column in others] == [3, 3, 3]


def test_tcp_carries_the_forecast_and_it_has_the_bits_of_one_rank(slurm, on_one_rank, tmp_path):
    def segments_of_forecast(nodes):
        before = [slurm.tcp_segments_sent(node) for node in slurm.disks]
        command = ["srun", "--mpi=pmix", f"--nodes={nodes}", "--ntasks=3", MODEL, *MEMBER]
        log = slurm.run(command, cwd=tmp_path, timeout=120).stdout
        assert result(log, tmp_path) == on_one_rank
        after = [slurm.tcp_segments_sent(node) for node in slurm.disks]
        return [last - first for first, last in zip(before, after, strict=True)]

    # On one node the ranks use shared memory, so this is what Slurm itself sends.
    launching = max(segments_of_forecast(nodes=1))
    assert min(segments_of_forecast(nodes=3)) > launching + 10 * STEPS


def test_the_example_stages_the_environment_on_every_node(slurm, on_one_rank, tmp_path):
    original = copy_of_this_environment(tmp_path / "environment")
    run(["tar", "-cf", tmp_path / "environment.tar", "-C", original.folder, "."])
    shutil.rmtree(original.package / "_bridge")  # now only the staged copies can run
    variables = {"ENVIRONMENT_ARCHIVE": f"{tmp_path}/environment.tar", "TMPDIR": str(slurm.local)}
    # Two ranks a node, so that shared memory and TCP both take part.
    job = ["sbatch", "--wait", "--array=1", "--nodes=3", "--ntasks=6", "--ntasks-per-node=2"]
    model = original.package / MODEL.relative_to(PACKAGE)
    command = [*job, EXAMPLE, model, *FORECAST]
    done = slurm.run(command, cwd=tmp_path, variables=variables, timeout=180, check=False)
    log = (tmp_path / "member-1.log").read_text()
    assert done.returncode == 0, log
    assert result(log, tmp_path) == on_one_rank
    assert [path for disk in slurm.disks.values() for path in disk.glob("ampt-*")] == []


def failure_of(slurm, folder, python, *options):
    command = [*SRUN, *options, MODEL, *MEMBER]
    job = slurm.run(command, cwd=folder, variables={"AMPT_PYTHON": str(python)}, check=False)
    assert job.returncode != 0
    assert "state checksum" not in job.stdout
    return job.stderr


def test_a_node_without_python_ends_the_job_and_is_named(slurm, tmp_path):
    python = on_local_disks(slurm, "absent", sys.prefix, sys.prefix, None) / "bin" / "python"
    message = f"ampt_init: rank 2: Python could not start on node3: AMPT_PYTHON is '{python}'"
    assert message in failure_of(slurm, tmp_path, python)


def test_a_node_with_half_an_environment_ends_the_job_and_is_named(slurm, tmp_path):
    half = copy_of_this_environment(tmp_path / "environment")
    (half.site_packages / "numpy").unlink()
    python = on_local_disks(slurm, "half", sys.prefix, half.folder, sys.prefix) / "bin" / "python"
    message = "rank 1: Python could not start on node2: ModuleNotFoundError: .*numpy"
    assert re.search(message, failure_of(slurm, tmp_path, python))


def test_a_rank_killed_in_mid_renewal_ends_the_job(slurm, tmp_path):
    doomed = copy_of_this_environment(tmp_path / "environment")
    hook = Path(__file__).with_name("programs") / "killed_in_renewal.py"
    shutil.copy(hook, doomed.site_packages / "sitecustomize.py")
    # Without the option, srun lets the survivors wait, as it does in any MPI program.
    errors = failure_of(slurm, tmp_path, doomed.python, "--kill-on-bad-exit")
    assert "node2: task 1: Killed" in errors
    assert (tmp_path / "killed").exists()
    assert len(list(tmp_path.glob("renewing-*"))) == 3


def test_an_experiment_does_not_wait_for_a_rank_that_is_gone(slurm, tmp_path):
    model = on_local_disks(slurm, "model", MODEL, MODEL, None)
    command = f"env {model} settings={{settings}} member={{member}} output={{output}}"
    options = ["--ranks=3", f"--launcher={' '.join(SRUN)}", f"--command={command}"]
    experiment = [sys.executable, "-m", "ampt", "experiment", SETTINGS, *options]
    done = slurm.run(experiment, cwd=tmp_path, check=False)
    assert done.returncode != 0
    assert "node3" in done.stderr
