"""pyfftw is cut down inside a host, but nothing of it is lost."""

import sys

from support.processes import run

SCRIPT = """
import sys
from ampt._bridge.imports import become_guest

become_guest(lambda path: True)
import pyfftw

assert pyfftw.FFTW and pyfftw.empty_aligned
assert "pyfftw.builders" not in sys.modules
sys.modules["scipy"] = None  # only to save time
assert pyfftw.interfaces.numpy_fft.fft([1.0, 2.0]).tolist() == [3, -1]
assert not hasattr(pyfftw, "no_such_name")
"""


def test_the_rest_of_pyfftw_loads_on_demand():
    run([sys.executable, "-c", SCRIPT])
