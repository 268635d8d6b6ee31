"""A study's results, for people and for machines."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from avionics.ground import GroundVerdict
from avionics.units import HOUR
from hil.output.columns import columns
from hil.studies.ground.maps import Peak
from hil.studies.ground.sora import percent
from hil.studies.ground.study import LegRisk, Study

LEG_HEADER = ("Leg", "Time", "Share of the risk", "Fatalities per hour on it", "On unknown ground")

_FORMAT = 1
_PRINTED_LEGS = 5
_FORMULAS = {"rcc": "the Range Commanders Council's formula", "jarus": "JARUS's formula"}
_CAVEAT = "Minima is not certified, and these figures are only as good as the profile behind them."


def as_map(study: Study, peak: Peak, notes: Sequence[str]) -> dict[str, Any]:
    settings, risk = study.settings, study.collective
    return {
        "format": _FORMAT,
        "verdict": study.verdict.name,
        "threshold": settings.threshold,
        "fatalities_per_flight_hour": risk.risk,
        "fatalities_per_flight_hour_error": risk.error,
        "fatalities_per_flight_hour_upper": risk.upper,
        "fatalities_per_flight_hour_on_known_ground": risk.on_known_ground,
        "fatalities_per_flight": risk.risk * study.hours,
        "fatalities_per_flight_error": risk.error * study.hours,
        "individual_risk": {
            "per_flight": peak.risk,
            "per_flight_error": peak.error,
            "per_flight_hour": peak.risk / study.hours,
            "cell_m": peak.cell,
            "latitude_deg": peak.latitude_deg,
            "longitude_deg": peak.longitude_deg,
        },
        "failure_rate_per_hour": settings.failure_rate * HOUR,
        "crash_probability": study.crash_probability,
        "lethal_area_m2": float(study.crashes.area.mean()),
        "fatality_probability": _fatality(study),
        "duration_s": study.route.duration,
        "length_m": study.route.length,
        "descents": len(study.risks),
        "no_data_share": study.no_data_share,
        "off_map_share": study.off_map_share,
        "sora": {
            "intrinsic_class": study.sora.intrinsic_class,
            "density_per_km2": study.sora.density,
            "unknown_share": study.sora.unknown_share,
        },
        "legs": list(map(_leg_map, study.legs)),
        "notes": list(notes),
    }


def _leg_map(leg: LegRisk) -> dict[str, Any]:
    return {
        "name": leg.name,
        "duration_s": leg.duration,
        "share": leg.share,
        "fatalities_per_flight_hour": leg.risk,
        "unknown_share": leg.unknown_share,
    }


def _fatality(study: Study) -> float:
    """Weighted by area, so that its product with the mean area is the mean harm."""
    return float(study.crashes.fatality @ study.crashes.area / study.crashes.area.sum())


def headline(study: Study) -> str:
    risk, threshold = study.collective, study.settings.threshold
    found = f"{short(risk.risk)} fatalities per flight hour"
    target = f"the target of {short(threshold, 2)}"
    if study.verdict is GroundVerdict.BELOW:
        return f"{found}: within {target}."
    if study.verdict is GroundVerdict.ABOVE:
        return f"{found}: {risk.risk / threshold:,.2f} times {target}."
    return f"{found}, and possibly {short(risk.upper)}: not shown to meet {target}."


def short(value: float, digits: int = 3) -> str:
    """3.84e-6, and 1e-6."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}" if value else "0"


def unknown_ground(study: Study) -> list[str]:
    """What became of the impacts whose population is not known."""
    given, (estimate, bound) = study.settings.no_data_density, study.unknown
    rule = f"{estimate:,.0f} people per km² in the estimate, and {bound:,.0f} in the upper bound"
    lines = []
    if study.no_data_share:
        stated = f"{rule}. If they are water, give --no-data-density 0"
        stated = stated if given is None else f"{given:g} people per km², as you stated"
        share = percent(study.no_data_share)
        lines.append(f"{share} of impacts are on cells with no data. They count as {stated}.")
    if study.off_map_share:
        share = percent(study.off_map_share)
        lines.append(f"{share} of impacts are off the map. They count as {rule}.")
    return lines


def results(study: Study, peak: Peak) -> list[tuple[str, str]]:
    risk, hours = study.collective, study.hours
    error = f" ± {short(risk.error, 2)}" if risk.error > 1e-6 * risk.risk else ""
    return [
        ("Fatalities per flight hour", f"{short(risk.risk)}{error}, at most {short(risk.upper)}"),
        (
            "Fatalities per flight",
            f"{short(risk.risk * hours)}, at most {short(risk.upper * hours)}",
        ),
        (
            "Highest individual risk",
            f"{short(peak.risk, 2)} a flight, {short(peak.risk / hours, 2)} a flight hour, in the "
            f"{peak.cell:g} m square at {peak.latitude_deg:.4f}, {peak.longitude_deg:.4f}",
        ),
        ("SORA 2.5 intrinsic class", str(study.sora)),
        ("Flight", f"{study.route.length / 1000:,.1f} km in {_clock(study.route.duration)}"),
        (
            "Crash probability",
            f"{short(study.crash_probability)} a flight, "
            f"at {short(study.settings.failure_rate * HOUR)} an hour",
        ),
        (
            "Lethal area",
            f"{study.crashes.area.mean():,.1f} m² by {_FORMULAS[study.settings.lethal_area]}; "
            f"{100 * _fatality(study):.0f} % of strikes kill",
        ),
    ]


def conditions(study: Study, indoors: bool) -> list[tuple[str, str]]:
    """`indoors` is whether the population tells buildings from open ground."""
    settings, share = study.settings, study.settings.ballistic_share
    mixed = f"{percent(share)} ballistic, the rest gliding"
    kinds = {0.0: "all gliding", 1.0: "all ballistic"}.get(share, mixed)
    wind = " and ".join(map(str, study.stations)) or "calm on average"
    shelter = f"{percent(settings.shelter)} of people"
    if indoors:
        shelter += f" outdoors, {percent(settings.building_shelter)} in buildings"
    return [
        ("Descents", f"{len(study.risks):,}, {kinds}"),
        ("Wind at 20 ft", f"{wind}, varying by {settings.wind_sigma:.1f} m/s between flights"),
        ("Sheltered", shelter),
    ]


def leg_rows(legs: Sequence[LegRisk]) -> list[tuple[str, ...]]:
    return [
        (name, _clock(duration), percent(round(share, 4)), short(risk, 2), percent(unknown))
        for name, duration, risk, share, unknown in legs
    ]


def as_lines(study: Study, facts: Sequence[tuple[str, str]], notes: Sequence[str]) -> list[str]:
    legs = [LEG_HEADER, *leg_rows(study.legs[:_PRINTED_LEGS])]
    return [headline(study), "", *columns(facts), "", *columns(legs), "", *notes, _CAVEAT]


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
