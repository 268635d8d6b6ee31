"""The charts of a sensor study."""

from collections.abc import Iterator, Sequence

import numpy as np

from hil.report import charts
from hil.report.charts import axis, chart, limit, line, log_axis
from hil.report.page import Block, caption
from hil.studies.sensor.study import Result
from hil.studies.sensor.summary import HAZARDS

_TIME = "Time to the closest approach (s)"
_ADVICE = "A curve must be under the limit by the time it reaches the shaded corner."
_SINGULAR = " It may rise in the last seconds, where modified tau loses its meaning."
_NAMED = 4  # the hardest encounters get a colour, and the rest are grey
_BELOW, _ABOVE = 30, 100  # how far a chart reaches from the limit, as factors
_LEAST_RISK = 1e-20


def figures(results: Sequence[Result]) -> Iterator[Block]:
    for column, hazard in enumerate(HAZARDS):
        if judged := [each for each in results if len(each.limits) > column and len(each.to_go)]:
            advice = _ADVICE + (_SINGULAR if hazard.key == "tau" else "")
            yield caption(f"σ of {hazard.words.lower()}", advice)
            yield _sigmas(sorted(judged, key=lambda each: -each.ratios[column]), column)
    bounds = [(each, each.misassociation) for each in results if each.misassociation is not None]
    if bounds:
        yield caption("Confusing two intruders", f"Values under {_LEAST_RISK:g} are drawn there.")
        traces = [
            line(each.encounter.name, each.to_go[1:], np.maximum(bound, _LEAST_RISK))
            for each, bound in bounds
        ]
        y = log_axis("Bound, in each scan", _LEAST_RISK / 10, 2)
        budget = limit("Budget for the whole encounter", y=results[0].integrity)
        yield chart(traces, axis(_TIME, autorange="reversed"), y, shapes=[budget])


def _sigmas(results: Sequence[Result], column: int) -> Block:
    hazard, hardest = HAZARDS[column], results[0]
    traces = []
    for rank, each in enumerate(results):
        curve = each.to_go, each.sigmas[:, column] / hazard.size
        if rank < _NAMED:
            traces.append(line(each.encounter.name, *curve, charts.SERIES[rank]))
        else:
            grey = line("The others", *curve, charts.GREY, width=0.7)
            traces.append(grey | {"showlegend": rank == _NAMED, "zorder": -1})
    most = float(hardest.limits[column]) / hazard.size
    top = most * max(_ABOVE, 10 * np.nan_to_num(hardest.ratios[column], posinf=0))
    corner = charts.band("Too uncertain, too late", 0, hardest.deadline, charts.RED)
    shapes = [
        corner | {"yref": "y", "y0": most, "y1": top},
        limit(f"Limit, {most:.3g} {hazard.unit}", y=most),
    ]
    first = max(hardest.deadline, *(float(each.to_go[0]) for each in results))
    y = log_axis(f"σ ({hazard.unit})", most / _BELOW, top, dtick=1)
    return chart(traces, axis(_TIME, range=[1.02 * first, 0]), y, shapes=shapes, height=340)
