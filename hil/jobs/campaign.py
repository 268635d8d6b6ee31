"""`minima hil campaign`."""

import json
import shlex
from collections.abc import Iterator
from functools import partial
from itertools import islice

from hil.batch.executor import Batch, Executor
from hil.campaign.definition import Draws
from hil.campaign.report import write_campaign_report
from hil.campaign.results import Counts, as_json, ratio_tables, regret, score_table
from hil.campaign.runs import run_once
from hil.report.outlets import Outlets

_MOST_REGRETS = 5


def run_campaign(
    name: str, draws: Draws, runs: int | None, executor: Executor, outlets: Outlets
) -> bool:
    campaign = draws.campaign
    draws.check()
    batch = Batch(partial(run_once, draws), runs or campaign.runs, draws.identity(), campaign.name)
    counts, hint = Counts(executor.run(batch)), _hint(name, draws)
    if outlets.as_json:
        print(json.dumps(as_json(draws, counts)))
    if outlets.report:
        write_campaign_report(outlets.report, draws, counts, hint)
    lines = list(_lines(draws, counts, hint))
    return outlets.conclude(campaign.name, lines, counts.checks(campaign))


def _hint(name: str, draws: Draws) -> str:
    options = {"seed": draws.seed, **draws.changes}
    if draws.binary:
        options["firmware"] = draws.binary.path
    words = [word for key, value in options.items() for word in (f"--{key}", str(value))]
    command = shlex.join(["minima", "hil", "fly", name, *words])
    can_be_flown = draws.campaign.kind == "approaches" and not draws.calibrated_on
    return f"To see one: {command} --run N" if can_be_flown else ""


def _lines(draws: Draws, counts: Counts, hint: str) -> Iterator[str]:
    yield f"{draws.setting()} In brackets are 95 % intervals."
    yield from _aligned(score_table(draws.campaign, counts))
    if len(cases := counts.by_case()) > 1:
        yield ""
        yield from _aligned(list(_case_rows(cases, draws.campaign.kind == "approaches")))
    for rows in ratio_tables(draws.campaign, counts):
        yield ""
        yield from _aligned(rows)
    yield ""
    regrets = list(islice(counts.regrets(), _MOST_REGRETS))
    yield from (f"Run {result['run']} ({result['case']}): {regret(result)}." for result in regrets)
    if regrets and hint:
        yield hint


def _case_rows(cases: dict[str, Counts], with_gate: bool) -> Iterator[tuple[str, ...]]:
    of_gate = ("gate left", "needless") if with_gate else ()
    yield ("Case", "runs", "accidents", "left", "needless", *of_gate)
    for case, part in cases.items():
        shares = [part.without, part.with_minima, part.needless_alarms]
        if with_gate:
            shares += [part.baseline.with_minima, part.baseline.needless_alarms]
        yield (case, str(len(part.results)), *(str(share.count) for share in shares))


def _aligned(rows: list[tuple[str, ...]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "".join(
            f"  {cell:<{width}}" for cell, width in zip(row, widths, strict=True)
        ).rstrip()
