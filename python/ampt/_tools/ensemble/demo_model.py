"""The installed demo model: where it is, how to call it, and what its log says."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import ampt
from ampt._base.errors import AmptError

START_DATE = "2014020100"

_PACKAGE = Path(ampt.__file__).parent


def executable() -> Path:
    path = _PACKAGE / "bin" / "ampt_demo_model"
    if not path.is_file():
        raise AmptError(
            "the demo model was not built with this installation. It needs a Fortran compiler, "
            "MPI for Fortran and netCDF-Fortran (on Debian and Ubuntu: gfortran, libopenmpi-dev "
            "and libnetcdff-dev). Install them, and then install ampt again."
        )
    return path


def paper_settings(name: str) -> Path:
    """The namelist of one of the paper's configurations."""
    return _PACKAGE / "share" / "namelists" / f"{name}.nml"


def command(settings: Mapping[str, object]) -> list[str]:
    return [str(executable()), *(f"{name}={value}" for name, value in settings.items())]


def environment() -> dict[str, str]:
    """Lets Open MPI start the model in a container, or on fewer cores than ranks."""
    defaults = {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "OMPI_MCA_mpi_yield_when_idle": "1",
    }
    return {**defaults, **os.environ}


def share_done(log: Path) -> float:
    """How far a running forecast has come, from 0 to 1."""
    lines = re.findall(rb"forecast hour +([\d.]+) of +([\d.]+)\n", log.read_bytes())
    return float(lines[-1][0]) / (float(lines[-1][1]) or 1.0) if lines else 0.0


def timings(log: Path) -> dict[str, float]:
    """Seconds in 'whole run', 'time loop', 'ampt_step' and 'ampt_init'."""
    pattern = r"^(whole run|time loop|ampt_step|ampt_init): +([\d.]+) s"
    found = re.findall(pattern, log.read_text(errors="replace"), re.MULTILINE)
    return {name: float(seconds) for name, seconds in found}
