"""The partition of a mesh changes no bit: of fields, outputs, restart files or scaling records."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

from support.column_scenarios import MESHES, Forecast
from support.meshes import metis_parts
from support.mpi import mpirun
from support.scenarios import TIMES

PROGRAMS = Path(__file__).parent / "programs"
CASES = [
    "limited:everything",
    "limited:winds",
    "limited:conserving",
    "torus:masked",
    "torus:record",
    "stretched:hybrid_linear",
    "icosahedral:everything",
    "voronoi:record",
    "voronoi:replay",
    "voronoi:cycling",
    "lon_lat:conserving",
    "lon_lat:winds",
    "lon_lat:masked",
    "refined:windows",
    "sites:windows",
]


@pytest.fixture(scope="module")
def one_rank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one_rank")
    for case in CASES:
        mesh, name = case.split(":")
        forecast = Forecast(name, mesh, folder / f"{mesh}.nc")
        np.savez(folder / f"{case}-half.npz", **forecast.run(TIMES[:3], save=folder / f"{case}.nc"))
        end = forecast.run(TIMES[3:], restart=folder / f"{case}.nc")
        np.savez(folder / f"{case}-end.npz", **end)
    return folder


@pytest.mark.parametrize(("ranks", "cases"), [(2, CASES), (5, CASES[::2]), (12, CASES[1::2])])
def test_any_partition_gives_the_bits_of_one_rank(one_rank, ranks, cases):
    meshes = {name: make() for name, (make, _) in MESHES.items()}
    has_empty_rank = ranks > 2  # which is rank 0
    parts = {k: metis_parts(m, ranks - has_empty_rank) + has_empty_rank for k, m in meshes.items()}
    (one_rank / f"meshes-{ranks}.pickle").write_bytes(pickle.dumps((meshes, parts)))
    command = [sys.executable, PROGRAMS / "same_bits_on_columns.py", one_rank, *cases]
    result = mpirun(ranks, command, timeout=400)
    assert result.stdout.strip() == f"{ranks} ranks, differences: []"
    records = [case.split(":")[0] for case in cases if case.endswith(":record")]
    for name in (*cases, *records):
        assert (one_rank / f"{name}-{ranks}.nc").read_bytes() == (
            one_rank / f"{name}.nc"
        ).read_bytes()


def test_faults_on_one_rank_reach_all_and_no_rank_holds_the_whole(tmp_path):
    result = mpirun(4, [sys.executable, PROGRAMS / "column_faults.py"], timeout=120)
    assert result.stdout.split() == ["agreed"] * 6 + ["shared"]
