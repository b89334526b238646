"""Tables as people save them: any separator, encoding, decimal mark and spelling of dates."""

from ampt._tools.tables._columns import (
    OBSERVATION,
    Columns,
    fitting,
    only_one,
    plain_name,
    station_identity,
)
from ampt._tools.tables._dates import parse_dates
from ampt._tools.tables._durations import HOURS_IN, hours_in, parse_clock, parse_duration
from ampt._tools.tables._fills import FillCheck
from ampt._tools.tables._layout import Layout
from ampt._tools.tables._numbers import MISSING_CODES, is_missing_word, mask_missing_codes
from ampt._tools.tables._spelling import Spelling, add_spelling_arguments
from ampt._tools.tables._table import Rows, Table
from ampt._tools.tables._text import first_bytes

__all__ = [
    "HOURS_IN",
    "MISSING_CODES",
    "OBSERVATION",
    "Columns",
    "FillCheck",
    "Layout",
    "Rows",
    "Spelling",
    "Table",
    "add_spelling_arguments",
    "first_bytes",
    "fitting",
    "hours_in",
    "is_missing_word",
    "mask_missing_codes",
    "only_one",
    "parse_clock",
    "parse_dates",
    "parse_duration",
    "plain_name",
    "station_identity",
]
