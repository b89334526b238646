"""Starts a cluster and, on each node, a job that ignores SIGTERM. Fails when its input closes."""

import sys
from pathlib import Path

from support.slurm import throwaway_slurm

JOB = "trap '' TERM; touch up-$(hostname); sleep 600"

with throwaway_slurm(Path.cwd(), nodes=3) as slurm:
    slurm.run(["sh", "-c", 'srun --nodes=3 sh -c "$0" >/dev/null 2>&1 &', JOB])
    sys.stdin.read()
    raise AssertionError("like a test that fails")
