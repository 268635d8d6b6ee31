"""A landing study in words, tables and JSON."""

from dataclasses import asdict
from functools import partial
from typing import Any

from avionics.units import HOUR
from hil.report.page import Tone, Verdict
from hil.studies.findings import Findings, Table
from hil.studies.landing.case import DISTANCES, LandingCase, Monitor, Sweep
from hil.studies.landing.monitoring import allowed_miss, budget_limits, budget_of
from hil.studies.landing.study import Row, Study
from hil.studies.limits import Limit, Outcome

PARAMETERS = {
    "aim_point": "Aim point",
    "decision_height": "Decision height",
    "gps_drift": "GPS drift",
    "altimeter_drift": "Altimeter drift",
    "wind_shear": "Wind shear",
}
_BUDGET_UNITS = {"failure_rate": (1 / HOUR, " /h"), "miss": (1.0, ""), "alert_time": (1.0, " s")}


def findings_of(study: Study) -> Findings:
    case = study.case
    tables = [_limits(study), _steering(study), _detection(study), _budgets(case), _slack(case)]
    data = {
        "case": case.name,
        "profile": case.profile,
        "target": case.target,
        "limits": [_row_map(row, case.target) for row in study.rows],
        "steering": {name: asdict(each) for name, each in study.steering.items()},
        "monitors": [_monitor_map(each, case) for each in case.monitors],
    }
    notes = [note for row in study.rows if (note := _note(row, case.target))]
    title = f"landing study of {case.profile}, case {case.name}"
    return Findings(title, _verdict(study), [t for t in tables if t.rows], notes, data)


def _condition(sweep: Sweep) -> str:
    parts = ["engine failure"] * sweep.engine_failure
    if sweep.turbulence != 1:
        parts.append(f"turbulence × {sweep.turbulence:g}" if sweep.turbulence else "no turbulence")
    return ", ".join(parts)


def name_of(sweep: Sweep) -> str:
    return ", ".join(filter(None, (sweep.sensors, _condition(sweep))))


def _show(sweep: Sweep, value: float) -> str:
    if sweep.parameter in DISTANCES:
        return f"{value:.{0 if value >= 100 else 1}f} m"
    return f"{value:.3g}" + (" /s" if sweep.parameter == "wind_shear" else "")


def _verdict(study: Study) -> Verdict:
    case, count = study.case, len(study.rows)
    unmet = sum(row.limit.outcome is Outcome.NONE_PASSES for row in study.rows)
    weak = [m.name for m in case.monitors if budget_of(m, case.exposure).unmitigated > case.target]
    lines = ["An accident is landing short, or touching the ground in a go-around."]
    lines += [f"Over the monitoring budget: {', '.join(weak)}."] * bool(weak)
    if unmet:
        headline = f"No value meets a risk of {case.target:g} in {unmet} of {count} sweeps."
        return Verdict(Tone.BAD, headline, lines)
    headline = f"A risk of {case.target:g} can be met in every sweep, within these limits."
    return Verdict(Tone.CAUTION if weak else Tone.GOOD, headline, lines)


def _limits(study: Study) -> Table:
    compared = any(row.sweep.published for row in study.rows)
    rows = []
    for row in study.rows:
        sweep, limit = row.sweep, row.limit
        side = "at least " if sweep.parameter in DISTANCES else "at most "
        found = side * (limit.value is not None) + limit.describe(partial(_show, sweep))
        condition = _condition(sweep) or "nominal" * (sweep.parameter in DISTANCES)
        cells = [sweep.sensors, condition, PARAMETERS[sweep.parameter], found]
        rows.append(cells + _comparison(sweep, limit) * compared)
    return Table(
        "Limits",
        "Where the six-sigma upper bound on the risk, given the failure, crosses the target. "
        f"Drifts and shear are for each metre flown, aiming {study.case.aim_point:g} m past the "
        "threshold.",
        ["Sensors", "Condition", "Parameter", "Limit", *["Published", "Ratio"] * compared],
        rows,
    )


def _comparison(sweep: Sweep, limit: Limit) -> list[str]:
    if sweep.published is None:
        return ["", ""]
    ratio = "" if limit.value is None else f"{limit.value / sweep.published:.2f}"
    return [_show(sweep, sweep.published), ratio]


