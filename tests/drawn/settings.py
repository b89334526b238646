"""Draws a namelist. Every setting of ampt belongs here; test_draws.py holds us to that."""

import numpy as np

import ampt
from ampt._settings.field import SHARED_SETTINGS
from drawn.domains import pick

TYPICAL_TENDENCY = {"t": 1e-4, "theta": 1e-4, "u": 5e-4, "v": 5e-4, "qv": 3e-7, "qc": 1e-7}
TYPICAL_TENDENCY |= {"tke": 2e-4, "sst": 1e-4, "t_so": 1e-4, "w_so": 3e-7}
BOUNDS = {"t": (265, 286), "theta": (287, 296), "u": (-2, 2), "v": (-2, 2), "tke": (0.2, 0.8)}
BOUNDS |= {"sst": (279, 281)}
BOUNDS |= {"qv": (1e-3, 5e-3), "qc": (0, 1e-4), "t_so": (279, 281), "w_so": (0.02, 0.1)}
SOIL = ("t_so", "w_so")
_OF_THE_AIR = ("t", "theta", "qv", "p")
TAPERS = [((), ()), ((500, 3000), (1, 0)), ((0, 1000), (0.2, 1))]
_FOLLOW_THE_GRID = ("length_scale", "vertical_scale", "time_scale", "window", "shortest_wavelength")
_NEED_LEVELS = (
    "vertical_scale",
    "profile_heights",
    "kappa",
    "floor",
    "taper_heights",
    "taper_values",
)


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
            config = config_of(groups)
        except ampt.AmptError:
            continue
        if len({position_of(config, name) for name in _OF_THE_AIR}) == 1:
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


def initial_fields(config):
    """Those that get an initial perturbation, where the run perturbs at all."""
    given = (name for name, own in config.overrides.items() if "initial_amplitude" in own)
    return [*(name for name in given if name not in SOIL), *SOIL * config.initial_soil]


def position_of(config, name):
    """Of a field that the model has, whether or not it is perturbed."""
    if name not in _OF_THE_AIR:
        return config.overrides.get(name, {}).get("position", "levels")
    written = {*initial_fields(config), *config.fields * (config.scheme in ("ampt", "hybrid"))}
    written |= {*config.sppt.fields * (config.scheme in ("sppt", "hybrid"))}
    own = [config.field(field).position for field in _OF_THE_AIR[:3] if field in written]
    return config.field(name).position if name in written - {"p"} else [*own, "levels"][0]


def draw_manners(random):
    """Settings of &ampt that change no bit."""
    return {
        "quiet": random.random() < 0.3,
        "agree_every_step": random.random() < 0.7,
        "threads": pick(random, 1, 1, 2, 3),
    }


def _draw(random, spacing):
    temperature = pick(random, "t", "theta")
    air = (temperature, "u", "v", "qv", "qc", "tke", "sst")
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
        end_time=(900, 1500, 2400),
        fft=("numpy",),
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
            lower_bound=(0.8,),
            upper_bound=(1.1,),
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
        if random.random() < 0.3:
            _add_a_scale(random, spacing, groups[-1][1], general)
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
        sppt |= some(random, 0.4, shape=("gaussian",), limit=("logit", "logit", "none"))
        groups.append(("ampt_sppt", sppt | some(random, 0.5, clip=(0.5,)) | _taper(random, TAPERS)))
    _place_fields(random, groups, air)
    _add_initial(random, spacing, groups, air)
    _share_patterns(random, groups)
    for _, settings in groups[1:] if "defaults" in general else ():
        for name in (name for name in _FOLLOW_THE_GRID if random.random() < 0.7):
            # The time scale of so long a pattern would be too long for the calendar's clock.
            is_vast = np.max(settings.get("length_scale", 0)) > 100 * spacing
            if not (name == "time_scale" and is_vast):
                settings.pop(name, None)
        # So would the soil's on a coarse globe, with an interval that is not the grid's.
        is_slow = settings.get("name") in SOIL and "time_scale" not in settings and spacing > 1e6
        if is_slow and "pattern_clock" in general:
            settings.pop("interval", None)
    return groups


def _group(groups, name):
    """A field's settings. They are added if it has none."""
    for _, own in groups:
        if name in np.atleast_1d(own.get("name")):
            return own
    groups.append(("ampt_field", {"name": name}))
    return groups[-1][1]


def _in_use(groups):
    """The fields of both schemes."""
    return [name for _, own in groups for name in own.get("fields", ()) if name != "p"]


def _add_a_scale(random, spacing, own, general):
    second = _scales(random, spacing, "", general) | {"length_scale": round(6 * spacing)}
    own |= {key: (own[key], second[key]) for key in own.keys() & second.keys() - {"shape"}}
    own["stddev"] = (0.4, 0.2)


def _place_fields(random, groups, air):
    """Temperature and humidity move to the interfaces together."""
    places = {"sst": "surface", "tke": pick(random, None, "interfaces")}
    places |= dict.fromkeys((air[0], "qv"), pick(random, *[None] * 5, "interfaces"))
    places |= {name: pick(random, *[None] * 4, "surface", "interfaces") for name in ("u", "drag")}
    for name in (*_in_use(groups), *groups[0][1].get("patterns", ())):
        if position := places.get(name):
            own = _group(groups, name)
            own["position"] = position
            if own.get("conserve") == "column":
                own["conserve"] = "level"
            for key in _NEED_LEVELS if position == "surface" else ():
                if key not in ("kappa", "floor") or isinstance(own.get(key), tuple):
                    own.pop(key, None)


def _add_initial(random, spacing, groups, air):
    """Also to fields that no scheme perturbs."""
    for name in air if random.random() < 0.35 else ():
        if random.random() < 0.4:
            own, size = _group(groups, name), 5000 * TYPICAL_TENDENCY[name]
            own["initial_amplitude"] = (size, 0) if "profile_heights" in own else size
            own.setdefault("length_scale", round(3 * spacing))
            own |= {"position": "surface"} if name == "sst" else {}


def _share_patterns(random, groups):
    """Each may follow one that was drawn before it, which makes chains but no circle."""
    general = groups[0][1]
    names = [name for name in (*general["fields"], *general.get("patterns", ())) if name != "p"]
    names = random.permutation(names).tolist() if random.random() < 0.5 else []
    for number, name in enumerate(names):
        own = _group(groups, name)
        if number and isinstance(own["name"], str) and random.random() < 0.5:
            for key in (*SHARED_SETTINGS, "stddev"):
                own.pop(key, None)
            own["same_as"] = pick(random, *names[:number])
            own |= some(random, 0.6, correlation=(-1, -0.6, 0, 0.8))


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
    scales |= some(random, 0.3, shape=("gaussian",))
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
        amplitudes = (0, 0.5, *[(0.1, 0.5)] * ("profile_heights" in own))
        return own | some(random, 0.4, initial_amplitude=amplitudes, initial_decay=(1.2,))
    return own | some(random, 0.3 * ("processes" in general), processes=(("turb",),))
