"""Tables of forecasts and observations, as R, pandas, harp, verif and MET write them."""

from ampt._tools.verify.stations._forecasts import StationTable
from ampt._tools.verify.stations._observations import observations_of
from ampt._tools.verify.stations._options import Options, add_table_arguments
from ampt._tools.verify.stations._reader import EXAMPLE, RepeatError
from ampt._tools.verify.stations._subsets import Inputs

__all__ = [
    "EXAMPLE",
    "Inputs",
    "Options",
    "RepeatError",
    "StationTable",
    "add_table_arguments",
    "observations_of",
]
