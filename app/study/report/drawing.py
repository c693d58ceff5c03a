"""The style of the report's figures, and their conversion to SVG for the page."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, SKY, GREEN = "#0072b2", "#56b4e9", "#009e73"
ORANGE, RED, PINK = "#e69f00", "#d55e00", "#cc79a7"
GREY, LIGHT_GREY = "#7a828a", "#c9ced3"
COLOURS = (BLUE, ORANGE, GREEN, RED, SKY, PINK)
WIDE_IN, HALF_IN = 8.4, 4.2
# Beyond this many marks, a layer is embedded as an image to keep the page light.
MOST_VECTOR_MARKS = 3000

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Helvetica", "DejaVu Sans"],
    "font.size": 10.5,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    # Text stays text, which can be searched and read aloud, and is never read as mathematics.
    "svg.fonttype": "none",
    "svg.hashsalt": "cofleet",
    "text.parse_math": False,
}


@contextmanager
def report_style() -> Iterator[None]:
    """Draw in the report's style, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def new_axes(width_in: float, height_in: float) -> Axes:
    """Return the axes of a new figure of this size in inches."""
    return Figure((width_in, height_in), layout="constrained").subplots()


def legend_above(axes: Axes, columns: int = 4) -> None:
    """Put the legend above the plot, at its left."""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2)


def inline_svg(axes: Axes, name: str) -> Markup:
    """Return a figure as SVG markup to embed in the page.

    Every id in it starts with `name`, as all the figures share one page.
    """
    text = io.StringIO()
    figure = axes.get_figure(root=True)
    if figure:
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", dpi=150, metadata=no_metadata)
    svg = text.getvalue()
    return Markup(re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", svg[svg.index("<svg") :]))
