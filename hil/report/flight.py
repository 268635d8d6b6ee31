"""The report of a flight, whether replayed, simulated or flown against a live processor."""

from collections.abc import Sequence
from pathlib import Path

from hil.judging.checks import Check, all_passed
from hil.judging.verdict import ALERT_LEVELS
from hil.report.decision import decision_blocks
from hil.report.health import monitor_blocks, timing_blocks
from hil.report.landing import approach_blocks
from hil.report.page import Block, Tone, Verdict, check_table, heading, write_report
from hil.report.trace import Trace
from hil.report.traffic import traffic_blocks
from interfaces.bus.messages import Message


def write_flight_report(
    path: Path, title: str, trace: Trace, lines: Sequence[str], checks: Sequence[Check] = ()
) -> None:
    verdict = flight_verdict(trace, lines, checks)
    write_report(path, title, verdict, [*check_table(checks), *flight_blocks(trace)])


def flight_blocks(trace: Trace) -> list[Block]:
    blocks, approaches = [], trace.approaches()
    for number, messages in enumerate(approaches, 1):
        if len(approaches) > 1:
            blocks.append(heading(f"Approach {number}. {_advice(messages)[1]}"))
        blocks += approach_blocks(trace, messages)
    if len(approaches) > 1:
        blocks.append(heading("The whole flight"))
    blocks += traffic_blocks(trace) + decision_blocks(trace)
    return blocks + monitor_blocks(trace) + timing_blocks(trace)


def flight_verdict(trace: Trace, lines: Sequence[str], checks: Sequence[Check]) -> Verdict:
    approaches = trace.approaches()
    tone, headline = _advice([message for approach in approaches for message in approach])
    if len(approaches) > 1:
        alike = sum(_advice(approach)[0] is tone for approach in approaches)
        headline = f"{alike} of {len(approaches)} approaches. {headline}"
    levels = [track["level"] for report in trace.topics["traffic"] for track in report["tracks"]]
    if any(levels):
        alert = f"Traffic alerts, up to {ALERT_LEVELS[max(levels)]}."
        turns = (m["choice"] for m in trace.topics["decision"] if m["action"] == "MANOEUVRE")
        if turn := next(turns, None):
            alert += f" Advised: {turn}."
        headline = f"{headline} {alert}" if approaches else alert
        tone = tone if tone is Tone.BAD else Tone.CAUTION
    if not all_passed(checks):
        return Verdict(Tone.BAD, f"Not as expected. {headline}", lines)
    return Verdict(tone, headline, lines)


def _advice(messages: list[Message]) -> tuple[Tone, str]:
    """The gravest that was given."""
    for advisory, tone, words in (
        ("NO_SAFE_OPTION", Tone.BAD, "No safe option"),
        ("GO_AROUND", Tone.CAUTION, "Go around"),
    ):
        if first := next((m for m in messages if m["advisory"] == advisory), None):
            height = "" if first["height"] is None else f" at {first['height']:.0f} m"
            return tone, f"{words}{height}: {first['reason']}."
    if not messages:
        return Tone.NEUTRAL, "No approach was found."
    last = messages[-1]
    if all(message["advisory"] != "CONTINUE" for message in messages):
        return Tone.NEUTRAL, f"No advice: {last['reason']}."
    if last["advisory"] != "CONTINUE":
        return Tone.NEUTRAL, f"Continue at first, and then no advice: {last['reason']}."
    return Tone.GOOD, "Continue: no go-around was called for."
