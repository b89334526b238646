"""`get`, against NumPy's copy of an array of the same size."""

from collections.abc import Iterator
from functools import partial

import globe
from harness import DT, PAPER, cpu_seconds, host_arrays, perturber

NAMES = ("u_pattern", "u_scaling", "v_scaling", "u_perturbation", "sppt_factor", "drag_factor")


def table() -> Iterator[str]:
    """`v` has a window. Each array has been asked for once before, since the last renewal."""
    yield f"| | {' | '.join(NAMES)} |"
    yield "|---" * (len(NAMES) + 1) + "|"
    for interpolation in ("hold", "linear"):
        mesh = globe.even_globe()
        general = {"scheme": "hybrid", "patterns": ("drag",), "time_interpolation": interpolation}
        settings = f"""&ampt\n scheme = 'hybrid', fields = 'u', 'v', patterns = 'drag',
          time_interpolation = '{interpolation}' /
        &ampt_field name = 'u', 'drag', length_scale = 2000e3 /
        &ampt_field name = 'v', length_scale = 2000e3, window = 1000e3 /
        &ampt_sppt fields = 'u' /"""
        hosts = {
            "the paper's grid": (
                perturber(PAPER, "uv", overrides={"v": {"window": 35e3}}, **general),
                host_arrays(PAPER, ("t", "u", "v", "qv")),
            ),
            "the globe in blocks": (globe.start(settings, mesh), globe.arrays_of(mesh, "uv")),
        }
        for host, (pert, arrays) in hosts.items():
            pert.step(DT, DT, **arrays)
            jobs = {name: partial(pert.get, name) for name in NAMES}
            t = cpu_seconds(
                jobs | {"copy": partial(pert.get(NAMES[0]).copy, "K")}, rounds=5, calls=3
            )
            cells = [
                f"{t[name] / t['copy']:.1f}{', MISSED' * (t[name] > 2 * t['copy'])}"
                for name in NAMES
            ]
            yield f"| {host}, '{interpolation}' | {' | '.join(cells)} |"
