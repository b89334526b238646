"""As a host's sitecustomize: SIGKILL for rank 1, between the two transposes of a renewal's FFT.

A file renewing-RANK exists while that rank is advancing a pattern. Rank 1 waits for all of them.
"""

import os
import signal
import sys
import time
from pathlib import Path

RANK, RANKS = int(os.environ["SLURM_PROCID"]), int(os.environ["SLURM_NTASKS"])
renewing = Path(f"renewing-{RANK}")


def watch(frame, event, _):
    function = frame.f_code.co_qualname
    if function == "Patterns.advance_to" and event == "call":
        renewing.touch()
    elif function == "Patterns.advance_to" and event == "return":
        renewing.unlink()
    elif function == "Generator._along_x" and RANK == 1 and renewing.exists():
        while len(list(Path().glob("renewing-*"))) < RANKS:
            time.sleep(0.01)
        Path("killed").touch()
        os.kill(os.getpid(), signal.SIGKILL)


sys.setprofile(watch)
