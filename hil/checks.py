"""Expectations as checks that pass or fail, for people and for a CI server."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from hil.output.files import write_text
from hil.sim.scenario import Expectations
from hil.verdict import Tally
from interfaces.cli.text import printable

_NOT_OF_ADVICE = ("accident", "latency")


class Check(NamedTuple):
    name: str
    passed: bool
    detail: str

    def line(self) -> str:
        return f"{'PASS' if self.passed else 'FAIL'}  {self.name}: {self.detail}"


def all_passed(checks: Sequence[Check]) -> bool:
    return all(check.passed for check in checks)


def advice_checks(tally: Tally, expected: Expectations) -> list[Check]:
    """One for each expectation of what the processor says."""
    checks = []
    for name, wanted in expected:
        if wanted is not None and name not in _NOT_OF_ADVICE:
            misses = tally.misses(Expectations.model_validate({name: wanted}))
            detail = misses[0].partition(": ")[2] if misses else f"{wanted}, as expected"
            checks.append(Check(name, not misses, detail))
    return checks


def accident_checks(accident: str | None, expected: Expectations) -> list[Check]:
    if expected.accident is None:
        return []
    passed = expected.accident == (accident is not None)
    wanted = "one" if expected.accident else "none"
    return [Check("accident", passed, f"expected {wanted}, got {accident or 'none'}")]


def write_junit(path: Path, suite: str, checks: Sequence[Check], seconds: float) -> None:
    suite, failures = printable(suite), sum(not check.passed for check in checks)
    totals = {"tests": str(len(checks)), "failures": str(failures), "time": f"{seconds:.3f}"}
    root = ElementTree.Element("testsuites", totals)
    cases = ElementTree.SubElement(root, "testsuite", totals, name=suite, errors="0", skipped="0")
    for name, passed, detail in checks:
        case = ElementTree.SubElement(cases, "testcase", classname=suite, name=printable(name))
        if passed:
            ElementTree.SubElement(case, "system-out").text = printable(detail)
        else:
            ElementTree.SubElement(case, "failure", message=printable(detail))
    ElementTree.indent(root)
    write_text(path, f'<?xml version="1.0" encoding="utf-8"?>\n{_text(root)}\n')


def _text(element: ElementTree.Element) -> str:
    return ElementTree.tostring(element, encoding="unicode")
