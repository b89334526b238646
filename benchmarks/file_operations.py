"""What one rank's ampt_init costs in a compiled host: time, memory and file operations.

Usage: python benchmarks/file_operations.py [--runs N]. Needs mpicc and strace.
"""

import argparse
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

MARK = "mark-of-ampt-init"
# Calls that look up a name or list a folder: what loads a shared file system's metadata server.
TRACE = ["strace", "-e", "trace=%file,getdents64", "-o", "trace"]
PLAIN_IMPORTS = "import ampt, pyfftw; from mpi4py import MPI"


def output_of(command: list[str], folder: Path, **variables: str) -> str:
    environment = os.environ | variables
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def build_host(folder: Path) -> str:
    flags = output_of([sys.executable, "-m", "ampt", "config", "--cflags", "--libs"], folder)
    source = str(Path(__file__).resolve().with_suffix(".c"))
    output_of(["mpicc", source, *shlex.split(flags), "-o", "host"], folder)
    (folder / "INPUT_AMPT").write_text("&ampt quiet = .true. /\n")
    return str(folder / "host")


def count_operations(trace: str) -> Counter[str]:
    # An empty name is an fstat of a file that is already open.
    lines = [line for line in trace.splitlines() if "(" in line and ', "", ' not in line]
    counts = Counter(total=len(lines))
    counts["failed"] = sum("ENOENT" in line for line in lines)
    counts["opened"] = sum(line.startswith("open") and "= -1" not in line for line in lines)
    counts["written"] = sum("O_WRONLY" in line or "O_CREAT" in line for line in lines)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="for the medians (default 5)")
    runs = max(1, parser.parse_args().runs)
    for program in ("mpicc", "strace"):
        if not shutil.which(program):
            sys.exit(f"{program} is not on the PATH.")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        host = build_host(folder)
        output_of([*TRACE, host], folder)
        _, during_init, _ = (folder / "trace").read_text().split(MARK)
        in_host = count_operations(during_init.rpartition("\n")[0])
        plain_python = [*TRACE, sys.executable, "-c", PLAIN_IMPORTS]
        output_of(plain_python, folder, MPI4PY_RC_INITIALIZE="0")
        in_python = count_operations((folder / "trace").read_text())
        samples = [map(float, output_of([host], folder).split()) for _ in range(runs)]
    seconds, added, whole = map(statistics.median, zip(*samples, strict=True))

    print(f"ampt_init on one rank, 172 x 132 x 50, default settings (median of {runs})")
    print(f"  time         {seconds:6.2f} s   limit 1 s")
    print(f"  peak memory  {added:6.0f} MB  limit 100 MB; the whole process has {whole:.0f} MB")
    print(f"{'file operations':32}" + "".join(f"{kind:>9}" for kind in in_host))
    for label, counts in (("ampt_init", in_host), ("plain python, imports alone", in_python)):
        print(f"  {label:30}" + "".join(f"{count:9}" for count in counts.values()))


if __name__ == "__main__":
    main()
