"""The mean error of a drawn forecast: its rates, and a file of them for each domain."""

import numpy as np

from ampt._plan.amplitude import heights_at
from drawn.domains import THICKNESS
from drawn.settings import SOIL, TYPICAL_TENDENCY, position_of
from support import mean_errors


def rates(case, number, config):
    """By field, as [i, j, level]. Some perturbed fields have none, and some no extra face."""
    if config.scheme == "none" or config.scaling_mode == "record" or not case.has_mean_error:
        return {}
    fields = [] if config.scheme == "sppt" else [name for name in config.fields if name != "p"]
    fields += [] if config.scheme == "ampt" else config.sppt.fields
    random, domain, found = np.random.default_rng([case.seed, number, 4]), case.domains[number], {}
    for name in dict.fromkeys(fields):
        if not found or random.random() < 0.7:
            heights = heights_at(position_of(config, name), domain.levels)
            depth = {"t_so": case.soil_layers, "w_so": len(THICKNESS)}.get(name, len(heights))
            shape = domain.shape(case.staggers.get(name) if random.random() < 0.7 else None)
            found[name] = TYPICAL_TENDENCY[name] * random.normal(size=(*shape, depth))
    return found


def write(path, domain, config, rates):
    fields, depths = {}, np.append(0, np.cumsum(THICKNESS) - THICKNESS / 2)
    for name, rate in rates.items():
        heights = heights_at(position_of(config, name), domain.levels)
        fields[name] = {"height": depths[-rate.shape[2] :] if name in SOIL else heights}
        fields[name]["rate"] = rate if domain.is_regular else rate[::-1, 0]
        for key, values in domain.coordinates.items():
            fields[name][{"x": "east", "y": "north"}.get(key, key)] = values[::-1].astype("f4")
    mean_errors.write(path, fields)
