"""Checks as JUnit XML, for a CI server."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from hil.judging.checks import Check
from hil.output.files import write_text
from interfaces.text import printable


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
    text = ElementTree.tostring(root, encoding="unicode")
    write_text(path, f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n')
