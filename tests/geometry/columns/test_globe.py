"""What a global host sees that others do not: the example's settings, and ducc0."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import ampt
from support import meshes, weather

NAMELIST = Path(__file__).parents[3] / "examples" / "namelists" / "GLOBAL.nml"
PROGRAM = """
import os, sys, numpy as np, ampt
scales = {"xi": {"length_scale": 4e6}}
config = ampt.Config(fields=(), patterns=("xi",), overrides=scales, quiet=True)
for reach in (20, 90):
    lon, lat = np.meshgrid(*2 * [np.linspace(-reach, reach, 20)])
    columns = ampt.Columns([0], area=np.full(lon.shape, (reach * 1e4) ** 2), lon=lon, lat=lat)
    with ampt.Perturber(config, columns, member=1, start_date="2014020100") as pert:
        pert.step(0, 60)
        print("ducc0" in sys.modules, len(os.listdir("/proc/self/task")))
os.system("echo ${DUCC0_NUM_THREADS-unset}")
"""


def test_the_global_namelist_suits_a_global_mesh(capsys):
    mesh = replace(meshes.lon_lat(0.75), levels=np.linspace(10, 22e3, 16))
    tropical = np.broadcast_to(np.where(abs(mesh.second) < 30, 1e-4, 1e-5), (16, len(mesh))).T
    state = {name: np.zeros(tropical.shape, np.float32) for name in "tuv"}
    config = ampt.Config.read(NAMELIST)
    with ampt.Perturber(config, mesh.columns(), member=1, start_date=weather.DATE) as pert:
        pert.step(0, 600, **state, **{f"{name}_tend": tropical for name in state})
    assert "warning" not in capsys.readouterr().out
    for values in state.values():
        tropics, poles = (values[band, :11].std() for band in abs(mesh.second - [[0], [90]]) < 15)
        assert 0.7 < tropics / (600 * 0.75e-4) < 1.3
        assert poles < 0.2 * tropics


def test_ducc0_is_imported_only_on_the_sphere_and_starts_no_thread():
    output = subprocess.check_output([sys.executable, "-uc", PROGRAM], text=True, timeout=120)
    limited, threads_before, globe, threads_after, variable = output.split()
    assert (limited, globe, variable) == ("False", "True", "unset")
    assert threads_after == threads_before
