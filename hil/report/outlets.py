"""Where a command's results go: the terminal, a report and JUnit XML."""

import json
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hil.judging.checks import Check, all_passed
from hil.output.files import check_writable
from hil.output.printer import Printer
from hil.report.junit import write_junit
from hil.report.page import check_report
from interfaces.bus.messages import VERSION


class Outlets:
    """Make it before the work, which a file that cannot be written would waste."""

    def __init__(self, as_json: bool, report: Path | None, junit: Path | None = None) -> None:
        if report:
            check_report(report)
        if junit:
            check_writable(junit, ".xml")
        self.as_json, self.report, self._junit = as_json, report, junit
        self.printer = Printer(as_json=as_json)
        self._began = time.monotonic()

    def conclude(self, suite: str, lines: Sequence[str], checks: Sequence[Check]) -> bool:
        """Whether every check passed. Call it once any report is written."""
        self.printer.conclude([*lines, *(check.line() for check in checks)])
        if self._junit:
            write_junit(self._junit, suite, checks, time.monotonic() - self._began)
        for path in filter(None, (self.report, self._junit)):
            self.printer.notice(f"Wrote {path}.")
        return all_passed(checks)

    def print_verdict(self, now: float, checks: Sequence[Check], **fields: Any) -> None:
        """The last line of a stream of JSON messages."""
        if self.as_json:
            head = {"topic": "verdict", "version": VERSION, "time": now}
            results = {"passed": all_passed(checks), "checks": [c._asdict() for c in checks]}
            print(json.dumps(head | results | fields))
