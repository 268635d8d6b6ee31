"""A route study in words, tables and JSON."""

from typing import Any

from avionics.units import NAUTICAL_MILE
from hil.report.page import Tone, Verdict
from hil.studies.findings import Findings, Table
from hil.studies.limits import Outcome
from hil.studies.route.case import RouteCase
from hil.studies.route.fleet import Surveillance
from hil.studies.route.study import Study, overlap

SURVEILLANCE = {
    Surveillance.NO_REPORTS: "No reports",
    Surveillance.POSITION_REPORTS: "Position reports",
    Surveillance.FAILURE_REPORTS: "Position and failure reports",
    Surveillance.DEGRADATION_REPORTS: "Position, failure and degradation reports",
}
_METRES_UP_TO = 5 * NAUTICAL_MILE
_TINY = 1e-15
_ASSUMED = "Nothing here was calibrated from counts: every rate is an assumption of the case."
_TRUSTED = (
    "Position reports are taken to end every wrong route, and an aircraft that reports a fault to "
    "leave the routes safely. Overlap is across the track only: it is not a collision rate."
)


def unit_of(case: RouteCase) -> tuple[str, float]:
    return ("NM", NAUTICAL_MILE) if case.spacing > _METRES_UP_TO else ("m", 1.0)


def far_off(case: RouteCase) -> float:
    return case.observed.beyond if case.observed else case.spacing / 2


def findings_of(study: Study) -> Findings:
    case = study.today.case
    unit, size = unit_of(case)

    def show(length: float) -> str:
        return f"{length / size:,.1f} {unit}"

    data = _as_map(study)
    rows = [
        (
            SURVEILLANCE[each],
            f"{overlap(study.planned, each, case.spacing):.2e}",
            found.describe(show),
        )
        for each, found in study.spacings.items()
    ]
    spacings = Table(
        "Spacing" + (" for the planned fleet" if case.planned else ""),
        f"The least at which the probability of overlap is within {study.target:.2e}.",
        ("Surveillance", f"Overlap at {show(case.spacing)}", "Spacing"),
        rows,
    )
    lines = [
        f"Today, with no reports, {data['encroachment']:.2e} of flights end over "
        f"{show(far_off(case))} off the route, and two aircraft {show(case.spacing)} apart overlap "
        f"with probability {data['overlap']:.2e}.",
    ]
    if not study.today.factors:
        lines.append(_ASSUMED)
    best = study.spacings[Surveillance.DEGRADATION_REPORTS]
    safe = "meet the target" if case.target else f"are as safe as {show(case.spacing)} today"
    headline = {
        Outcome.FOUND: f"With full reports, routes {show(best.closest)} apart {safe}",
        Outcome.ALL_PASS: f"With full reports, all spacings tried {safe}",
        Outcome.NONE_PASSES: "No spacing tried meets the target, even with full reports",
    }[best.outcome]
    found = all(each.outcome is Outcome.FOUND for each in study.spacings.values())
    verdict = Verdict(Tone.NEUTRAL if found else Tone.CAUTION, headline, lines)
    tables = [spacings, _causes(data["causes"], show(far_off(case)), case)]
    return Findings(f"route study of {case.name}", verdict, tables, [_TRUSTED], data)


def cause_words(cause: str, case: RouteCase) -> str:
    words = cause.replace("_", " ")
    return f"{words}, no fault" if cause in case.fleet else words


def _causes(causes: dict[str, dict[str, Any]], beyond: str, case: RouteCase) -> Table:
    header = ["Cause", "Probability", f"And beyond {beyond}", "Expected", "Seen", "Factor"]
    rows = [
        [
            cause_words(cause, case),
            f"{each['probability']:.2e}",
            f"{each['encroachment']:.2e}" if each["encroachment"] > _TINY else f"under {_TINY}",
            f"{each['encroachment'] * (case.observed.flights if case.observed else 0):.1f}",
            "" if each["observed"] is None else f"{each['observed']:g}",
            "" if each["factor"] is None else f"{each['factor']:.3g}",
        ]
        for cause, each in causes.items()
    ]
    explanation, columns = "For one flight of today's fleet, with no reports.", 3
    if case.observed:
        explanation += (
            f" The counts are in {case.observed.flights:,.0f} flights. The factor is what the "
            "case's rate was multiplied by to explain them."
        )
        columns = len(header)
    return Table("Causes", explanation, header[:columns], [row[:columns] for row in rows])


def _as_map(study: Study) -> dict[str, Any]:
    today, case = study.today, study.today.case
    errors = today.errors(Surveillance.NO_REPORTS, case.spacing)
    causes = {
        cause: {
            "probability": float(part.weights.sum()),
            "encroachment": part.encroachment(far_off(case)),
            "observed": case.observed.counts.get(cause) if case.observed else None,
            "factor": today.factors.get(cause),
        }
        for cause, part in today.causes(Surveillance.NO_REPORTS, case.spacing).items()
        if part.weights.any()
    }
    spacings = {each.name.lower(): found for each, found in study.spacings.items()}
    return {
        "case": case.name,
        "calibrated": bool(today.factors),
        "encroachment_30nm": errors.encroachment(30 * NAUTICAL_MILE),
        "encroachment": errors.encroachment(far_off(case)),
        "encroachment_beyond_m": far_off(case),
        "overlap": overlap(today, Surveillance.NO_REPORTS, case.spacing),
        "target": study.target,
        "spacing_nm": {key: each.as_map(NAUTICAL_MILE)["value"] for key, each in spacings.items()},
        "spacing_m": {key: each.as_map() for key, each in spacings.items()},
        "causes": dict(sorted(causes.items(), key=lambda item: -(item[1]["encroachment"] or 0))),
    }
