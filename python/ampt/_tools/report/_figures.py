"""Matplotlib figures as SVG, in which every label is plain text."""

import base64
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import NullFormatter, StrMethodFormatter

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "ampt",  # the same input gives the same file
    "font.size": 9,
    "figure.constrained_layout.hspace": 0.08,
    "figure.constrained_layout.wspace": 0.06,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "lines.markersize": 4,
    "legend.frameon": False,
}
_UNLABELLED = re.compile(r"_(child\d+|container\d+|nolegend_)|")
_ILLEGAL_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


@contextmanager
def plain_style() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def data_url(figure: Figure) -> str:
    """Add the legend and return the figure as the source of an image, which runs no script."""
    _add_legend(figure)
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":  # its default labels are mathtext
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                axis.set_minor_formatter(NullFormatter())
    for text in figure.findobj(Text):
        text.set_text(_ILLEGAL_IN_XML.sub("\ufffd", text.get_text()))
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _add_legend(figure: Figure) -> None:
    """One legend for all panels. Matplotlib's own would drop a name that starts with '_'."""
    handles: dict[str, Artist] = {}
    for axes in figure.axes:
        bars = [(str(bar.get_label()), bar[0]) for bar in axes.containers if len(bar)]
        curves = [(str(curve.get_label()), curve) for curve in (*axes.lines, *axes.collections)]
        for label, handle in curves + bars:
            if not _UNLABELLED.fullmatch(label):
                handles.setdefault(label, handle)
    if handles:
        columns = max(1, min(len(handles), 100 // (max(map(len, handles)) + 8)))
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=columns)
