"""An ordinary step across nodes, over TCP, with and without its Allreduce.

Usage: python benchmarks/nodes.py [--launcher 'srun --mpi=pmix --nodes=64']. Needs mpif90.
Without a launcher it starts the tests' Slurm, whose nodes are namespaces, and so needs root.
"""

import argparse
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Result, compile_host

HERE = Path(__file__).resolve().parent
SETTINGS = {"with": "", "without": "agree_every_step = .false."}


def build_host(folder: Path) -> None:
    compile_host("nodes.f90", folder)
    for name, setting in SETTINGS.items():
        namelist = f"&ampt fields = 't', 'u', 'v', quiet = .true. {setting} /\n"
        (folder / f"{name}.nml").write_text(namelist)


def compare(where: str, output: str) -> Iterator[Result]:
    """The best round shows what the network costs, and the median also the wait for other work."""
    rounds = [map(float, line.split()) for line in output.splitlines()]
    jobs = list(zip(*rounds, strict=True))
    for kind, choose in {"best": min, "median": statistics.median}.items():
        agreeing, alone, allreduce = map(choose, jobs)
        detail = (
            f"{1e6 * agreeing:.0f} µs against {1e6 * alone:.0f} µs; "
            f"a bare Allreduce takes {1e6 * allreduce:.0f} µs"
        )
        what = f"24 x 24 x 50 tiles {where}, with the Allreduce against without, {kind} round"
        yield Result(what, agreeing / alone, "times", detail=detail)


def under_launcher(launcher: str) -> Iterator[Result]:
    # The other nodes see the working folder, and may not see /tmp.
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as folder:
        build_host(Path(folder))
        command = [*shlex.split(launcher), "./host"]
        output = subprocess.check_output(command, cwd=folder, text=True)
    yield from compare(f"under {launcher}", output)


def in_namespaces() -> Iterator[Result | str]:
    sys.path.append(str(HERE.parent / "tests"))
    from support.slurm import obstacle, throwaway_slurm

    if reason := obstacle():
        yield f"| {reason}. On a real cluster, give nodes.py a --launcher | | | |"
        return
    cores = len(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder, throwaway_slurm(Path(folder), nodes=3) as slurm:
        build_host(Path(folder))
        # Where ranks outnumber cores, a collective also waits for the scheduler.
        for nodes in (2, 3):
            command = ["srun", "--mpi=pmix", "--kill-on-bad-exit", f"--nodes={nodes}", "./host"]
            output = slurm.run(command, cwd=folder, timeout=600).stdout
            yield from compare(f"on {nodes} nodes that share {cores} cores", output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--launcher", help="what starts the ranks on a real cluster")
    launcher = parser.parse_args().launcher
    for result in under_launcher(launcher) if launcher else in_namespaces():
        print(result, flush=True)


if __name__ == "__main__":
    main()
