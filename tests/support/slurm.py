"""A throwaway one-node Slurm.

It has no authentication, so it lives in a network namespace of its own with only a loopback
device. It has its own process namespace too: when its first process ends, every job ends with it.
"""

import contextlib
import os
import shutil
import subprocess
import time

import pytest

from support.mpi import OPEN_MPI_SETTINGS
from support.processes import end_session, run

PROGRAMS = ("slurmctld", "slurmd", "srun", "sbatch", "sinfo", "unshare", "nsenter", "ip")
START_SECONDS = 40

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MailProg=/bin/true
KillOnBadExit=1
TmpFS={folder}
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8
PartitionName=all Nodes=localhost Default=YES State=UP
"""

# Without a second address, getaddrinfo takes the machine for one without IPv4.
START = """
ip link set lo up
ip address add 127.0.0.2/8 dev lo
hostname localhost
slurmctld -D &
slurmd -D &
touch started
wait -n
"""
NAMESPACES = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]


class Slurm:
    def __init__(self, pid, environment):
        self._enter = ["nsenter", "--target", pid, "--net", "--uts"]
        self._environment = environment

    def run(self, command, *, variables=None, **options):
        """Run a command that can reach this Slurm. `options` are those of `processes.run`."""
        return run([*self._enter, *command], env=self._environment | (variables or {}), **options)


@contextlib.contextmanager
def throwaway_slurm(folder):
    """Start Slurm with its files in `folder`, or skip the test where it cannot start."""
    environment = {
        **OPEN_MPI_SETTINGS,
        **{name: value for name, value in os.environ.items() if not _steers_slurm(name)},
        "PATH": f"{os.environ['PATH']}:/usr/sbin",
        "SLURM_CONF": str(folder / "slurm.conf"),
    }
    _skip_unless_possible(environment)
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
    log = folder / "daemons.log"
    with log.open("w") as output:
        daemons = subprocess.Popen(
            [*NAMESPACES, "bash", "-ec", START],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        slurm = Slurm(daemons.pid, environment)
        deadline = time.monotonic() + START_SECONDS
        # Until `started` exists there may be no namespace to enter, only the machine's own.
        while not ((folder / "started").exists() and _is_idle(slurm)):
            if daemons.poll() is not None or time.monotonic() > deadline:
                pytest.skip(f"Slurm did not start here:\n{log.read_text()[-2000:]}")
            time.sleep(0.2)
        if "pmix" not in slurm.run(["bash", "-c", "srun --mpi=list 2>&1"]).stdout:
            pytest.skip("this Slurm has no PMIx plugin")
        yield slurm
    finally:
        daemons.kill()
        end_session(daemons)


def _steers_slurm(variable):
    return variable.startswith(("SLURM_", "SBATCH_", "SRUN_", "SINFO_"))


def _skip_unless_possible(environment):
    missing = [name for name in PROGRAMS if not shutil.which(name, path=environment["PATH"])]
    if missing:
        pytest.skip(f"Slurm cannot start without {', '.join(missing)}")
    trial = run([*NAMESPACES, "true"], check=False)
    if trial.returncode:
        pytest.skip(f"Slurm needs root, for namespaces of its own: {trial.stderr.strip()}")


def _is_idle(slurm):
    return slurm.run(["sinfo", "--noheader", "--format=%t"], check=False).stdout.strip() == "idle"
