"""A global model's day, and what makes it cheap: windows, cut patterns, threads and nests."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import numpy as np
from harness import Result, cpu_seconds, levels, side_by_side, yardstick
from meshes import RADIUS, in_blocks, spiral

import ampt

COLUMNS, DEPTH, DT, INTERVAL = 81_920, 60, 600.0, 10_800.0
SETTINGS = """&ampt
  fields = 't', 'u', 'v', pattern_interval = 10800, time_interpolation = 'linear'
  taper_heights = 16e3, 20e3, taper_values = 1, 0 /
&ampt_field  name = 't', 'u', 'v', length_scale = 500e3, time_scale = 33e3
  window = 1000e3, scaling_interval = 10800 /"""
CUT = "shortest_wavelength = 320e3"
Mesh = tuple[Any, Any, Any]  # longitudes, latitudes and areas


def even_globe(count: int = COLUMNS) -> Mesh:
    """Neighbours lie close together in memory, as in a model."""
    lon, lat = spiral(count)
    order = np.lexsort((lon, lat // 10))
    return lon[order], lat[order], np.full(count, 4 * np.pi * RADIUS**2 / count)


def refined_globe() -> Mesh:
    """Schmidt's stretching makes it 8 times finer at the north pole, and coarser at the south."""
    lon, lat, area = even_globe()
    sine, shift = np.sin(np.radians(lat)), 63 / 65
    stretched = (sine + shift) / (1 + shift * sine)
    return lon, np.degrees(np.arcsin(stretched)), area * (1 - shift**2) / (1 + shift * sine) ** 2


def box(width: float, height: float) -> Mesh:
    """In degrees, from 40° N, with about as many columns as the globe."""
    step = np.sqrt(width * height / COLUMNS)
    lon, lat = np.meshgrid(np.arange(0, width, step), 40 + np.arange(0, height, step))
    return (
        lon.ravel(),
        lat.ravel(),
        (np.radians(step) * RADIUS) ** 2 * np.cos(np.radians(lat.ravel())),
    )


def start(settings: str, mesh: Mesh, depth: int = DEPTH, **more: Any) -> Any:
    lon, lat, area = (in_blocks(values[:, None]) for values in mesh)
    columns = ampt.Columns(levels(depth), area=area, lon=lon, lat=lat, owned=area > 0)
    config = ampt.Config.parse(settings.replace("&ampt\n", "&ampt quiet = .true.,\n"))
    return ampt.Perturber(config, columns, member=1, start_date="2014020100", **more)


def arrays_of(mesh: Mesh, fields: str = "tuv", depth: int = DEPTH) -> dict[str, Any]:
    random, shape = np.random.default_rng(0), (len(mesh[0]), 1, depth)
    arrays = {name: np.full(shape, 280.0) for name in fields}
    arrays |= {f"{name}_tend": 1e-5 * random.standard_normal(shape) for name in fields}
    return {name: ampt.Field(in_blocks(values), "xzy") for name, values in arrays.items()}


def global_settings(general: str = "", own: str = "") -> str:
    return SETTINGS.replace("&ampt\n", f"&ampt\n{general}\n").replace("window =", f"{own} window =")


def stepping(pert: Any, arrays: dict[str, Any], seconds: float) -> Callable[[], None]:
    steps = itertools.count()
    return lambda: pert.step(seconds * next(steps), DT, **arrays)


def day() -> Iterator[Result]:
    """Y is taken again after every ninth step, since the machine's speed drifts."""
    mesh, y = even_globe(), yardstick((COLUMNS, DEPTH, 1))
    arrays = arrays_of(mesh)
    for what, own, limit in (("L = 500 km", "", 10), (f"the same with {CUT}", CUT, 7)):
        started = process_time()
        with start(global_settings(own=own), mesh) as pert:
            set_up, steps, yardsticks = process_time() - started, [], []
            for number in range(144):
                started = process_time()
                pert.step(number * DT, DT, **arrays)
                steps.append(process_time() - started)
                if number % 9 == 4:
                    yardsticks.append(cpu_seconds({"Y": y}, rounds=1, calls=3)["Y"])
        mean, unit = float(np.mean(steps)), float(np.median(yardsticks))
        detail = (
            f"{1e9 * mean / COLUMNS / DEPTH:.1f} ns a point; {np.median(steps) / unit:.1f} Y in an "
            f"ordinary step; ampt_init adds {set_up / 144 / unit:.1f} Y; Y = {1e3 * unit:.1f} ms"
        )
        yield Result(f"a day with {what}, a step", mean / unit, "Y", limit, detail=detail)


