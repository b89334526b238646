"""One self-contained HTML page of sections, tables and figures."""

from ampt._tools.report._page import Report, format_cell

__all__ = ["Report", "format_cell"]
