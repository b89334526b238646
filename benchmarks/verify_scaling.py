"""Time and peak memory of `ampt verify` on station tables of growing length.

Usage: python benchmarks/verify_scaling.py [ROWS ...]   (default: 1e6 1e7; 1e7 needs 1 GB of disk)
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

STATIONS, LEADS, MEMBERS = 1000, 10, 10
_START = "START"


def write_table(path: Path, rows: int) -> int:
    """One synthetic forecast, repeated for as many days as it takes. Returns the row count."""
    index = pd.MultiIndex.from_product([range(STATIONS), [_START], range(0, 3 * LEADS, 3)])
    day = index.to_frame(index=False, name=["station", "start", "lead_hours"])
    names = ["observation", *(f"member_{n}" for n in range(MEMBERS))]
    day[names] = np.random.default_rng(0).normal(273, 3, (len(day), len(names))).round(2)
    header, body = day.to_csv(index=False).split("\n", 1)
    days = max(1, rows // len(day))
    with path.open("w") as table:
        table.write(header + "\n")
        for start in pd.date_range("2014-02-01", periods=days):
            table.write(body.replace(_START, f"{start:%Y-%m-%dT%H:%M}"))
    return days * len(day)


def measure(path: Path, rows: int) -> tuple[float, float, float]:
    """Seconds on the clock and on the processor, and peak megabytes."""
    command = [sys.executable, "-m", "ampt", "verify", str(path), "--event", ">273.15", "--json"]
    output = path.with_suffix(".json")
    begin = time.perf_counter()
    with output.open("w") as stream:
        process = subprocess.Popen([*command, "--no-report"], stdout=stream)
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - begin
    if process.returncode or json.loads(output.read_text())["all"]["n"] != rows:
        raise SystemExit(f"ampt verify did not score all {rows} rows")
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    print(f"{'rows':>10} {'file MB':>8} {'clock s':>8} {'CPU s':>8} {'peak MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for wanted in sys.argv[1:] or ["1e6", "1e7"]:
            rows = write_table(path, int(float(wanted)))
            clock, processor, memory = measure(path, rows)
            size = path.stat().st_size / 2**20
            print(f"{rows:10d} {size:8.0f} {clock:8.1f} {processor:8.1f} {memory:8.0f}", flush=True)


if __name__ == "__main__":
    main()
