"""Charts in one style. Traces, shapes and axes are Plotly's own, as dictionaries."""

import json
import math
from collections.abc import Iterable
from typing import Any

from hil.report.page import Block, plain
from interfaces.configuration import merged

Spec = dict[str, Any]
Values = Iterable[float | None]  # None breaks a line

# Okabe and Ito's colours, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = SERIES = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
INK, GREY = "#1c2733", "#8794a1"

_AXIS = {
    "gridcolor": "#e9edf0",
    "zeroline": False,
    "automargin": True,
    "title": {"standoff": 8, "font": {"size": 13}},
    "ticklabelstandoff": 4,
}
_LAYOUT = {
    "height": 300,
    "margin": {"l": 70, "r": 20, "t": 34, "b": 40},
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
    "showlegend": True,
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    "colorway": (*SERIES, INK, GREY),
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


def chart(traces: Iterable[Spec], x: Spec, y: Spec, **layout: Any) -> Block:
    full = merged(_LAYOUT, {"xaxis": x, "yaxis": y, **layout})
    figure = json.dumps({"data": list(traces), "layout": full}, separators=(",", ":"))
    figure = figure.replace("<", "\\u003c")  # or text could end the script
    return Block(
        f'<div class="chart" style="height:{full["height"]}px"></div>'
        f'<script class="figure" type="application/json">{figure}</script>'
    )


def axis(title: str, **more: Any) -> Spec:
    return {"title": {"text": plain(title)}, **more}


def log_axis(title: str, least: float, most: float, **more: Any) -> Spec:
    span = [math.log10(least), math.log10(most)]
    return axis(title, type="log", range=span, exponentformat="power", **more)


def line(name: str, x: Values, y: Values, colour: str | None = None, **style: Any) -> Spec:
    return _trace(name, x, y) | {"mode": "lines", "line": {"color": colour, "width": 2, **style}}


def points(name: str, x: Values, y: Values, colour: str | None = None, **style: Any) -> Spec:
    return _trace(name, x, y) | {"mode": "markers", "marker": {"color": colour, **style}}


def limit(name: str, *, x: float | None = None, y: float | None = None) -> Spec:
    """A dashed line across the chart, to go among its `shapes`."""
    across = {"xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y}
    upright = {"yref": "paper", "y0": 0, "y1": 1, "x0": x, "x1": x}
    style = {"color": INK, "width": 1.5, "dash": "dash"}
    where = across if x is None else upright
    return {"type": "line", "line": style, "name": plain(name), "showlegend": True, **where}


def band(name: str, start: float, end: float, colour: str, *, in_legend: bool = True) -> Spec:
    """A shaded stretch of the x axis, to go among a chart's `shapes`."""
    where = {"yref": "paper", "y0": 0, "y1": 1, "x0": start, "x1": end, "layer": "below"}
    style = {"fillcolor": colour, "opacity": 0.16, "line": {"width": 0}}
    return {"type": "rect", "name": plain(name), "showlegend": in_legend, **where, **style}


def _trace(name: str, x: Values, y: Values) -> Spec:
    return {"type": "scatter", "name": plain(name), "x": _rounded(x), "y": _rounded(y)}


def _rounded(values: Values) -> list[float | None]:
    return [None if v is None or not math.isfinite(v) else float(f"{v:.6g}") for v in values]
