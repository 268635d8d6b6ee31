"""The charts of a route study."""

from collections.abc import Iterator

import numpy as np

from hil.report import charts
from hil.report.charts import axis, chart, limit, line, log_axis
from hil.report.page import Block, caption
from hil.studies.route.fleet import Surveillance
from hil.studies.route.study import Study, overlap
from hil.studies.route.summary import SURVEILLANCE, cause_words, far_off, unit_of

_POINTS = 120
_BEYOND = 1.3  # how far a chart reaches past the widest spacing
_LEAST = 1e-30


def figures(study: Study) -> Iterator[Block]:
    yield caption(
        "Overlap against spacing", "A spacing will do where its curve is under the target."
    )
    yield _overlaps(study)
    yield caption("Encroachment", "Today's fleet with no reports, and the causes that weigh most.")
    yield _encroachments(study)


def _overlaps(study: Study) -> Block:
    case = study.today.case
    unit, size = unit_of(case)
    widest = max(case.spacing, *(each.value or 0 for each in study.spacings.values()))
    spacings = np.linspace(0, _BEYOND * widest, _POINTS)[1:]
    traces = [
        line(words, spacings / size, [overlap(study.planned, each, s) for s in spacings])
        for each, words in SURVEILLANCE.items()
    ]
    y = log_axis("Probability of overlap", study.target / 1e3, 1)
    target = limit("Target", y=study.target)
    return chart(traces, axis(f"Spacing ({unit})"), y, shapes=[target], height=400)


def _encroachments(study: Study) -> Block:
    case = study.today.case
    unit, size = unit_of(case)
    distances = np.linspace(0, _BEYOND * case.spacing, _POINTS)
    causes = study.today.causes(Surveillance.NO_REPORTS, case.spacing)
    curves = {name: [part.encroachment(d) for d in distances] for name, part in causes.items()}
    total = np.sum(list(curves.values()), axis=0)
    ranked = sorted(causes, key=lambda name: -causes[name].encroachment(far_off(case)))
    traces = [line("All causes", distances / size, total, charts.INK, width=3)] + [
        line(cause_words(name, case), distances / size, curves[name], colour, width=1.5)
        for name, colour in zip(ranked, charts.SERIES, strict=False)
    ]
    y = log_axis("Probability of being further off", max(total[-1] / 100, _LEAST), 1, dtick=1)
    return chart(traces, axis(f"Distance from the route ({unit})"), y, height=400)
