"""Draws the inside of a plot with Matplotlib, as an SVG that stretches to any size.

The page sets all the text around it, so labels stay legible on a phone, in any script.
"""

import base64
import io
import re
from dataclasses import dataclass, field
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from edgewatch.report.axes import Axis
from edgewatch.report.envelope import Flags, Series, Values

# report.css draws the legend's swatches to match.
_INK, _PALE_INK, _RED = "#17497a", "#7fa3c6", "#b3261e"
_AREAS: dict[str, dict[str, Any]] = {
    "band": {"facecolor": "#cde8d1bb", "linewidth": 0, "zorder": 1},
    "interval": {"facecolor": "#c4d8ecbb", "edgecolor": _PALE_INK, "linewidth": 0.8, "zorder": 1},
    "range": {"facecolor": "#7fa3c688", "edgecolor": _PALE_INK, "linewidth": 1.1, "zorder": 3},
}
_SHADES = {  # opaque, or SVG would fade the hatching as well
    "alarm": ("#fcebe9", "#edb3ad", "///"),
    "advisory": ("#fdf3d6", "#d9b85c", "\\" * 3),
    "idle": ("#f0f2f4", "#c3cad1", "---"),
}
_LINES: dict[str, dict[str, Any]] = {
    "value": {"color": _INK, "linewidth": 1.3, "zorder": 4},
    "band": {"color": "#3f8a4f", "linewidth": 0.9, "zorder": 3.5},
    "limit": {"color": _RED, "linewidth": 1.3, "dashes": (5, 3), "zorder": 5},
    "guide": {"color": "#1c2730", "linewidth": 1.1, "dashes": (5, 3), "zorder": 5},
    "gap": {"color": "#1c2730", "linewidth": 1.3, "dashes": (1, 2), "zorder": 5},
    "grid": {"color": "#1c273018", "linewidth": 1, "zorder": 2},
    "dot": {"color": _INK + "aa", "linewidth": 5, "solid_capstyle": "round", "zorder": 4},
}
_STRETCHY = '<svg preserveAspectRatio="none" '
_EVEN_STROKES = "<style>g path{vector-effect:non-scaling-stroke}</style></svg>"


@dataclass
class Plot:
    """Collects what to draw. Styles are the keys of the tables above."""

    title: str
    x: Axis
    y: Axis
    note: str = ""
    tag: str = ""
    _calls: list[tuple[str, tuple[Any, ...], dict[str, Any]]] = field(default_factory=list)

    def area(self, x: Values, low: Values, high: Values, style: str) -> None:
        self._calls.append(("fill_between", (x, self._near(low), self._near(high)), _AREAS[style]))

    def line(self, x: Any, y: Any, style: str = "value") -> None:
        self._calls.append(("plot", (x, self._near(y)), _LINES[style]))

    def level(self, y: float, style: str) -> None:
        self.line([self.x.low, self.x.high], [y, y], style)

    def uprights(self, x: Values, style: str, height: float = 1.0) -> None:
        top = self.y.low + height * (self.y.high - self.y.low)
        self.line(np.repeat(x, 3), np.tile([self.y.low, top, np.nan], len(x)), style)

    def dots(self, x: Values, y: Values) -> None:
        """Strokes with round ends, since a marker would be stretched out of shape."""
        length = (self.x.high - self.x.low) / 3000
        self.line((x[:, None] + [0, length, np.nan]).ravel(), np.repeat(y, 3), "dot")

    def series(self, x: Values, series: Series) -> None:
        if (series.high > series.low).any():
            self.area(x, series.low, series.high, "range")
        self.line(x, series.mean)
        known = np.pad(~np.isnan(series.mean), 1)
        if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
            self.dots(x[alone], series.mean[alone])

    def shade(self, edges: Values, flags: Flags, style: str) -> None:
        """Each run of flagged bins, and wide enough to see however short it was."""
        turns = edges[np.flatnonzero(np.diff(flags, prepend=False, append=False))]
        least = (self.x.high - self.x.low) / 400
        spans = [
            (min(start, self.x.high - least), max(stop - start, least))
            for start, stop in turns.reshape(-1, 2)
        ]
        face, edge, hatch = _SHADES[style]
        look = {"facecolor": face, "edgecolor": edge, "hatch": hatch, "linewidth": 1, "zorder": 0}
        height = self.y.high - self.y.low
        if spans:
            self._calls.append(("broken_barh", (spans, (self.y.low - height, 3 * height)), look))
        if spans and style == "alarm":  # a dark cap tells it from a stop on a grey printout
            cap = spans, (self.y.high - 0.035 * height, height)
            self._calls.append(("broken_barh", cap, {"facecolor": _RED, "zorder": 2}))

    def image(self, height: float = 1.6) -> str:
        """A data URL. `height`, in inches to a width of 9, only sets the slant of the hatching."""
        drawn = io.StringIO()
        with matplotlib.style.context(["default", {"svg.hashsalt": "-", "hatch.linewidth": 0.7}]):
            figure = Figure((9, height))
            axes = figure.add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            axes.set(xlim=(self.x.low, self.x.high), ylim=(self.y.low, self.y.high))
            for value, _ in self.y.ticks:
                axes.axhline(value, **_LINES["grid"])
            for method, arguments, look in self._calls:
                getattr(axes, method)(*arguments, **look)
            figure.savefig(drawn, format="svg", transparent=True, metadata={"Date": None})
        svg = drawn.getvalue().partition("<svg ")[2].replace("</svg>", _EVEN_STROKES)
        svg = re.sub(r' d="[^"]*"', _shortened, svg)
        return "data:image/svg+xml;base64," + base64.b64encode((_STRETCHY + svg).encode()).decode()

    def _near(self, y: Any) -> Values:
        """What is far off the scale is drawn just off it; renderers drop huge coordinates."""
        height = self.y.high - self.y.low
        near: Values = np.clip(np.asarray(y, float), self.y.low - height, self.y.high + height)
        return near


def _shortened(path: re.Match[str]) -> str:
    """A tenth of a point is finer than any screen or printer shows."""
    return re.sub(r"(?<=\.\d)\d+| \n|(?<=[ML]) ", "", path[0])
