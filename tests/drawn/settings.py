"""Draws a namelist. Every setting of ampt belongs here; test_draws.py holds us to that."""

import numpy as np

import ampt
from drawn.domains import pick

TYPICAL_TENDENCY = {"t": 1e-4, "theta": 1e-4, "u": 5e-4, "v": 5e-4, "qv": 3e-7, "qc": 1e-7}
TYPICAL_TENDENCY |= {"tke": 2e-4, "t_so": 1e-4, "w_so": 3e-7}
BOUNDS = {"t": (265, 286), "theta": (287, 296), "u": (-2, 2), "v": (-2, 2), "tke": (0.2, 0.8)}
BOUNDS |= {"qv": (1e-3, 5e-3), "qc": (0, 1e-4), "t_so": (279, 281), "w_so": (0.02, 0.1)}
SOIL = ("t_so", "w_so")
TAPERS = [((), ()), ((500, 3000), (1, 0)), ((0, 1000), (0.2, 1))]
_FOLLOW_THE_GRID = ("length_scale", "vertical_scale", "time_scale", "window", "shortest_wavelength")


def some(random, chance, **choices):
    """Each setting with that `chance`, from its choices."""
    return {
        name: pick(random, *values) for name, values in choices.items() if random.random() < chance
    }


def draw_settings(random, spacing):
    """A list of (group, settings) that ampt accepts. `spacing` is the grid's."""
    while True:
        groups = _draw(random, spacing)
        try:
            config_of(groups)
        except ampt.AmptError:
            continue
        return groups


def config_of(groups, **more):
    """`more` is for &ampt."""

    def spelt(value):
        values = value if isinstance(value, tuple) else (value,)
        return ", ".join(repr(v) if isinstance(v, str) else str(v) for v in values) or "''"

    lines = []
    for group, settings in groups:
        settings = settings | more if group == "ampt" else settings
        lines.append(f"&{group} {', '.join(f'{k} = {spelt(v)}' for k, v in settings.items())} /")
    return ampt.Config.parse("\n".join(lines))


def draw_manners(random):
    """Settings of &ampt that change no bit."""
    return {
        "quiet": random.random() < 0.3,
        "agree_every_step": random.random() < 0.7,
        "threads": pick(random, 1, 1, 2, 3),
    }


def _draw(random, spacing):
    temperature = pick(random, "t", "theta")
    air = (temperature, "u", "v", "qv", "qc", "tke")
    fields = [name for name in (*air, *SOIL) if random.random() < 0.3]
    general = {"scheme": pick(random, "ampt", "ampt", "ampt", "hybrid", "hybrid", "sppt", "none")}
    general |= some(
        random,
        0.3,
        seed=(-3, 7),
        velocity=(spacing / 300,),
        pattern_interval=(250, 450, 1000.5),
        pattern_clock=("calendar",),
        paired_members=(True,),
        divergent_share=(0, 0.3, 1),
        time_interpolation=("linear",),
        vertical_mapping=("level",),
        begin_time=(100, 700, 1200),
        saturation_limiter=(True,),
        initial_soil=(True,),
        scaling_spin_up=(False,),
        processes=(("rad", "turb"),),
        patterns=(("drag",), ("drag", "rain")),
        defaults=("grid",),
        mean_error_share=(0.3, 1),
    )
    is_one_wind = "divergent_share" in general
    fields = list(dict.fromkeys([*fields, *("u", "v") * is_one_wind]))
    general["fields"] = (*fields, *["p"] * (temperature in fields and random.random() < 0.4))
    groups = [("ampt", general | _taper(random, TAPERS))]

    names = dict.fromkeys([*fields, *SOIL * ("initial_soil" in general)])
    for name in (name for name in names if not (is_one_wind and name == "v")):
        own = _field(random, spacing, name, general)
        groups.append(
            ("ampt_field", {"name": ("u", "v") if is_one_wind and name == "u" else name} | own)
        )
    for name in general.get("patterns", ()):
        shape = some(
            random,
            0.5,
            distribution=("normal", "uniform"),
            stddev=(0, 0.5),
            clip=(2,),
            keep=("median",),
        )
        groups.append(
            (
                "ampt_field",
                {"name": name}
                | _scales(random, spacing, name, general)
                | shape
                | _taper(random, TAPERS),
            )
        )
    if general["scheme"] in ("sppt", "hybrid"):
        terms = pick(random, 1, 1, 2)
        sppt = {
            "fields": tuple(name for name in air if random.random() < 0.4) or ("u",),
            "stddev": (0.6, 0.2)[:terms],
            "length_scale": (round(3 * spacing), round(pick(random, 9, 2000) * spacing))[:terms],
            "time_scale": (2000, 9000)[:terms],
        }
        every = general.get("pattern_interval", 1200)
        sppt |= some(
            random,
            0.4,
            shortest_wavelength=(round(3.5 * spacing),),
            interval=(2 * every, (every, 3 * every)[:terms]),
        )
        groups.append(("ampt_sppt", sppt | some(random, 0.5, clip=(0.5,)) | _taper(random, TAPERS)))
    for _, settings in groups[1:] if "defaults" in general else ():
        for name in (name for name in _FOLLOW_THE_GRID if random.random() < 0.7):
            # The time scale of so long a pattern would be too long for the calendar's clock.
            is_vast = np.max(settings.get("length_scale", 0)) > 100 * spacing
            if not (name == "time_scale" and is_vast):
                settings.pop(name, None)
    return groups


def _taper(random, tapers):
    heights, values = pick(random, *tapers)
    return {"taper_heights": heights, "taper_values": values} if heights else {}


def _scales(random, spacing, name, general):
    scales = {"length_scale": round(pick(random, 2.5, 4, 4, 9, 9, 2000) * spacing)}
    if "velocity" not in general or scales["length_scale"] > 9 * spacing:
        scales["time_scale"] = pick(random, 900, 2500)
    every = general.get("pattern_interval", 1200)
    scales |= some(
        random, 0.3, shortest_wavelength=(round(3.5 * spacing),), interval=(2 * every, 3 * every)
    )
    return scales if name in SOIL else scales | {"vertical_scale": pick(random, 0, 2000, 6000)}


def _field(random, spacing, name, general):
    size, (lower, upper) = TYPICAL_TENDENCY[name], BOUNDS[name]
    own = _scales(random, spacing, name, general)
    own["window"] = round(pick(random, 0, 0, 0, 1, 1.2, 2.5, 30) * spacing)
    own |= some(random, 0.5, kappa=(0, 0.4, 2, 5), scaling_interval=(500, 1300))
    own |= some(random, 0.3, floor=(size / 3,))
    heights = (0.3, 0) if name in SOIL else (300, 4000)
    if random.random() < 0.3:
        own["profile_heights"] = heights
        own |= some(random, 0.7, kappa=((0, 0), (2, 0), (0.5, 1)), floor=((0, size), (size, 0)))
    if random.random() < 0.25:
        own["taper_heights"], own["taper_values"] = pick(random, ((), ()), (heights, (1, 0)))
    own |= some(random, 0.25, lower_bound=(lower,), upper_bound=(upper,))
    own |= some(random, 0.25, scaling_min=(size / 2,), scaling_max=(size / 2, size))
    if random.random() < 0.4:
        own["conserve"] = pick(random, "level", "column") if own.get("vertical_scale") else "level"
    if name in SOIL:
        return own | some(random, 0.4, initial_amplitude=(0, 0.5), initial_decay=(1.2,))
    return own | some(random, 0.3 * ("processes" in general), processes=(("turb",),))
