"""`minima replay` for a recording: what was said in flight, computed again if asked."""

from pathlib import Path

from hil.judging.checks import Check
from hil.replay.summary import Summary
from hil.report.flight import write_flight_report
from hil.report.outlets import Outlets
from hil.report.trace import Trace
from interfaces.errors import InputError
from interfaces.profiles import Profile
from interfaces.runtime.recording import Recording
from interfaces.runtime.verification import MismatchError, software_changes, verified_ticks

# Of the counters in `health`, those of input that was thrown away unread.
_DROPS = (
    "mavlink_bad_frames",
    "mavlink_unsigned_frames",
    "mavlink_bad_signatures",
    "mavlink_stale",
    "mavlink_invalid",
    "mavlink_over_rate",
    "mavlink_dropped_bytes",
    "bus_unreadable",
    "bus_over_rate",
    "inputs_not_finite",
    "inputs_from_the_future",
    "recorder_dropped_ticks",
)


def replay_recording(
    path: Path, *, verify: bool, as_json: bool, report: Path | None = None
) -> bool:
    """False if it was to be verified, and could not be."""
    recording = Recording(path)
    outlets, summary = Outlets(as_json, report), Summary()
    printer = outlets.printer
    trace = Trace(_profile(recording), computed_here=False) if report else None
    printer.notice(f"{path.name}: recorded by Minima from {recording.header.get('started')}.")
    counters: dict[str, int] = {}
    decisions, failure = 0, None
    try:
        for tick in verified_ticks(recording) if verify else recording.ticks():
            summary.add_inputs(tick.time, tick.inputs)
            for message in tick.messages:
                summary.add_message(message)
                if trace:
                    trace.add(message)
                printer.message(message, recording.fraction_read)
                decisions += message["topic"] in ("landing", "traffic")
                counters = message.get("counters", counters)
    except MismatchError as mismatch:
        failure = "; ".join([str(mismatch), *software_changes(recording)])
    if not decisions:
        failure = failure or "the recording holds no decision"
    for warning in recording.warnings:
        printer.notice(f"Warning: {warning}.")
    lines = summary.lines({name: counters.get(name, 0) for name in _DROPS})
    if verify and failure:
        lines.append(f"NOT VERIFIED: {failure}.")
    elif verify:
        lines.append(f"Verified: all {decisions} decisions were reproduced exactly.")
    if report and trace:
        checks = [Check("verification", not failure, lines[-1])] if verify else []
        write_flight_report(report, path.name, trace, lines, checks)
    outlets.conclude(path.name, lines, [])
    return not (verify and failure)


def _profile(recording: Recording) -> Profile:
    try:
        return Profile.model_validate_json(recording.header.get("profile", ""))
    except ValueError:
        raise InputError(f"{recording.path}: this version cannot read its profile") from None
