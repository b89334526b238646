"""Time and peak memory of `ampt verify` on station tables of growing length.

Usage: python benchmarks/verify_scaling.py [ROWS ...]   (default: 1e6 1e7; 1e7 needs 1 GB of disk)
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from commands import measure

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


def main() -> None:
    print(f"{'rows':>10} {'file MB':>8} {'clock s':>8} {'CPU s':>8} {'peak MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for wanted in sys.argv[1:] or ["1e6", "1e7"]:
            rows = write_table(path, int(float(wanted)))
            command = [sys.executable, "-m", "ampt", "verify", path, "--event", ">273.15"]
            clock, processor, memory, output = measure(*command, "--json", "--no-report")
            if json.loads(output)["all"]["n"] != rows:
                raise SystemExit(f"ampt verify did not score all {rows} rows")
            size = path.stat().st_size / 2**20
            print(f"{rows:10d} {size:8.0f} {clock:8.1f} {processor:8.1f} {memory:8.0f}", flush=True)


if __name__ == "__main__":
    main()
