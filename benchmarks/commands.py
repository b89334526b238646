"""The time and peak memory of a command."""

import json
import os
import subprocess
import sys
from typing import NamedTuple

AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}

# A child inherits its parent's peak memory, so a small process starts the command.
_STARTER = """
import json, resource, subprocess, sys, time
begin = time.perf_counter()
output = subprocess.check_output(sys.argv[1:], text=True)
clock, usage = time.perf_counter() - begin, resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([clock, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output]))
"""


class Cost(NamedTuple):
    clock: float  # seconds
    processor: float
    megabytes: float  # of the largest process
    output: str


def measure(*command: object) -> Cost:
    words = [sys.executable, "-c", _STARTER, *map(str, command)]
    return Cost(*json.loads(subprocess.check_output(words, env=os.environ | AS_ROOT)))
