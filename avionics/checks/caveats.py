"""What the outputs must own up to: late telemetry, a wrong profile, a landing not assessed."""

from dataclasses import replace

from avionics.checks.profile import ProfileCheck
from avionics.checks.telemetry import Lapse
from avionics.decision import Advisory, LandingReport
from avionics.navigation import NavigationReport
from avionics.traffic import Surveillance, TrafficReport

_ADVICE_OUTLIVES = 6.0  # s of silence, after which even a go-around is advice about the past


def landing_caveats(
    report: LandingReport, lapse: Lapse | None, not_assessed: str | None
) -> LandingReport:
    if report.advisory is Advisory.IDLE and not_assessed:
        reason = f"not assessed: {not_assessed}"
        report = replace(report, reason=reason, not_assessed=not_assessed)
    if lapse is None:
        return report
    if report.advisory is Advisory.IDLE:
        if lapse.silence:  # where the aircraft is, nobody knows
            report = replace(report, reason=lapse.words)
    elif report.advisory is Advisory.CONTINUE or lapse.silence > _ADVICE_OUTLIVES:
        report = LandingReport(
            report.time,
            Advisory.UNAVAILABLE,
            lapse.words,
            report.valid_until,
            report.approach,
            risk_upper=1.0,
            go_around_risk_upper=1.0,
            go_around_now_risk_upper=1.0,
        )
    if lapse.silence:
        report = replace(report, height=None, distance=None)
    reason = report.reason if lapse.words in report.reason else f"{report.reason}; {lapse.words}"
    return replace(report, reason=reason, telemetry=lapse.words)


def profile_caveats(report: LandingReport, check: ProfileCheck) -> LandingReport:
    """With another aircraft's profile nothing is shown safe, but an alarm still stands."""
    notes, foreign = check.notes, check.foreign
    report = replace(report, profile_notes=notes, wrong_profile=foreign) if notes else report
    if foreign is None or report.advisory is Advisory.IDLE:
        return report
    if report.advisory is Advisory.CONTINUE:
        report = replace(report, advisory=Advisory.UNAVAILABLE, reason=foreign, committed=False)
    else:
        report = replace(report, reason=f"{report.reason}; {foreign}")
    return replace(
        report,
        risk=None,
        risk_upper=1.0,
        go_around_risk=None,
        go_around_risk_upper=1.0,
        go_around_now_risk_upper=1.0,
        go_around_likely=False,
        go_around_height=None,
    )


def navigation_caveats(report: NavigationReport, lapse: Lapse | None) -> NavigationReport:
    return report if lapse is None else replace(report, unavailable=lapse.words)


def traffic_caveats(report: TrafficReport, lapse: Lapse | None) -> TrafficReport:
    """Alerts stand, since they look half a minute ahead. Guidance needs the own ship's course."""
    if lapse is None:
        return report
    blind = lapse.silence or report.status is Surveillance.UNAVAILABLE
    return replace(
        report,
        status=Surveillance.UNAVAILABLE if blind else Surveillance.DEGRADED,
        reason="; ".join(filter(None, (lapse.words, report.reason))),
        guidance=None,
    )
