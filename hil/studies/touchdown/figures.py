"""The charts of a touchdown study: the exceedance curve of each limit."""

from collections.abc import Iterator

from hil.report import charts
from hil.report.page import Block, caption, heading
from hil.studies.touchdown.case import TouchdownCase
from hil.studies.touchdown.study import Row, Study


def figures(study: Study) -> Iterator[Block]:
    yield heading("Exceedance curves")
    for row in study.rows:
        criterion = row.criterion
        limit = criterion.show(criterion.level(study.case.limits))
        verdict = row.verdict(study.case.target)
        yield caption(criterion.title, f"The limit is {limit}: {verdict}.")
        yield _chart(row, study.case)


def _chart(row: Row, case: TouchdownCase) -> Block:
    criterion, level = row.criterion, row.criterion.level(case.limits)

    def shown(severity: float) -> float:
        return criterion.value(severity) / criterion.unit

    values = [shown(point.severity) for point in row.curve]
    traces = [charts.line("Subset simulation", values, [p.probability for p in row.curve])]
    for side in (-2, 2):
        edge = [max(p.probability + side * p.error, case.target / 1000) for p in row.curve]
        line = charts.line("Two standard errors", values, edge, charts.SKY, width=1)
        traces.append(line | {"showlegend": side > 0})
    checks = [(row.at_target.severity, row.check_at_target), (level, row.check_at_limit)]
    x, y = zip(*((shown(at), check.probability) for at, check in checks if check), strict=True)
    traces.append(charts.points("Importance sampling", x, y, charts.RED, size=9))
    target = charts.limit("Target", y=case.target)
    target["line"] |= {"dash": "dot", "color": charts.GREY}
    worse = "less" if criterion.signs[0] < 0 else "more"
    return charts.chart(
        traces,
        charts.axis(f"{criterion.quantity} ({criterion.symbol.strip()})"),
        charts.log_axis(f"Chance of this or {worse}", case.target / 20, 2, dtick=1),
        shapes=[charts.limit("Limit", x=shown(level)), target],
    )
