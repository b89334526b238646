"""One self-contained HTML page of sections, tables and figures."""

from ampt._tools.printing import format_cell
from ampt._tools.report._page import Report

__all__ = ["Report", "format_cell"]
