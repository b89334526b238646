"""A throwaway Slurm, whose nodes are hosts in network namespaces. cluster.sh builds them.

It has no authentication, so its network has no link to the machine's. The daemons, the jobs and
the commands that submit them share a process namespace: when its first process ends, the kernel
ends the rest, and the other namespaces go with them.
"""

import contextlib
import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from support.mpi import OPEN_MPI_SETTINGS
from support.processes import end_session, run

PROGRAMS = ("slurmctld", "slurmd", "srun", "sbatch", "sinfo", "unshare", "nsenter", "ip", "mount")
NAMESPACES = ["unshare", "--net", "--uts", "--ipc", "--pid", "--mount-proc", "--kill-child"]
START_SECONDS, STOP_SECONDS = 60, 20

# Open MPI may choose between shared memory and TCP, as on a cluster without a faster network.
TRANSPORTS = {"OMPI_MCA_btl": "self,vader,tcp"}

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=head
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
StateSaveLocation={folder}/state
SlurmctldPidFile={folder}/slurmctld.pid
TmpFS={folder}/local
SlurmdSpoolDir={folder}/local/spool
SlurmdPidFile={folder}/local/slurmd.pid
NodeName=node[1-{nodes}] CPUs=8
PartitionName=all Nodes=ALL Default=YES State=UP
"""


class Slurm:
    """`local` is a path at which each node sees a disk of its own; `disks` has them by node."""

    def __init__(self, folder, nodes, pid, environment):
        self.local = folder / "local"
        self.disks = {f"node{n}": folder / f"node{n}" for n in range(1, nodes + 1)}
        processes = f"--pid=/proc/{pid}/ns/pid_for_children"
        self._enter = ["nsenter", "--target", pid, "--net", "--uts", "--ipc", "--mount", processes]
        self._environment = environment

    def run(self, command, *, cwd=".", variables=None, **options):
        """Run a command on the head node. `options` are those of `processes.run`."""
        command = [*self._enter, "env", f"--chdir={Path(cwd).resolve()}", *command]
        return run(command, env=self._environment | (variables or {}), **options)

    def is_idle(self):
        states = self.run(["sinfo", "--noheader", "--format=%t"], check=False).stdout
        return states.strip() == "idle"

    def tcp_segments_sent(self, node):
        """Since the start, by the count of the node's own network stack."""
        counters = self.run(["ip", "netns", "exec", node, "cat", "/proc/net/snmp"]).stdout
        names, values = (line.split() for line in counters.splitlines() if line.startswith("Tcp:"))
        return int(values[names.index("OutSegs")])


@contextlib.contextmanager
def throwaway_slurm(folder, nodes=1):
    """Start Slurm with its files in `folder`, or skip the test where the machine cannot."""
    if reason := obstacle():
        pytest.skip(reason)
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, nodes=nodes))
    # No job uses cgroups, but slurmd loads a plugin for them. This one asks nothing of the machine.
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    environment = _environment() | {"SLURM_CONF": str(folder / "slurm.conf")}
    log = folder / "daemons.log"
    with log.open("w") as output:
        cluster = subprocess.Popen(
            [*NAMESPACES, "bash", Path(__file__).with_name("cluster.sh"), str(nodes)],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        slurm = Slurm(folder, nodes, cluster.pid, environment)
        deadline = time.monotonic() + START_SECONDS
        # Until `started` exists there may be no namespace to enter, only the machine's own.
        while not ((folder / "started").exists() and slurm.is_idle()):
            if cluster.poll() is not None or time.monotonic() > deadline:
                raise AssertionError(f"Slurm did not start:\n{log.read_text()[-2000:]}")
            time.sleep(0.2)
        if "pmix" not in slurm.run(["bash", "-c", "srun --mpi=list 2>&1"]).stdout:
            pytest.skip("this Slurm has no PMIx plugin")
        yield slurm
    finally:
        cluster.stdin.close()
        try:
            cluster.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            end_session(cluster)


def obstacle():
    """Why this machine cannot hold the cluster, or None."""
    environment = _environment()
    missing = [name for name in PROGRAMS if not shutil.which(name, path=environment["PATH"])]
    if missing:
        return f"Slurm cannot start without {', '.join(missing)}"
    devices = "ip link add name switch type bridge && ip link add type veth"
    trial = run([*NAMESPACES, "sh", "-c", devices], env=environment, check=False)
    if trial.returncode:
        return f"Slurm's nodes need root, namespaces, a bridge and veth: {trial.stderr.strip()}"
    return None


def _environment():
    steering = ("SLURM_", "SBATCH_", "SRUN_", "SINFO_", "SQUEUE_")
    own = {name: value for name, value in os.environ.items() if not name.startswith(steering)}
    return OPEN_MPI_SETTINGS | own | TRANSPORTS | {"PATH": f"{os.environ['PATH']}:/usr/sbin"}
