"""Runs the benchmarks, and prints their results as tables. Use an idle machine."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

import globe
import grid_defaults
import host_applies
import memory
import mesh_plans
import meshes
import nodes
import outputs
import peers
import plans
import rectangles
import renewal
import saving
import spacings
import steps
from commands import AS_ROOT

HERE = Path(__file__).resolve().parent
HEAD = ["| what | measured | limit | |", "|---|---|---|---|"]


def script(name: str) -> list[str | Path]:
    return [sys.executable, HERE / name]


def output_of(*command: str | Path) -> list[str]:
    return subprocess.check_output(command, env=os.environ | AS_ROOT, text=True).splitlines()


def against_peers(spg: Path | None) -> Iterator[object]:
    yield from peers.authors_generator(spg) if spg else ["| no --spg given | | | |"]
    yield from peers.gstools() if find_spec("gstools") else ["| GSTools is not installed | | | |"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    # On a regular grid.
    parts: dict[str, Callable[[], Iterable[object]]] = {
        "forecast": spacings.table,
        "defaults": lambda: chain(HEAD, grid_defaults.forecasts()),
        "step": steps.table,
        "limits": lambda: chain(HEAD, steps.bounds_and_masks()),
        "tile": lambda: chain(HEAD, steps.small_tile()),
        "blocks": lambda: chain(rectangles.table(), [""], HEAD, rectangles.memory()),
        "applies": lambda: chain(HEAD, host_applies.from_fortran()),
        "get": outputs.table,
        "nodes": lambda: chain(HEAD, nodes.in_namespaces()),
        "renewal": lambda: chain(HEAD, renewal.patterns(), renewal.scalings()),
        "ranks": lambda: chain(HEAD, output_of("mpirun", "-n", "2", *script("two_ranks.py"))),
        "peers": lambda: chain(HEAD, against_peers(arguments.spg)),
        "memory": lambda: chain(HEAD, memory.peak()),
        "start": lambda: output_of(*script("file_operations.py")),
        "save": lambda: chain(HEAD, saving.on_one_rank()),
        "plans": lambda: chain(plans.table(), [""], saving.on_many_ranks()),
        # On meshes and the globe.
        "meshes": lambda: chain(HEAD, meshes.columns(), meshes.sphere(), [""], mesh_plans.table()),
        "day": lambda: chain(HEAD, globe.day(), globe.coarse_model(), globe.long_scales()),
        "windows": lambda: chain(HEAD, globe.windows()),
        "threads": lambda: chain(HEAD, globe.threads()),
        "nest": lambda: chain(HEAD, globe.nest()),
    }
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--spg", type=Path, help="the executable of the generator gayfulin/SPG")
    arguments = parser.parse_args()

    for name in arguments.only:
        print(f"\n## {name}\n")
        for line in parts[name]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
