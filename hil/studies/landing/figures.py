"""The charts of a landing study: risk against each parameter."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from hil.report import charts
from hil.report.page import Block, caption, heading
from hil.studies.landing.study import Row, Study
from hil.studies.landing.summary import PARAMETERS, name_of

_AXES = {
    "aim_point": ("Aim point beyond the threshold (m)", "landing short"),
    "decision_height": ("Height at which the go-around is ordered (m)", "touching the ground"),
    "gps_drift": ("Height error for each metre flown", "landing short"),
    "altimeter_drift": ("Height error for each metre flown", "landing short"),
    "wind_shear": ("Growth of the tailwind (m/s for each metre flown)", "landing short"),
}
_DASHES = ("solid", "dash", "solid", "dot")  # so that a curve shows through one that lies on it
_DEPTH = 1e-3  # of the target, to which the axis goes down


def figures(study: Study) -> Iterator[Block]:
    yield heading("Risk against each parameter")
    for parameter, title in PARAMETERS.items():
        if rows := [row for row in study.rows if row.sweep.parameter == parameter]:
            axis, accident = _AXES[parameter]
            yield caption(
                title,
                f"The chance of {accident}. Lines are upper bounds, dots are estimates, and "
                "crosses on the target mark published limits.",
            )
            yield _chart(rows, axis, study.case.target)


def _chart(rows: Sequence[Row], axis: str, target: float) -> Block:
    traces = []
    for row, colour, dash in zip(rows, cycle(charts.SERIES), cycle(_DASHES)):
        sweep, sure = row.sweep, [point for point in row.points if point.trusted]
        name = name_of(sweep)
        values, _, uppers, _ = zip(*row.points, strict=True)
        traces.append(charts.line(name, values, uppers, colour, dash=dash))
        marks = [
            charts.points(name, [p.value for p in sure], [p.probability for p in sure], colour),
            charts.points(name, [sweep.published], [target], colour, symbol="x", size=11),
        ]
        traces += [mark | {"showlegend": False} for mark in marks]
    risk = charts.log_axis("Risk", _DEPTH * target, 2, dtick=3)
    shapes = [charts.limit("Target", y=target)]
    return charts.chart(traces, charts.axis(axis), risk, shapes=shapes, height=340)
