# shellcheck shell=bash
# What the scripts share: system packages, a virtual environment, the build.
# Nothing is installed that is already there, so a site's own MPI and compilers are kept.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

# Each row: the command or header that shows it is there | its Debian packages | what it is.
# shellcheck disable=SC2034  # the scripts that source this file use it
build_needs=(
  "cc|gcc libc6-dev|a C compiler (cc)"
  "gfortran|gfortran|a Fortran compiler (gfortran, or set FC)"
  "pkg-config|pkg-config|pkg-config"
  "mpicc|libopenmpi-dev openmpi-bin|MPI for C (mpicc)"
  "mpifort|libopenmpi-dev openmpi-bin|MPI for Fortran (mpifort)"
  "mpirun|openmpi-bin|an MPI launcher (mpirun)"
  "nf-config|libnetcdff-dev|netCDF-Fortran (nf-config)"
  "python|python3-dev python3-venv|Python 3.11 or later with venv, headers and a shared libpython (or set PYTHON)"
)

say() { printf '\n== %s\n' "$*" >&2; }

find_python() {
  local candidates=(python3 /usr/bin/python3 python3.14 python3.13 python3.12 python3.11) python
  [[ -z ${PYTHON:-} ]] || candidates=("$PYTHON")
  for python in "${candidates[@]}"; do
    "$python" -I -c '
import ensurepip, os, sys, sysconfig
assert sys.version_info >= (3, 11)
assert os.path.exists(sysconfig.get_path("include") + "/Python.h")
library = os.path.join(sysconfig.get_config_var("LIBDIR"), "libpython%s.so")
assert os.path.exists(library % sysconfig.get_config_var("LDVERSION"))
print(os.path.realpath(sys.executable))' 2>/dev/null && return
  done
  return 1
}

is_present() {
  case $1 in
    python) find_python ;;
    cc) [[ -n ${CC:-} ]] || command -v cc ;;
    gfortran) [[ -n ${FC:-} ]] || command -v gfortran ;;
    *.h) echo "#include <$1>" | "${CC:-cc}" -E - 2>&1 ;;
    *) PATH=$PATH:/usr/sbin command -v "$1" ;;
  esac >/dev/null
}

# Sets missing_packages and missing_things from the rows given.
find_missing() {
  local row probe packages description names name
  missing_packages=() missing_things=()
  for row; do
    IFS='|' read -r probe packages description <<<"$row"
    is_present "$probe" && continue
    read -ra names <<<"$packages"
    for name in "${names[@]}"; do
      [[ " ${missing_packages[*]} " == *" $name "* ]] || missing_packages+=("$name")
    done
    missing_things+=("  - $description")
  done
}

apt_install() {
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  command -v apt-get >/dev/null || return 1
  if ((EUID != 0)); then
    command -v sudo >/dev/null || return 1
    apt=(sudo "${apt[@]}")
  fi
  say "Installing system packages: $*"
  # One unreachable repository fails the update, but need not fail the installation.
  "${apt[@]}" update || true
  "${apt[@]}" install -y --no-install-recommends "$@" >/dev/null
}

# Installs what the rows name, where apt can. Fails with the list of what is still missing.
provide() {
  find_missing "$@"
  ((${#missing_things[@]})) || return 0
  apt_install "${missing_packages[@]}" || true
  hash -r
  find_missing "$@"
  ((${#missing_things[@]})) || return 0
  printf '%s\n' "This machine lacks:" "${missing_things[@]}" \
    "Install them or load their modules. On Debian 12 or Ubuntu 24.04 and later, as root:" \
    "  apt-get install ${missing_packages[*]}" >&2
  return 1
}

enter_environment() {
  local python stamp=$venv/ampt-origin
  python=$(find_python)
  # An environment does not survive a move, or the loss of its Python.
  if [[ -f $stamp && $(<"$stamp") != "$venv $python" ]]; then
    rm -rf "$venv" "$root/build/demo" "$root/build/test"
  fi
  if [[ ! -x $venv/bin/pip ]]; then
    say "Making a virtual environment in $venv"
    "$python" -m venv "$venv"
    echo "$venv $python" >"$stamp"
  fi
  unset PYTHONHOME PYTHONPATH PYTHONDONTWRITEBYTECODE
  export PATH=$venv/bin:$PATH
}

# uv installs several times faster than pip, but does not know of a site's own package index.
# Whatever it leaves undone, pip does afterwards.
fetch_quickly() {
  [[ $(pip config list) != *.index-url=* && $(pip config list) != *.no-index=* ]] || return 0
  [[ -x $venv/bin/uv ]] || pip install --quiet --no-compile uv
  uv pip install --quiet --python "$venv/bin/python" "$@" || true
}

# build_ampt NAME REQUIREMENT [MESON OPTION...]: builds in build/NAME, so that a second run is quick.
build_ampt() {
  local name=$1 requirement=$2 option options=()
  shift 2
  for option in -Ddemo=enabled "$@"; do options+=("--config-settings=setup-args=$option"); done
  say "Building ampt"
  pip install --quiet --no-build-isolation "--config-settings=build-dir=$root/build/$name" \
    "${options[@]}" "$requirement"
}

# install_ampt NAME EXTRA [MESON OPTION...]: the same, with all the packages that it needs.
install_ampt() {
  local name=$1 extra=$2 tools
  shift 2
  mapfile -t tools < <(python -c '
import sys, tomllib
for tool in *tomllib.load(sys.stdin.buffer)["build-system"]["requires"], "ninja", "patchelf":
    print(tool)' <"$root/pyproject.toml")

  say "Installing Python packages"
  fetch_quickly "${tools[@]}" --requirement "$root/pyproject.toml" --extra "$extra"
  pip install --quiet "${tools[@]}"
  build_ampt "$name" "${root}[$extra]" "$@"
  # uv writes no bytecode, and neither does a host, whose ranks would compile these at each start.
  python -m compileall -q -j0 -x /tests/ \
    "$venv"/lib/python*/site-packages/{cffi,cftime,mpi4py,netCDF4,numpy,pyfftw}
}
