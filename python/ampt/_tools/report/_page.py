"""The page: blocks collected in order, then rendered with everything escaped."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ampt._tools.printing import format_cell, numeric_columns
from ampt._tools.report._figures import COLOURS, MARKERS, data_url, plain_style
from ampt._tools.saving import save_text


class Report:
    """A page that needs no other file. Every string given to it is shown as text."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._blocks: list[dict[str, Any]] = []
        self._series: dict[str, int] = {}

    def verdict(self, sentence: str) -> None:
        """Stands at the top of the page, whenever it is given."""
        self._blocks.append({"kind": "verdict", "text": sentence})

    def section(self, heading: str) -> None:
        self._blocks.append({"kind": "section", "text": heading})

    def text(self, paragraph: str, *, warning: bool = False) -> None:
        self._blocks.append({"kind": "text", "text": paragraph, "warning": warning})

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = ""
    ) -> None:
        """Columns that hold a number are aligned to the right. A verdict of worse stands out."""
        values = list(rows)
        numeric = numeric_columns(header, values)
        cells = [[format_cell(value) for value in row] for row in values]
        self._blocks.append(
            {"kind": "table", "text": caption, "header": header, "rows": cells, "numeric": numeric}
        )

    @contextmanager
    def figure(
        self, caption: str, *, rows: int = 1, columns: int = 1, height: float = 3.2
    ) -> Iterator[list[Axes]]:
        """Yield the panels, row by row, each `height` inches high. Labels go in one legend."""
        with plain_style():
            size = (6.4 if columns == 1 else 9.6, height * rows)
            figure = Figure(figsize=size, layout="constrained")
            yield list(figure.subplots(rows, columns, squeeze=False).flat)
            self._blocks.append({"kind": "figure", "text": caption, "source": data_url(figure)})

    def style(self, name: str) -> dict[str, Any]:
        """Keywords for `plot` that give a series one label, colour and marker in all figures."""
        index = self._series.setdefault(name, len(self._series))
        return {
            "label": name,
            "color": COLOURS[index % len(COLOURS)],
            "marker": MARKERS[index % len(MARKERS)],
        }

    def write(self, path: Path) -> None:
        """Write the page. A failure leaves an earlier file of that name as it was."""
        template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        page = environment.from_string(template).render(title=self._title, blocks=self._blocks)
        save_text(path, page, "the report")
