"""Files that all ranks share. This room knows arrays and boxes, not what they mean."""

from ampt._storage.netcdf import SharedFile, Stored, Variable, lattice_variable
from ampt._storage.restart import Progress, Saved

__all__ = ["Progress", "Saved", "SharedFile", "Stored", "Variable", "lattice_variable"]
