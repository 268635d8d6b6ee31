"""The report of a ground risk study."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from avionics.arrays import Floats
from avionics.ground import GroundVerdict
from hil.report import charts
from hil.report.charts import Spec, axis, chart, line, points
from hil.report.page import Block, Tone, Verdict, caption, paragraph, table, write_report
from hil.studies.ground import summary
from hil.studies.ground.maps import cells_of
from hil.studies.ground.sora import percent
from hil.studies.ground.study import Study

_TONES = {GroundVerdict.BELOW: Tone.GOOD, GroundVerdict.ABOVE: Tone.BAD}
_MOST_LEGS, _MARKED_LEGS = 12, 3
_DECADES = 2.5  # below its highest value, that a map's colours tell apart
_PLOT_WIDTH, _LOWEST, _TALLEST, _MARGINS = 780, 220, 520, 90  # pixels
_HEAT = ("#ffeda0", "#feb24c", "#f03b20", "#67000d")
_BLUES = ("#e3eef9", "#9ecae1", "#4292c6", "#08519c")
_UNKNOWN = "#d9d4cc"


def write_ground_report(
    path: Path,
    mission: str,
    inputs: str,
    study: Study,
    facts: Sequence[tuple[str, str]],
    notes: Sequence[str],
) -> None:
    unknown = summary.unknown_ground(study)
    blocks = [
        table(("Quantity", "Value"), facts),
        paragraph("± is the standard error of sampling. “At most” holds at 95 %."),
        *(paragraph(note) for note in notes if note not in unknown),
        caption("The legs that drive it", "By where the aircraft fails, not where it comes down."),
        table(summary.LEG_HEADER, summary.leg_rows(study.legs[:_MOST_LEGS])),
        *_maps(study),
    ]
    tone = _TONES.get(study.verdict, Tone.CAUTION)
    verdict = Verdict(tone, summary.headline(study), [inputs + _driver(study), *unknown])
    write_report(path, f"ground risk of {mission}", verdict, blocks)


def _driver(study: Study) -> str:
    leg = study.legs[0]
    if not leg.share or len(study.legs) == 1:
        return ""
    time = percent(leg.duration / study.route.duration)
    return f" Leg {leg.name} carries {percent(leg.share)} of the risk in {time} of the time."


def _maps(study: Study) -> list[Block]:
    overview = study.overview
    cells, size = cells_of(study, overview.cell), f"{overview.cell:g} m"

    def layer(name: str) -> Floats:
        values = np.zeros_like(overview.density)
        values[cells.rows, cells.columns] = cells.layers[name]
        return values

    return [
        caption("Collective risk", f"Where people would be killed, in cells of {size}."),
        _map(study, layer("collective-risk"), "Fatalities per<br>flight hour", _HEAT),
        caption("Population", "White is empty. Grey has no data, or is off the map."),
        _map(study, overview.density, "People<br>per km²", _BLUES),
        caption("Crash density", "Where it comes down, given that it crashes."),
        _map(study, layer("crash-density") * 1e6, "Probability<br>per km²", _HEAT),
        caption("Individual risk", "To a person who stands there, unsheltered, for the flight."),
        _map(study, layer("individual-risk"), "Probability<br>per flight", _HEAT),
    ]


def _map(study: Study, values: Floats, unit: str, colours: Sequence[str]) -> Block:
    west, south, cell, _ = study.overview
    rows, columns = values.shape
    grid = {"type": "heatmap", "x0": (west + cell / 2) / 1e3, "y0": (south + cell / 2) / 1e3}
    grid |= {"dx": cell / 1e3, "dy": cell / 1e3, "hoverinfo": "skip"}
    traces = []
    if (missing := np.isnan(study.overview.density)).any():
        shade = {"colorscale": [[0, _UNKNOWN], [1, _UNKNOWN]], "showscale": False, "opacity": 0.6}
        marks = {"z": np.where(missing, np.array(1, object), np.array(None)).tolist()}
        traces.append(grid | shade | marks | {"name": "Population unknown", "showlegend": True})
    if (values > 0).any():
        traces.append(grid | _coloured(values, unit, colours))
    east = axis("East of home (km)", range=[west / 1e3, (west + columns * cell) / 1e3])
    north = axis("North (km)", range=[south / 1e3, (south + rows * cell) / 1e3], scaleanchor="x")
    height = _MARGINS + min(max(round(_PLOT_WIDTH * rows / columns), _LOWEST), _TALLEST)
    frame = {"constrain": "domain", "showline": True, "mirror": True, "linecolor": charts.GREY}
    return chart([*traces, *_route(study)], east | frame, north | frame, height=height)


def _coloured(values: Floats, unit: str, colours: Sequence[str]) -> Spec:
    """On a logarithmic scale."""
    some = values > 0
    logarithms = np.log10(np.where(some, values, 1.0))
    top = float(logarithms[some].max())
    bottom = math.floor(min(max(logarithms[some].min(), top - _DECADES), top - 1))
    ticks = list(range(bottom, math.floor(top) + 1))
    labels = [f"{10.0**tick:,g}" if -4 < tick < 6 else f"1e{tick}" for tick in ticks]
    return {
        "name": unit.replace("<br>", " "),
        "z": np.where(some, logarithms.round(2), np.array(None)).tolist(),
        "zmin": bottom,
        "zmax": top,
        "colorscale": [[n / (len(colours) - 1), colour] for n, colour in enumerate(colours)],
        "colorbar": {
            "title": {"text": unit},
            "tickvals": ticks,
            "ticktext": labels,
            "thickness": 14,
        },
    }


def _route(study: Study) -> list[Spec]:
    route = study.route
    pieces = np.unique(np.hstack([route.starts[:, :2], route.ends[:, :2]]), axis=0) / 1e3
    gaps = np.full(len(pieces), np.nan)
    east, north = (np.column_stack([pieces[:, n], pieces[:, n + 2], gaps]).ravel() for n in (0, 1))
    names = [leg.name for leg in study.legs[:_MARKED_LEGS] if leg.share]
    middles = np.zeros((len(names), 3))
    for row, name in enumerate(names):
        chosen = route.legs == route.names.index(name)
        middles[row] = (route.starts[chosen] + route.ends[chosen]).mean(axis=0) / 2e3
    legs = points("The legs that drive it", middles[:, 0], middles[:, 1], charts.INK, size=6)
    font = {"size": 13, "weight": 600, "shadow": "0 0 3px #fff, 0 0 3px #fff, 0 0 3px #fff"}
    sides = ("top right", "bottom left", "top left")  # apart, where the legs are close
    labels = {"mode": "markers+text", "text": names, "textposition": sides, "textfont": font}
    return [
        line("Route", east, north, charts.INK, width=0.7),
        points("Home", [0], [0], charts.GREEN, size=11, symbol="triangle-up"),
        legs | labels,
    ]