def _steering(study: Study) -> Table:
    rows = [
        (
            name,
            f"{each.track_sigma:.2f} m",
            f"{each.height_sigma:.2f} m"
            + (f"; altimeter {each.altimeter_sigma:.2f} m" if each.altimeter_sigma else ""),
            f"{each.gps_share:.0%}",
            f"{each.altimeter_share:.0%}" if study.case.sensor_set(name).altimeter else "",
        )
        for name, each in study.steering.items()
    ]
    return Table(
        "Navigation after the arrival",
        f"The error of the autopilot's position at {study.case.start_height:.0f} m, and how much "
        "of a sensor's drift enters its estimate by touchdown.",
        ("Sensors", "Track σ", "Height σ", "GPS drift", "Altimeter drift"),
        rows,
    )


def _detection(study: Study) -> Table:
    def miss(chance: float) -> str:
        return "no monitor needed" if chance == 1 else f"{chance:.1e}"

    rows = [
        (
            row.sweep.sensors,
            PARAMETERS[row.sweep.parameter],
            f"{needed.risk_given_failure:.1e}",
            f"{needed.cut_off_risk:.1e}",
            miss(needed.missed_detection_given_failure),
            miss(needed.missed_detection),
        )
        for row in study.rows
        if (needed := row.detection)
    ]
    return Table(
        "Missed detection",
        "The unmonitored risk over the profile's sizes of each failure, by Kendall's Eq 4.5 and "
        "by his coarser Eq 4.6. Then how often a monitor may miss it, if it is certain to happen "
        "and if it comes at the profile's rate. That rate counts only onsets within the exposure; "
        "a drift that began earlier needs a monitor too.",
        ("Sensors", "Failure", "Risk", "Coarse", "If certain", "At its rate"),
        rows,
    )


def _budgets(case: LandingCase) -> Table:
    rows = []
    for monitor in case.monitors:
        budget = budget_of(monitor, case.exposure)
        result = "pass" if budget.unmitigated <= case.target else "FAIL"
        chances = (f"{each:.2e}" for each in (budget.miss, budget.unmitigated))
        rate = f"{monitor.failure_rate * HOUR:.2g} /h"
        rows.append((monitor.name, rate, f"{budget.alert_time:.3g} s", *chances, result))
    return Table(
        "Equipment monitoring",
        "The chance of a failure that is missed, not yet announced, or yet to come within "
        f"{case.exposure:g} s, against the target.",
        ("Monitor", "Failure rate", "Alert time", "Miss", "Unmitigated", "Result"),
        rows,
    )


def _slack(case: LandingCase) -> Table:
    rows = []
    for monitor in case.monitors:
        for term, limit in budget_limits(monitor, case.exposure, case.target).items():
            words = limit.describe(partial(_show_term, term))
            rows.append((monitor.name, term.replace("_", " ").capitalize(), words))
    explanation = "The most that each term may be, with the other two as they are."
    return Table("Monitoring budget", explanation, ("Monitor", "Term", "Limit"), rows)


def _show_term(term: str, value: float) -> str:
    unit, symbol = _BUDGET_UNITS[term]
    return f"{value / unit:.3g}{symbol}"


def _note(row: Row, target: float) -> str:
    """What stands between the reader and the limit, if anything does."""
    sweep, limit = row.sweep, row.limit
    name = f"{PARAMETERS[sweep.parameter]} with {name_of(sweep)}"
    if any(not p.trusted and p.probability <= target < p.upper for p in row.points):
        return f"{name}: some values look safe but could not be shown so, and count as unsafe."
    if limit.outcome is Outcome.NONE_PASSES:
        closest = next(point for point in row.points if point.value == limit.closest)
        return f"{name}: the bound at {_show(sweep, closest.value)} is still {closest.upper:.1e}."
    return f"{name}: widen its range to find the limit." * (limit.outcome is Outcome.ALL_PASS)


def _row_map(row: Row, target: float) -> dict[str, Any]:
    curve = [point._asdict() for point in row.points]
    if row.detection:
        curve = [p | {"missed_detection": allowed_miss(p["upper"], target)} for p in curve]
    return {
        **row.sweep.model_dump(exclude={"range"}),
        **row.limit.as_map(),
        "curve": curve,
        "detection": row.detection and row.detection._asdict(),
    }


def _monitor_map(monitor: Monitor, case: LandingCase) -> dict[str, Any]:
    budget = budget_of(monitor, case.exposure)
    limits = budget_limits(monitor, case.exposure, case.target)
    return {
        "name": monitor.name,
        **budget._asdict(),
        "passed": budget.unmitigated <= case.target,
        "limits": {term: limit.as_map() for term, limit in limits.items()},
    }