def windows() -> Iterator[Result]:
    """Each call computes the scaling anew, keeps the pattern, and applies both."""
    cases = {
        "an even globe of 79 km": (even_globe(), (79e3, 160e3, 470e3, 1000e3, 5000e3)),
        "a globe from 10 to 630 km": (refined_globe(), (35e3, 100e3, 1000e3)),
        "a limited area of 3 km": (box(9, 9), (10e3, 18e3, 35e3)),
        "a strip of 85° x 2°": (box(85, 2), (50e3,)),
    }
    settings = """&ampt\n fields = 'u' /
    &ampt_field name = 'u', length_scale = 2000e3, scaling_interval = 1,"""
    for name, (mesh, widths) in cases.items():
        arrays = arrays_of(mesh, "u")
        jobs = {
            str(width): stepping(start(f"{settings} window = {width} /", mesh), arrays, 1.0)
            for width in (0, *widths)
        }
        t = cpu_seconds(jobs, rounds=3, calls=2)
        for width in widths:
            what, detail = (
                f"a window of {width / 1e3:g} km on {name}",
                f"level means take {1e3 * t['0']:.0f} ms",
            )
            yield Result(what, t[str(width)] / t["0"], "times level means", 4, detail=detail)


def coarse_model() -> Iterator[Result]:
    sines, weights = np.polynomial.legendre.leggauss(48)
    lon, lat = np.meshgrid(np.arange(96) * 3.75, np.degrees(np.arcsin(sines)))
    mesh = lon.ravel(), lat.ravel(), weights.repeat(96) * 2 * np.pi * RADIUS**2 / 96
    settings = """&ampt\n fields = 't', scaling_spin_up = F /
    &ampt_field name = 't', length_scale = 400e3, scaling_interval = 1e12,"""
    random, arrays = np.random.default_rng(0), arrays_of(mesh, "t", 8)
    jobs = {
        "normals": lambda: random.standard_normal(96 * 48 * 8),
        "cut": stepping(start(f"{settings} shortest_wavelength = 1300e3 /", mesh, 8), arrays, 1200),
        "uncut": stepping(start(f"{settings} /", mesh, 8), arrays, 1200),
    }
    t = cpu_seconds(jobs, rounds=7, calls=3)
    what = "a 3-D renewal on 96 x 48 x 8, L = 400 km, cut at 1300 km"
    detail = f"{1e3 * t['cut']:.1f} ms; uncut, {t['uncut'] / t['normals']:.0f}"
    yield Result(what, t["cut"] / t["normals"], "of NumPy's normals", 20, detail=detail)


def threads() -> Iterator[Result]:
    """By the wall clock."""
    mesh = even_globe()
    arrays = arrays_of(mesh)
    perturbers = {str(n): start(global_settings(f"threads = {n}"), mesh) for n in (1, 2)}
    for what, seconds, calls, limit in (
        ("an ordinary step", 0, 9, None),
        ("a renewal", INTERVAL, 1, 1.5),
    ):
        jobs = {n: stepping(pert, arrays, seconds) for n, pert in perturbers.items()}
        t = side_by_side(jobs, rounds=3, calls=calls)
        what, detail = f"{what} of that day on 2 threads", f"{1e3 * t['2']:.0f} ms"
        yield Result(what, t["1"] / t["2"], "times faster", limit, at_least=True, detail=detail)


def nest() -> Iterator[Result]:
    outer, inner, settings = (
        even_globe(),
        tuple(a[::8] for a in box(9, 9)),
        global_settings(own=CUT),
    )
    parent, arrays, own = start(settings, outer), arrays_of(outer), arrays_of(inner)
    lone = start(settings, outer)
    child = start(settings, (*inner[:2], 8 * inner[2]), parent=parent)
    seconds: dict[Any, list[float]] = {lone: [], parent: [], child: []}
    for number, pert in itertools.product(range(7), seconds):
        started = process_time()
        pert.step(number * INTERVAL, DT, **(own if pert is child else arrays))
        seconds[pert].append(process_time() - started)
    alone, with_nest, of_nest = (float(np.median(times[1:])) for times in seconds.values())
    what = "a nest's renewal, with an eighth of its parent's columns"
    detail = f"the parent's own takes {with_nest / alone:.2f} of its time without a nest"
    yield Result(what, of_nest / alone, "of the parent's", detail=detail)


def long_scales() -> Iterator[Result]:
    example = (Path(__file__).parents[1] / "examples/namelists/GEFS.nml").read_text()
    settings = example.replace("  scheme =", "  pattern_clock = 'calendar', scheme =")
    started = perf_counter()
    start(settings, even_globe()).finalize()
    yield Result("ampt_init with GEFS.nml, by the calendar", perf_counter() - started, "s")
