"""Expectations as checks that pass or fail."""

from collections.abc import Sequence
from typing import NamedTuple

from hil.judging.verdict import Tally
from hil.sim.scenario import Expectations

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
