"""The report of a campaign."""

from collections import Counter
from itertools import islice
from pathlib import Path

from hil.campaign.definition import Draws
from hil.campaign.results import Counts, ratio_tables, regret, score_table
from hil.campaign.shares import Share
from hil.judging.checks import all_passed
from hil.report import charts
from hil.report.charts import Spec, axis, chart, points
from hil.report.page import Block, Tone, Verdict, caption, check_table, plain, table, write_report

_MOST_REGRETS = 20
_ROW_HEIGHT, _MARGINS = 54, 90  # pixels


def write_campaign_report(path: Path, draws: Draws, counts: Counts, hint: str) -> None:
    """`hint` says how to fly one run again."""
    campaign, checks = draws.campaign, counts.checks(draws.campaign)
    heading, *figures = score_table(campaign, counts)
    blocks = [
        *check_table(checks),
        caption("Score", "In brackets are 95 % intervals."),
        table(heading, figures),
        *(table(rows[0], rows[1:]) for rows in ratio_tables(campaign, counts)),
        *_cases(draws, counts),
        *_heights(counts),
        *_accidents(counts),
        *_regrets(counts, hint),
    ]
    tone = (Tone.GOOD if all_passed(checks) else Tone.BAD) if checks else Tone.NEUTRAL
    lines = [campaign.description, draws.setting()]
    verdict = Verdict(tone, _headline(draws, counts), lines)
    write_report(path, f"campaign {campaign.name}", verdict, blocks)


def _headline(draws: Draws, counts: Counts) -> str:
    campaign, checks = draws.campaign, counts.checks(draws.campaign)
    words = f"Accidents in {len(counts.results)} {campaign.kind}: {counts.without.count} without"
    words += f" Minima, {counts.with_minima.count} with."
    if campaign.kind == "approaches":
        gate = counts.baseline
        words += f" Needless alarms: {counts.needless_alarms.count}. The simple gate leaves"
        words += f" {gate.with_minima.count}, with {gate.needless_alarms.count} needless alarms."
    return f"{'Passed' if all_passed(checks) else 'Failed'}. {words}" if checks else words


def _cases(draws: Draws, counts: Counts) -> list[Block]:
    cases = counts.by_case()
    parts = cases.values()
    series = [
        ("Accidents without Minima", charts.GREY, [part.without for part in parts]),
        ("Accidents with Minima", charts.RED, [part.with_minima for part in parts]),
    ]
    if draws.campaign.kind == "approaches":
        series += [
            ("Accidents with the gate", charts.INK, [p.baseline.with_minima for p in parts]),
            ("Needless alarms", charts.BLUE, [part.needless_alarms for part in parts]),
        ]
    traces = [_shares(*each, shift=(n - 1.5) / 5) for n, each in enumerate(series)]
    labels = [plain(f"{case} ({len(part.results)})") for case, part in cases.items()]
    rows = axis("", tickvals=list(range(len(cases))), ticktext=labels, showgrid=False)
    rows["ticklabelstandoff"] = 12
    rows["range"] = [len(cases) - 0.5, -0.5]
    height = _MARGINS + _ROW_HEIGHT * max(len(cases), 2)
    return [
        caption("By case", "Each with its number of runs, and with 95 % intervals."),
        chart(traces, axis("Share of the runs (%)", rangemode="tozero"), rows, height=height),
    ]


def _shares(name: str, colour: str, shares: list[Share], shift: float) -> Spec:
    values = [100 * (share.value or 0) for share in shares]
    ends = [(100 * share.interval[0], 100 * share.interval[1]) for share in shares]
    bars = {
        "array": [high - value for value, (_, high) in zip(values, ends, strict=True)],
        "arrayminus": [value - low for value, (low, _) in zip(values, ends, strict=True)],
        "width": 0,
    }
    trace = points(name, values, [row + shift for row in range(len(shares))], colour, size=9)
    hover = {"text": list(map(str, shares)), "hoverinfo": "text"}
    return trace | hover | {"error_x": bars, "cliponaxis": False}


def _heights(counts: Counts) -> list[Block]:
    told = [r for r in counts.results if r["went_around"] and r["height"] is not None]
    groups = (
        (
            "Prevented an accident",
            charts.GREEN,
            [r for r in told if r["without"] and not r["with"]],
        ),
        ("Needless", charts.BLUE, [r for r in told if not (r["without"] or r["with"])]),
        ("Ended in an accident", charts.RED, [r for r in told if r["with"]]),
    )
    traces = [
        {"type": "histogram", "name": name, "x": [r["height"] for r in runs]}
        | {"marker": {"color": colour}}
        for name, colour, runs in groups
    ]
    height = axis("True height (m)", rangemode="tozero")
    blocks = [
        caption("Go-arounds", "The height at which each was advised."),
        chart(traces, height, axis("Runs"), barmode="stack", bargap=0.08, height=260),
    ]
    return blocks if told else []


def _accidents(counts: Counts) -> list[Block]:
    without, with_it = (Counter(r[key] for r in counts.results) for key in ("without", "with"))
    kinds = [kind for kind, _ in (without + with_it).most_common() if kind]
    rows = [(kind, without[kind], with_it[kind]) for kind in kinds]
    blocks = [
        caption("Accidents", "By the limit that was broken."),
        table(("Kind", "Without Minima", "With Minima"), rows),
    ]
    return blocks if rows else []


def _regrets(counts: Counts, hint: str) -> list[Block]:
    total = sum(1 for _ in counts.regrets())
    rows = [(r["run"], r["case"], regret(r)) for r in islice(counts.regrets(), _MOST_REGRETS)]
    which = "Those" if len(rows) == total else f"{len(rows)} of the {total}"
    words = f"{which} that went wrong with Minima, accidents first. {hint}"
    blocks = [caption("Runs to look at", words), table(("Run", "Case", "What happened"), rows)]
    return blocks if rows else []
