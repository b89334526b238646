"""Drives the real Fortran module through f90wrap. libampt joins pytest's own interpreter."""

import importlib
import sys
import sysconfig
from pathlib import Path

import numpy as np
import numpy.f2py
import pytest
from mpi4py import MPI

import ampt
from bridge.compiling import config, needs_fortran
from support.processes import run

pytestmark = needs_fortran

SHAPE = (9, 7, 3)
LEVELS, THICKNESS = [10.0, 700.0, 2500.0], [0.125, 0.25, 0.5]
GRID = ampt.Grid(nx=9, ny=7, dx=7000.0, dy=9000.0, levels=LEVELS, soil_thickness=THICKNESS)
SUCCESS = (0, "")


@pytest.fixture(scope="module")
def shim(tmp_path_factory):
    folder = tmp_path_factory.mktemp("f90wrap")
    source = Path(__file__).with_name("shim.f90")
    (folder / "kinds").write_text("{'real': {'real32': 'float', 'real64': 'double'}}")
    f90wrap = "import sys; from f90wrap.scripts.main import main; sys.exit(main())"
    run([sys.executable, "-c", f90wrap, "-m", "wrapped", "-k", "kinds", source], cwd=folder)
    run([sys.executable, "-m", "numpy.f2py", "-m", "_wrapped", "f90wrap_shim.f90"], cwd=folder)
    f2py = Path(numpy.f2py.get_include())
    includes = [f"-I{path}" for path in (f2py, np.get_include(), sysconfig.get_path("include"))]
    sources = [source, "f90wrap_shim.f90", "_wrappedmodule.c", f2py / "fortranobject.c"]
    flags = ["-shared", "-fPIC", *includes, *config("fflags")]
    run(["mpif90", *flags, *sources, *config("libs"), "-o", "_wrapped.so"], cwd=folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("wrapped").shim


class Fortran:
    """The shim's routines, with errmsg as text."""

    def __init__(self, shim, folder):
        self.shim, self.path = shim, folder / "réglages d'ampt.nml"

    def __getattr__(self, name):
        def call(*arguments):
            stat, errmsg = getattr(self.shim, name)(*arguments)
            return stat, errmsg.decode().rstrip()

        return call

    def start(self, fields="'t', 'u'", kinds=6464, restart="", comm=None):
        self.path.write_text(f"&ampt fields = {fields}, quiet = .true. /")
        handle = MPI.COMM_SELF.py2f() if comm is None else comm
        return self.init(bytes(self.path), 9, 7, LEVELS, THICKNESS, kinds, handle, restart)

    def twin(self):
        settings = ampt.Config.read(self.path)
        return ampt.Perturber(settings, GRID, member=3, start_date="2014020100")


@pytest.fixture
def fortran(shim, tmp_path):
    fortran = Fortran(shim, tmp_path)
    yield fortran
    assert fortran.finalize() == SUCCESS


def noise(seed, dtype=np.float64, halo=0):
    shape = (SHAPE[0] + 2 * halo, SHAPE[1] + 2 * halo, SHAPE[2])
    return np.asfortranarray(np.random.default_rng(seed).random(shape), dtype)


@pytest.mark.parametrize("kinds", [6464, 6432, 3264, 3232])
def test_steps_get_and_restart_match_python(fortran, kinds, tmp_path):
    t, u = noise(1, halo=1), noise(2, np.float32, halo=1)
    t_tend, u_tend = noise(3, np.float32), noise(4)
    twin_t, twin_u = t.copy(), u.copy()
    assert fortran.start(kinds=kinds) == SUCCESS
    with fortran.twin() as twin:
        for time in (0.0, 500.0, 1500.0, 2000.0):
            if time == 1500:
                assert fortran.save_restart(str(tmp_path / "restart.nc  ")) == SUCCESS
                assert fortran.finalize() == SUCCESS
                assert fortran.start(restart=str(tmp_path / "restart.nc")) == SUCCESS
            assert fortran.step(time, t, t_tend, u, u_tend) == SUCCESS
            owned = {"t": twin_t[1:-1, 1:-1], "u": twin_u[-2:0:-1, 1:-1]}
            twin.step(time, 500.0, t_tend=t_tend, u_tend=u_tend, **owned)
        pattern = np.zeros((3, 9, 7), np.float32, order="F")
        assert fortran.get("u_pattern", pattern) == SUCCESS
        expected = twin.get("u_pattern").astype(np.float32)
    assert np.array_equal(pattern.transpose(1, 2, 0), expected)
    assert np.array_equal(t, twin_t)
    assert np.array_equal(u, twin_u)
    assert np.all(t[1:-1, 1:-1] != noise(1, halo=1)[1:-1, 1:-1])


@pytest.mark.parametrize("mask", ["logical", "c_bool", "int32", "int64", "real32", "real64"])
def test_every_type_of_land_mask(fortran, mask):
    t_so, tendency, fraction = noise(1), noise(2), noise(3)[:, :, 0]
    expected = t_so.copy()
    assert fortran.start("'t_so'") == SUCCESS
    assert fortran.step_soil(mask, t_so, tendency, fraction) == SUCCESS
    with fortran.twin() as twin:
        twin.step(0.0, 500.0, t_so=expected, t_so_tend=tendency, land=fraction)
    assert np.array_equal(t_so, expected)
    assert np.array_equal((t_so != noise(1)).any(axis=2), fraction >= 0.5)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("null pointer", "'u' is a null pointer"),
        ("unset element", "a field has no name"),
        ("long axes", "axes"),
        ("long name", "'u'"),
        ("one array twice", "'u'"),
        ("text for time", "time"),
        ("short errmsg", "ampt_step"),
    ],
)
def test_a_mistake_comes_back_in_errmsg_and_changes_nothing(fortran, mistake, cause):
    t = noise(1)
    assert fortran.start() == SUCCESS
    stat, errmsg = fortran.step_badly(mistake, t)
    assert stat != 0
    assert errmsg.startswith("ampt_step")
    assert cause in errmsg
    assert np.array_equal(t, noise(1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"fields": "'t', kapa = 1"}, "réglages d'ampt.nml"),
        ({"restart": "absent.nc"}, "absent.nc"),
        ({"kinds": 0}, "levels has 0 values"),
        ({"comm": MPI.COMM_NULL.py2f()}, "is not a communicator"),
    ],
)
def test_a_refused_init_leaves_no_perturber(fortran, arguments, cause):
    stat, errmsg = fortran.start(**arguments)
    assert stat != 0
    assert cause in errmsg
    assert "not initialised" in fortran.save_restart("never.nc")[1]


def test_a_second_init_does_not_drop_the_first_perturber(fortran):
    assert fortran.start() == SUCCESS
    assert "the perturber is in use" in fortran.start()[1]
    arrays = noise(1, halo=1), noise(2, np.float32), noise(3, np.float32, halo=1), noise(4)
    assert fortran.step(0.0, *arrays) == SUCCESS


def test_a_bug_in_python_is_no_success_and_keeps_its_traceback(fortran, monkeypatch, capfd):
    def broken(self, path):
        raise SystemExit("a bug")

    assert fortran.start() == SUCCESS
    monkeypatch.setattr(ampt.Perturber, "save", broken)
    stat, errmsg = fortran.save_restart("never.nc")
    assert stat != 0
    assert errmsg.startswith("ampt_save: unexpected SystemExit: a bug\nTraceback")
    assert "in broken" in capfd.readouterr().err
