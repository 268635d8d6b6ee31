"""A sensor study in words, tables and JSON."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from avionics.units import FOOT
from hil.report.page import Tone, Verdict
from hil.studies.findings import Findings, Table
from hil.studies.limits import Limit
from hil.studies.sensor.case import SensorCase
from hil.studies.sensor.study import PARAMETERS, Result


class Hazard(NamedTuple):
    key: str
    words: str
    unit: str
    size: float


HAZARDS = (
    Hazard("tau", "Modified tau", "s", 1),
    Hazard("miss", "Miss distance", "ft", FOOT),
    Hazard("vertical", "Vertical separation", "ft", FOOT),
)
_LEAST_RISK = 1e-20
_IDEAL = (
    "This is the best that the radar can do: straight paths, no missed scans, no limit to its "
    "view, and errors that are independent from scan to scan. Add the own ship's attitude error to "
    "the angles yourself. σ is interpolated between scans, which gains up to one interval."
)


def findings_of(
    case: SensorCase, results: Sequence[Result], limits: Mapping[str, Limit]
) -> Findings:
    tables = [_times(results), _loosest(case, limits), _requirements(results)]
    if pairs := [each for each in results if each.confusion is not None]:
        tables.insert(1, _pairs(pairs))
    data = {
        "case": case.name,
        "passed": all(each.passed for each in results),
        "time_at_limit_s": _latest(results),
        "radar": case.radar.model_dump(),
        "loosest": {name: limit.as_map() for name, limit in limits.items()},
        "encounters": {each.encounter.name: _as_map(each) for each in results},
    }
    return Findings(f"sensor study of {case.name}", _verdict(case, results), tables, [_IDEAL], data)


def _verdict(case: SensorCase, results: Sequence[Result]) -> Verdict:
    failed = sum(not each.passed for each in results)
    where = f"{failed} of {len(results)} encounters"
    if len(results) > 1 and failed in (0, len(results)):
        where = "both encounters" if len(results) == 2 else f"all {len(results)} encounters"
    elif len(results) == 1:
        where = f"the {results[0].encounter.name} encounter"
    budget = case.budget
    lines = [
        _hardest(max(results, key=lambda each: each.excess)),
        f"The budgets are {budget.integrity:g} for a missed alert and {budget.continuity:g} for a "
        f"false one, with thresholds widened by at most {budget.margin * 100:g} %.",
    ]
    if not any(each.encounter.vertical for each in results):
        lines.append("Height was not judged: for that, use --encounter 3d.")
    tone, word = (Tone.BAD, "fails") if failed else (Tone.GOOD, "passes")
    return Verdict(tone, f"The radar {word} in {where}", lines)


def _hardest(result: Result) -> str:
    start, deadline = f"The hardest is {result.encounter.name}:", f"{result.deadline:.1f} s"
    if not len(result.to_go) or result.to_go[0] < result.deadline:
        return f"{start} the intruder is still out of range {deadline} before the closest approach."
    if result.to_go[-1] > result.deadline:
        return f"{start} no scan falls in the last {deadline} before the closest approach."
    if (result.confusion or 0.0) > result.integrity:
        return f"{start} the risk of confusing the two intruders is over the whole budget."
    worst = int(result.ratios.argmax())
    return (
        f"{start} {deadline} before the closest approach, the σ of "
        f"{HAZARDS[worst].words.lower()} is {result.ratios[worst]:,.2f} times its limit."
    )


def _times(results: Sequence[Result]) -> Table:
    size = max(len(each.limits) for each in results)
    rows = []
    for each in results:
        times = ["never" if time is None else f"{time:.2f} s" for time in each.times]
        cells = [*times, "not judged"][:size]
        verdict = "pass" if each.passed else "FAIL"
        rows.append((each.encounter.name, *cells, f"{each.deadline:.1f} s", verdict))
    header = ("Encounter", *(each.words for each in HAZARDS[:size]), "Needed by", "Result")
    explanation = "In seconds before the closest approach, so more is better."
    return Table("When each σ falls to its limit", explanation, header, rows)


def _pairs(results: Sequence[Result]) -> Table:
    rows = [
        (each.encounter.name, f"{max(each.confusion or 0, _LEAST_RISK):.2g}", f"{each.integrity:g}")
        for each in results
    ]
    explanation = "The chance that a track ever takes the other's detection comes off the budget."
    return Table("Two intruders", explanation, ("Encounter", "At most", "Budget"), rows)


def _loosest(case: SensorCase, limits: Mapping[str, Limit]) -> Table:
    rows = [
        (each.words, each.show(getattr(case.radar, name)), limits[name].describe(each.show))
        for name, each in PARAMETERS.items()
        if name in limits
    ]
    explanation = (
        "One figure at a time, with the others as given. They cannot all be taken at once."
    )
    return Table("The loosest radar that passes", explanation, ("Figure", "Given", "Loosest"), rows)


def _requirements(results: Sequence[Result]) -> Table:
    kinds = {f"{2 + each.encounter.vertical}-D": each.limits for each in reversed(results)}
    rows = [
        (kind, ", ".join(f"{h.words.lower()} {v / h.size:.3g} {h.unit}" for h, v in pairs))
        for kind, limits in sorted(kinds.items())
        for pairs in [zip(HAZARDS, limits, strict=False)]
    ]
    explanation = "The largest σ at which an alert keeps both budgets."
    return Table("Operational limits", explanation, ("Encounters", "Limits"), rows)


def _latest(results: Sequence[Result]) -> dict[str, float | None]:
    latest: dict[str, float | None] = {}
    for result in results:
        for hazard, time in zip(HAZARDS, result.times, strict=False):
            before = latest.get(hazard.key, time)
            latest[hazard.key] = None if time is None or before is None else min(time, before)
    return latest


def _as_map(result: Result) -> dict[str, Any]:
    def keyed(values: Sequence[object]) -> dict[str, object]:
        return {hazard.key: value for hazard, value in zip(HAZARDS, values, strict=False)}

    return {
        "passed": result.passed,
        "time_at_limit_s": keyed(result.times),
        "needed_by_s": result.deadline,
        "sigma_limit": keyed(result.limits.tolist()),
        "misassociation_upper": result.confusion,
        "time_to_closest_s": result.to_go.tolist(),
        "sigma": keyed(result.sigmas.T.tolist()),
    }
