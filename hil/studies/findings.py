"""What a study found, and its three forms: tables in a terminal, JSON, and a report."""

import json
import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import typer

from hil.output.columns import columns
from hil.report import page
from hil.report.page import Block, Verdict
from interfaces.text import printable

_FORMAT = 1
_WIDTH = 100  # columns, for prose


class Table(NamedTuple):
    title: str
    explanation: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Findings(NamedTuple):
    title: str  # "sensor study of my-radar"
    verdict: Verdict
    tables: Sequence[Table]
    notes: Sequence[str]
    data: dict[str, Any]  # for JSON, where a number that is not finite becomes null


def publish(
    findings: Findings,
    as_json: bool,
    report: Path | None,
    figures: Callable[[], Iterable[Block]] = tuple,
) -> None:
    """Call `page.check_report` before the work. `figures` follow the tables in a report."""
    if as_json:
        data = {"format": _FORMAT, **findings.data, "notes": findings.notes}
        typer.echo(json.dumps(_finite(data)))
    for line in findings.notes if as_json else _lines(findings):
        typer.echo(printable(line), err=as_json)
    if report:
        page.write_report(
            report, findings.title, findings.verdict, [*_blocks(findings), *figures()]
        )
        typer.echo(printable(f"Wrote {report}"), err=True)


def _lines(findings: Findings) -> Iterator[str]:
    for words in (findings.verdict.headline, *findings.verdict.lines):
        yield from textwrap.wrap(words, _WIDTH)
    for table in findings.tables:
        yield ""
        yield from textwrap.wrap(f"{table.title}. {table.explanation}", _WIDTH)
        yield from columns([table.header, *table.rows])
    if findings.notes:
        yield ""
    for note in findings.notes:
        yield from textwrap.wrap(note, _WIDTH)


def _blocks(findings: Findings) -> Iterator[Block]:
    for table in findings.tables:
        yield page.caption(table.title, table.explanation)
        yield page.table(table.header, table.rows)
    yield from map(page.paragraph, findings.notes)


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
