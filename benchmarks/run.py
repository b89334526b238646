"""Runs the benchmarks, and prints their results as tables. Use an idle machine."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path

import memory
import peers
import plans
import renewal
import steps

HERE = Path(__file__).resolve().parent
AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def output_of(*command: str | Path) -> list[str]:
    return subprocess.check_output(command, env=os.environ | AS_ROOT, text=True).splitlines()


def against_peers(spg: Path | None) -> Iterator[object]:
    yield from peers.authors_generator(spg) if spg else ["| no --spg given | | | |"]
    yield from peers.gstools() if find_spec("gstools") else ["| GSTools is not installed | | | |"]


def main() -> None:
    parts: dict[str, list[Callable[[], Iterable[object]]]] = {
        "step": [steps.paper_grid, steps.large_grid],
        "tile": [steps.small_tile_from_fortran, steps.small_tile],
        "renewal": [renewal.patterns, renewal.scalings, renewal.forecasts],
        "memory": [memory.peak],
        "ranks": [lambda: output_of("mpirun", "-n", "2", sys.executable, HERE / "two_ranks.py")],
        "peers": [lambda: against_peers(arguments.spg)],
        "start": [lambda: ["", *output_of(sys.executable, HERE / "file_operations.py")]],
        "plans": [lambda: [""], plans.table],
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--spg", type=Path, help="the executable of the generator gayfulin/SPG")
    arguments = parser.parse_args()

    print("| what | measured | limit | |\n|---|---|---|---|")
    for name in arguments.only:
        for benchmark in parts[name]:
            for line in benchmark():
                print(line, flush=True)


if __name__ == "__main__":
    main()
