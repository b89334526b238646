"""Small domains with ICON's variables. Arrays are (cell, level) and downward, or (cell)."""

import numpy as np

RADIUS = 6371229.0
HALF_LEVELS = np.array([3968.0, 1920, 896, 384, 128, 0])
NSHIFT = (0, 1, 1)  # the nests lack the top level
SOIL_THICKNESS = np.array([0.1, 0.2, 0.6])
ZML_SOIL = "zml_soil=0.05,0.2,0.6"
WILTING_POINT = {2: 0, 4: 0.100, 5: 0.110, 6: 0.185}
FIELD_CAPACITY = {2: 0, 4: 0.260, 5: 0.340, 6: 0.370}
LATENT_HEAT, CV, CP = 2.5008e6, 717.6, 1004.64
PARTS = {
    "temp": ("turb", "radsw", "radlw", "pconv", "clcov"),
    "u": ("turb", "pconv", "sso", "gwd"),
    "v": ("turb", "pconv", "sso", "gwd"),
    "qv": ("turb", "conv"),
}
# Those that are real32 with mixed precision.
MIXED = ("ddt_temp_pconv", "ddt_temp_clcov", "ddt_u_sso", "ddt_u_gwd", "ddt_v_sso", "ddt_v_gwd")


def globe(depth=0):
    """Each nest has cells of half the size, in a cap round the pole."""
    count = 400 * 4**depth
    cell = np.arange(400)
    return {
        "clon": cell * np.pi * (3 - np.sqrt(5)) % (2 * np.pi) - np.pi,
        "clat": np.arcsin(1 - (2 * cell + 1) / count),
        "area": 4 * np.pi * RADIUS**2 / count * (1 + 0.1 * np.sin(cell)),
    }


def torus(edge=5000.0, across=12, rows=16, greatest_lat=10.0):
    """Its cells, their x and y, and its period."""
    height = edge * np.sqrt(3) / 2
    row, half = np.divmod(np.arange(2 * across * rows), 2 * across)
    x, y = half * edge / 2, height * (row + np.where((row + half) % 2, 2, 1) / 3)
    period = across * edge, rows * height
    cells = {
        "clon": np.pi * (2 * x / period[0] - 1),
        "clat": np.radians(greatest_lat) * (2 * y / period[1] - 1),
        "area": np.full(x.shape, edge * height / 2),
    }
    return cells, (x - period[0] / 2, y), period


def domain(cells, depth=0, tiles=3):
    rng = np.random.default_rng(depth)
    half_levels = HALF_LEVELS[NSHIFT[depth] :]
    z = (half_levels[1:] + half_levels[:-1]) / 2
    shape = (len(cells["area"]), len(z))
    case = {
        "hhl": half_levels * rng.uniform(0.9, 1.1, (shape[0], 1)),
        "pres": 1e5 * np.exp(-z / 8000),
        "exner": np.exp(-z / 28000),
        "temp": 290 - 0.0065 * z + rng.normal(0, 0.3, shape),
        "theta_v": 0,
        "rho": np.exp(-z / 9000) * rng.uniform(1.1, 1.3, shape),
        "u": rng.normal(0, 5, shape),
        "v": rng.normal(0, 5, shape),
        # From nearly dry to supersaturated, so that both of humidity's limits act.
        "qv": 0.012 * np.exp(-z / 3300) * rng.uniform(0.1, 1.05, shape),
        "qc": rng.uniform(5e-4, 1e-3, shape),
        "iau_qv": 0,
        "iau_qc": 0,
        "rate_adjustment": rng.normal(0, 8e-9, shape),
        "rate_microphysics": rng.normal(0, 4e-9, shape),
    }
    for field, size in {"temp": 2e-5, "u": 1e-4, "v": 2e-4, "qv": 1e-8}.items():
        for name in (f"ddt_{field}_{part}" for part in PARTS[field]):
            case |= {name: 0, f"rate_{name}": rng.normal(0, size, shape)}
    air = {name: v + np.zeros(shape) if name != "hhl" else v for name, v in case.items()}
    return cells | air | (land(shape[0], tiles, rng) if tiles else {})


def land(count, tiles, rng):
    """One tile has the share 1 over water too. Of several, some are absent from a cell."""
    fr_land = np.clip(rng.uniform(-0.4, 1.6, count), 0, 1)
    shares = rng.uniform(0.1, 1, (tiles, count)) * (rng.random((tiles, count)) < 0.9)
    shares[0] += 0.1
    shares = fr_land * shares / shares.sum(axis=0) if tiles > 1 else np.ones((1, count))
    soiltyp = rng.choice(list(WILTING_POINT), count, p=[0.1, 0.3, 0.3, 0.3])
    case = {"fr_land": fr_land, "soiltyp": np.where(fr_land > 0, soiltyp, 9.0)}
    least, most = water_range(case)
    layers = least.shape
    frozen = rng.random((count, 1)) < 0.1
    for tile, share in enumerate(shares, 1):
        t_so = np.where(frozen, 265, 285) + rng.normal(0, 1, layers)
        t_rate = rng.normal(0, 1e-4, layers)
        w_so = least + (most - least) * rng.uniform(0.2, 0.8, layers)
        moving = {
            f"t_so_t_{tile}": (with_surface(t_so), with_surface(t_rate)),
            f"t_s_t_{tile}": (t_so[:, 0], t_rate[:, 0]),
            f"w_so_t_{tile}": (w_so, w_so * rng.normal(0, 1e-6, layers)),
        }
        for name, (values, rate) in moving.items():
            case |= {name: values, f"now_{name}": values, f"rate_{name}": rate}
        case |= {f"w_so_ice_t_{tile}": w_so * frozen / 2, f"frac_t_{tile}": share}
    return case


def with_surface(layers):
    return np.hstack([layers[:, :1], layers])


def limits(case):
    """The wilting point and the field capacity."""
    return [
        np.array([table.get(kind, 0.0) for kind in case["soiltyp"]])
        for table in (WILTING_POINT, FIELD_CAPACITY)
    ]


def water_range(case):
    return [limit[:, None] * SOIL_THICKNESS for limit in limits(case)]


def of_tiles(case, prefix):
    """As (tile, cell, ...)."""
    return np.array([values for name, values in case.items() if name.startswith(prefix)])


def state(case):
    """Under ampt's names."""
    air = {"t": case["temp"]} | {name: case[name] for name in ("u", "v", "qv")}
    if "soiltyp" not in case:
        return air
    return air | {"t_so": of_tiles(case, "t_so_t_")[..., 1:], "w_so": of_tiles(case, "w_so_t_")}
