"""Installing as a user does: into a fresh environment, from sources that are then deleted."""

import os
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from support.environments import Environment
from support.mpi import mpirun
from support.processes import run

ROOT = Path(__file__).parents[2]
MINIMAL = ROOT / "examples" / "minimal"
PIP = [sys.executable, "-m", "pip"]
UV = [sys.executable, "-m", "uv"]
# What is under test is where things go, and optimising would take most of the time.
QUICK_BUILD = "--config-settings=setup-args=-Doptimization=0"

CMAKE_PROJECT = """
cmake_minimum_required(VERSION 3.18)
project(host C Fortran)
find_package(MPI REQUIRED)
find_package(ampt 0.1 REQUIRED)
add_executable(host_c minimal.c)
target_link_libraries(host_c PRIVATE ampt::ampt MPI::MPI_C)
add_executable(host_fortran minimal.f90)
target_link_libraries(host_fortran PRIVATE ampt::fortran MPI::MPI_Fortran)
"""


def path_without_this_environment():
    own = Path(sys.executable).parent
    return os.pathsep.join(folder for folder in os.get_exec_path() if Path(folder) != own)


def commit_working_tree(folder):
    """A repository of the checkout as it is now, with what is not committed yet."""
    listing = run(["git", "ls-files", "-z", "-co", "--exclude-standard"], cwd=ROOT, check=False)
    if listing.returncode:
        pytest.skip("needs a git checkout")
    for name in listing.stdout.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-nm", "Copy"]):
        run([*git, *arguments], cwd=folder)


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    trial = [
        *UV,
        "pip",
        "install",
        "--python",
        sys.executable,
        "--target",
        folder / "trial",
        "f90nml",
    ]
    if run(trial, check=False, timeout=300).returncode:
        pytest.skip("the package index is out of reach")
    source = folder / "source"
    commit_working_tree(source)
    environment = Environment(folder / "environment")
    # The PATH has none of this environment's build tools, so the build has to declare them.
    as_user = {"env": {**os.environ, "PATH": path_without_this_environment()}, "timeout": 540}
    quick_install = [*UV, "pip", "install", "--python", environment.python]
    if request.param == "git":
        # pip alone would spend a minute on unpacking the dependencies.
        run([*quick_install, "-r", source / "pyproject.toml", "--extra=all"], **as_user)
        pip_install = [*PIP, "--python", environment.python, "install", QUICK_BUILD]
        run([*pip_install, f"ampt[all] @ git+file://localhost{source}"], **as_user)
    else:
        # This makes an sdist, and the wheel from that.
        build = [*UV, "build", "--python", environment.python, QUICK_BUILD]
        run([*build, "--out-dir", folder, source], **as_user)
        (wheel,) = folder.glob("ampt-*.whl")
        run([*quick_install, f"{wheel}[all]"], **as_user)
    shutil.rmtree(source)
    yield environment
    shutil.rmtree(environment.folder)


@pytest.fixture(scope="module")
def expected_line():
    return corner_line(run([sys.executable, "minimal.py"], cwd=MINIMAL))


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(MINIMAL, tmp_path / "host")


def corner_line(process):
    (line,) = [line for line in process.stdout.splitlines() if line.startswith("t in the corner")]
    return line


def config(environment, option):
    return run([environment.command, "config", option]).stdout.strip()


def build(compiler, source, flags, folder):
    run([compiler, source, *shlex.split(flags), "-o", "host"], cwd=folder)


def run_with_no_variable(host, folder):
    return corner_line(mpirun(2, [folder / host], cwd=folder, env={}))


def test_demo(installed, tmp_path):
    variables = {"PATH": path_without_this_environment(), "HOME": str(tmp_path)}
    command = [installed.command, "demo", "--quick", "--output", "out"]
    run(command, cwd=tmp_path, env=variables, timeout=300)
    assert (tmp_path / "out" / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_a_host_built_with_ampt_config(installed, folder, expected_line):
    flags = f"{config(installed, '--fflags')} {config(installed, '--libs')}"
    build("mpifort", "minimal.f90", f"-ffpe-trap=invalid,zero,overflow {flags}", folder)
    assert run_with_no_variable("host", folder) == expected_line
    assert str(installed.package) in run(["ldd", folder / "host"]).stdout


def test_hosts_built_with_pkg_config(installed, folder, expected_line):
    search = {**os.environ, "PKG_CONFIG_PATH": config(installed, "--pkgconfig-dir")}
    flags = run(["pkg-config", "--cflags", "--libs", "ampt"], env=search).stdout
    for compiler, source in (("mpicc", "minimal.c"), ("mpifort", "minimal.f90")):
        build(compiler, source, flags, folder)
        assert run_with_no_variable("host", folder) == expected_line


def test_hosts_built_with_cmake(installed, folder, expected_line):
    (folder / "CMakeLists.txt").write_text(CMAKE_PROJECT)
    run(["cmake", "-B", "build", f"-Dampt_DIR={config(installed, '--cmake-dir')}"], cwd=folder)
    run(["cmake", "--build", "build"], cwd=folder)
    for host in ("build/host_c", "build/host_fortran"):
        assert run_with_no_variable(host, folder) == expected_line
