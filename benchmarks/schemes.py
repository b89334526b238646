"""The figures of docs/performance.md: the early start, and what conservation costs and gains."""

import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from time import thread_time
from typing import Any

import harness
import netCDF4
import numpy as np
from harness import PAPER

import ampt
from ampt._tools.ensemble import demo_model

MODES = ("none", "level", "column")
DEMO = {"nx": 38, "ny": 29, "nz": 16, "dx": 10e3, "dt": 100, "hours": 12, "output_hours": 1}
MEMBERS = range(1, 11)
START = datetime(2014, 2, 1)


def rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def perturber(config: ampt.Config, member: int = 1, start: datetime = START) -> ampt.Perturber:
    quiet = replace(config, quiet=True)
    return ampt.Perturber(quiet, harness.grid(PAPER), member=member, start_date=start)


def early_start() -> Iterator[str]:
    def seconds(config: ampt.Config) -> float:
        started = thread_time()
        perturber(config).finalize()
        return thread_time() - started

    for name, config in {
        "the defaults": ampt.Config(),
        "with qv and the soil": ampt.Config(fields=harness.EVERYTHING),
        "IFS-SPPT": ampt.Config.read(demo_model.paper_settings("IFS-SPPT")),
    }.items():
        cycling = replace(config, pattern_clock="calendar")
        early, plain = np.min([(seconds(cycling), seconds(config)) for _ in range(3)], axis=0)
        yield f"ampt_init, {name}: {early:.2f} s against {plain:.2f} s"

    config = ampt.Config(fields=(), patterns=("a",), pattern_clock="calendar")
    with perturber(config) as old, perturber(config, start=START + timedelta(hours=3)) as new:
        old.step(0.0, 1.0)
        old.step(10800.0, 1.0)
        yield f"two cycles differ by {rms(old.get('a_pattern') - new.get('a_pattern')):.1e}"


def conservation() -> Iterator[str]:
    """For a tendency that is the same at all heights, and one that falls by e in 1 km."""
    z = harness.levels(PAPER[2])
    mass = np.broadcast_to(-np.gradient(z) * np.exp(-z / 7500), PAPER)
    arrays = harness.host_arrays(PAPER, ["u"]) | {"layer_mass": mass}
    for name, profile in {"even": 1 + 0 * z, "shallow": np.exp(-z / 1000)}.items():
        arrays["u_tend"][...] = 1e-4 * profile
        found = {}
        for mode in MODES:
            config = ampt.Config(fields=("u",), overrides={"u": {"conserve": mode}})
            sizes, seconds = [], []
            with perturber(config) as pert:
                for time in 24000.0 * np.arange(20):  # far enough apart to be independent
                    pert.step(time, 1.0, **arrays)
                    sizes.append(rms(pert.get("u_perturbation") * np.sqrt(mass)))
                    started = thread_time()
                    pert.step(time + 1200, 1.0, **arrays)
                    seconds.append(thread_time() - started)
            found[mode] = np.array([rms(sizes), np.median(seconds)])
            size, cost = found[mode] / found["none"]
            yield f"{name}, '{mode}': amplitude {size:.2f}, time of a renewal {cost:.1f}"


def drift() -> Iterator[str]:
    """Members against the control, as means over the air by mass, and then as rms over members."""
    with tempfile.TemporaryDirectory() as folder:
        control = _forecast(Path(folder), "&ampt scheme = 'none' /", 0)
        weights = -np.gradient(control["level"]) * np.exp(-control["level"] / 7500)
        for mode in MODES:
            settings = "&ampt fields = 't', 'qv' /\n"
            settings += f"&ampt_field name = 't', 'qv', conserve = '{mode}' /\n"
            members = [_forecast(Path(folder), settings, member) for member in MEMBERS]
            for name, unit, factor in (("t", "mK", 1e3), ("qv", "mg/kg", 1e6)):
                change = factor * np.array([run[name] - control[name] for run in members])
                means = np.average(change.mean(axis=(3, 4)), axis=2, weights=weights)
                squares = np.average((change[:, -1] ** 2).mean(axis=(0, 2, 3)), weights=weights)
                yield (
                    f"demo model, '{mode}', {name} in {unit}: drift {rms(means[:, 1]):.2f} after "
                    f"1 h and {rms(means[:, -1]):.2f} after 12 h, of which all members share "
                    f"{means[:, -1].mean():.2f}; at a point {np.sqrt(squares):.1f}"
                )


def _forecast(folder: Path, settings: str, member: int) -> dict[str, Any]:
    (folder / "INPUT_AMPT").write_text(settings)
    command, environment = demo_model.command(DEMO | {"member": member}), demo_model.environment()
    subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    with netCDF4.Dataset(folder / "forecast.nc") as file:
        return {name: np.asarray(file[name][:], float) for name in ("level", "t", "qv")}


if __name__ == "__main__":
    for part in (early_start, conservation, drift):
        for line in part():
            print(line, flush=True)
