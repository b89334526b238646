"""Checks that load native code. Each runs in its own process: python -m MODULE NAME [ARGUMENT]."""

import ctypes
import importlib
import sys

import numpy as np

_LONGEST_MPI_VERSION = 16384


def imports(*modules: str) -> str:
    """Names each module before importing it, so the last name shows which one failed."""
    for module in modules:
        print(module, flush=True)
        importlib.import_module(module)
    return ""


def library_version(libampt: str) -> str:
    function = ctypes.CDLL(libampt).ampt_version
    function.restype = ctypes.c_char_p
    return str(function().decode())


def library_mpi(libampt: str) -> str:
    text = ctypes.create_string_buffer(_LONGEST_MPI_VERSION)
    ctypes.CDLL(libampt).MPI_Get_library_version(text, ctypes.byref(ctypes.c_int()))
    return text.value.decode(errors="replace")


def mpi4py_mpi(libampt: str) -> str:
    """The MPI whose handles mpi4py uses once libampt's MPI is in the process, as in a host."""
    ctypes.CDLL(libampt, ctypes.RTLD_GLOBAL)
    import mpi4py

    mpi4py.rc(initialize=False)
    from mpi4py import MPI

    vendor, version = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def fft() -> str:
    """The transforms that patterns use, against NumPy's, which shares no code with FFTW."""
    import pyfftw

    from ampt._patterns.lines import LineTransform

    random = np.random.default_rng(0)
    for length in (30, 64):
        for real, inverse in ((False, np.fft.ifft), (True, np.fft.irfft)):
            modes = random.normal(size=(length // 2 + 1 if real else length, 2)) @ (1, 1j)
            _, found = next(LineTransform("pyfftw", length, real=real).batches(modes[None]))
            if not np.allclose(found[0], inverse(modes, norm="forward"), atol=1e-3):
                raise ArithmeticError(f"the transform of length {length} differs from NumPy's")
    return f"pyfftw {pyfftw.__version__} agrees with NumPy"


def sphere() -> str:
    """A Legendre transform as a global pattern makes it, against the closed form of degree 0."""
    from ampt._geometry.charts import Globe
    from ampt._patterns.ducc import import_ducc0
    from ampt._patterns.sphere import SphericalModes

    lattice = Globe(1.0).lattice(1.0)
    modes = SphericalModes(lattice, np.array([0, lattice.x_modes]), 1.0)
    uniform = (lattice.harmonics()[0] == 0)[:, None].astype(np.complex64)
    lines = np.empty((lattice.y.size, 1, lattice.x.size // 2 + 1), np.complex64)
    modes.put_x_lines(modes.along_y(uniform), lines)
    if not np.allclose(lines[:, :, 0], 1, atol=1e-4):
        raise ArithmeticError("the harmonic of degree 0 is not constant")
    return f"ducc0 {import_ducc0().__version__} transforms on the sphere"


if __name__ == "__main__":
    try:
        print(globals()[sys.argv[1]](*sys.argv[2:]))
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
