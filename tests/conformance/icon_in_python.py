"""What ICON's mock should give with a steady physics: the same model, with ampt's Python."""

import numpy as np

import ampt
from conformance import icon_case
from conformance.icon import DT, MEMBER, START
from conformance.icon_case import CP, CV, LATENT_HEAT, of_tiles


def perturber(case, text, *, plane=None, **more):
    half_levels = icon_case.HALF_LEVELS[-case["hhl"].shape[1] :]
    place = plane or {"lon": np.degrees(case["clon"]), "lat": np.degrees(case["clat"])}
    soil = {"soil_thickness": icon_case.SOIL_THICKNESS} if "soiltyp" in case else {}
    levels = (half_levels[1:] + half_levels[:-1]) / 2
    columns = ampt.Columns(levels, area=case["area"], **place, **soil)
    date = f"{START:%Y%m%d%H%M%S}"
    return ampt.Perturber(ampt.Config.parse(text), columns, member=MEMBER, start_date=date, **more)


def tendencies(case):
    """Before the spin-up: the sums without latent heating, and with it."""
    factors = {"temp_turb": CP / CV, "qv_conv": 1 / case["rho"]}
    dry = {
        field.replace("temp", "t"): sum(
            factors.get(f"{field}_{part}", 1) * case[f"rate_ddt_{field}_{part}"] for part in parts
        )
        for field, parts in icon_case.PARTS.items()
    }
    condensation = case["rate_adjustment"] + case["rate_microphysics"]
    latent = {"t": LATENT_HEAT / CV * condensation, "qv": -condensation}
    return dry, {field: rate + latent.get(field, 0) for field, rate in dry.items()}


def integrate(case, pert, times, dt=DT, *, sppt_latent_heat=False):
    """The state after the steps that begin at `times`. Without `pert`, the unperturbed one."""
    state = {name: values.copy() for name, values in icon_case.state(case).items()}
    dry, whole = tendencies(case)
    fixed = {"p": case["pres"], "layer_mass": case["rho"] * -np.diff(case["hhl"])}
    for time in times:
        spin_up = 1 + 3 * 0.5 ** max(0, time / DT)
        arrays = {}
        for name, rate in whole.items():
            state[name] += dt * spin_up * rate
            arrays[name] = state[name]
            arrays[f"{name}_ampt_tend"] = spin_up * rate
            arrays[f"{name}_tend"] = spin_up * (rate if sppt_latent_heat else dry[name])
        state["qv"] += dt * case["iau_qv"]
        soil = move_soil(case, state, dt, spin_up) if "t_so" in state else {}
        if pert is not None and time >= 0:
            before = {name: values.copy() for name, values in soil.items()}
            pert.step(time, dt, **arrays, **fixed, **soil)
            if soil:
                spread_over_tiles(case, state, *(soil[n] - before[n] for n in ("t_so", "w_so")))
    return state


def weights(case):
    shares = of_tiles(case, "frac_t_")
    return (shares if len(shares) > 1 else shares * (case["fr_land"] > 0.5))[..., None]


def move_soil(case, state, dt, spin_up):
    """Return ampt's arrays: the means over the tiles of land."""
    total = weights(case).sum(axis=0)
    arrays = {"land": total[:, 0] > 0}
    for name in ("t_so", "w_so"):
        rate = spin_up * of_tiles(case, f"rate_{name}_t_")[..., -len(icon_case.SOIL_THICKNESS) :]
        state[name] += dt * rate
        for key, values in {name: state[name], f"{name}_tend": rate}.items():
            arrays[key] = (weights(case) * values).sum(axis=0) / np.where(total > 0, total, 1)
    arrays["wilting_point"], arrays["field_capacity"] = icon_case.limits(case)
    return arrays | {"w_so_mask": arrays["t_so"] > 273.15}


def spread_over_tiles(case, state, warming, wetting):
    there, water = weights(case) > 0, state["w_so"]
    state["t_so"] += there * warming
    least, most = icon_case.water_range(case)
    wetted = np.clip(water + wetting, np.minimum(least, water), np.maximum(most, water))
    state["w_so"] = np.where(there & (of_tiles(case, "w_so_ice_t_") == 0), wetted, water)
