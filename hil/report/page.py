"""A page that leads with its verdict, and the blocks that follow. All text given is plain text."""

from collections.abc import Iterable, Sequence
from enum import Enum
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, NewType

from hil.judging.checks import Check
from hil.output.files import check_writable, write_text
from interfaces.extras import missing_extra
from interfaces.text import printable

Block = NewType("Block", str)  # HTML

_CAVEAT = "Minima is not certified. A probability is only as good as the profile or case behind it."
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2733; background: #fff;
       max-width: 1000px; margin: 24px auto; padding: 0 16px; overflow-wrap: anywhere }
h1 { font-size: 24px; line-height: 1.25; margin: 2px 0 6px }
h2 { font-size: 20px; margin: 36px 0 6px; padding-bottom: 4px; border-bottom: 1px solid #d5dbe1 }
h3 { font-size: 16px; margin: 22px 0 0 }
p { margin: 4px 0 }
.quiet { color: #566573 }
header { padding: 14px 20px; border-left: 8px solid; border-radius: 4px }
header.good { border-color: #1a7f4b; background: #ebf7f0 }
header.caution { border-color: #c77700; background: #fff6e5 }
header.bad { border-color: #c0262d; background: #fdeeee }
header.neutral { border-color: #566573; background: #f1f3f5 }
table { border-collapse: collapse; margin: 12px 0; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: 4px 22px 4px 0;
         border-bottom: 1px solid #e3e7eb; overflow-wrap: break-word }
td:not(:last-child) { white-space: nowrap }
.chart { break-inside: avoid }
footer { margin: 36px 0 }
"""
_DRAW = """
for (const data of document.querySelectorAll("script.figure")) {
  const figure = JSON.parse(data.textContent);
  Plotly.newPlot(data.previousElementSibling, figure.data, figure.layout,
                 {responsive: true, displayModeBar: false});
}
"""


class Tone(Enum):
    GOOD = "good"
    CAUTION = "caution"
    BAD = "bad"
    NEUTRAL = "neutral"


class Verdict(NamedTuple):
    tone: Tone
    headline: str
    lines: Sequence[str] = ()


def check_report(path: Path) -> None:
    """Call it before the work that is to be reported."""
    if find_spec("plotly") is None:
        raise missing_extra("a report", "report")
    check_writable(path, ".html", ".htm")


def write_report(path: Path, title: str, verdict: Verdict, blocks: Iterable[Block]) -> None:
    from plotly.offline import get_plotlyjs

    lines = "".join(f"<p>{plain(line)}</p>" for line in verdict.lines)
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Minima: {plain(title)}</title><style>{_STYLE}</style></head><body>",
        f'<header class="{verdict.tone.value}"><p class="quiet">Minima · {plain(title)}</p>',
        f"<h1>{plain(verdict.headline)}</h1>{lines}</header>",
        *blocks,
        f'<footer class="quiet">{_CAVEAT}</footer>',
        f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script></body></html>\n",
    ]
    write_text(path, "\n".join(parts))


def plain(words: object) -> str:
    """Words that neither a browser nor Plotly will take for markup."""
    return escape(printable(str(words)), quote=False)


def heading(words: str) -> Block:
    return Block(f"<h2>{plain(words)}</h2>")


def paragraph(words: str) -> Block:
    return Block(f"<p>{plain(words)}</p>")


def caption(title: str, explanation: str) -> Block:
    return Block(f'<h3>{plain(title)}</h3><p class="quiet">{plain(explanation)}</p>')


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Block:
    def row(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{plain(cell)}</{tag}>' for cell in cells)}</tr>"

    return Block(f"<table>{row('th', header)}{''.join(row('td', each) for each in rows)}</table>")


def check_table(checks: Sequence[Check]) -> list[Block]:
    rows = [(name, "pass" if passed else "FAIL", detail) for name, passed, detail in checks]
    return [table(("Check", "Result", "Detail"), rows)] if checks else []
