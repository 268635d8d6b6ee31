"""A calibration in words, and as a commented profile."""

import os
from collections.abc import Iterator
from pathlib import Path

from hil.calibration.calibration import Calibration
from hil.calibration.checking import Coverage
from hil.calibration.parameters import UNITS, value_of
from hil.calibration.records import Records
from interfaces.configuration import built_in_names
from interfaces.derivation.derived import BASE, Derived
from interfaces.profile_text import Setting, profile_text, spelt
from interfaces.profiles import Profile

_TABLE = "{:<7}{:<10}{:<18}{:<14}{:<13}{}"


def summary(result: Calibration) -> list[str]:
    lightest, strongest = result.wind
    earlier = f", after {result.earlier_landings} earlier ones" * bool(result.earlier_landings)
    lines = [
        f"Fitted to {result.landings} landing(s){earlier} and {result.go_arounds} go-around(s), "
        f"in winds of {lightest:.0f} to {strongest:.0f} m/s.",
        f"The misses seen are widened by {result.widening - 1:.0%} for the fit's own uncertainty, "
        "and weighed with the starting profile's scatter.",
        "",
        "Touchdowns inside the 95 % interval, each predicted by a fit that had not seen it:",
        _TABLE.format("From", "Of", "Inside", "Interval", "Mean miss", "Before the fit"),
        *map(_row, result.held_out, result.before),
        "",
        *_advice(result),
    ]
    notes = [
        *_limits(result),
        *(f"Warning: {warning}." for warning in result.warnings),
        *(f"FAILED: {failure}." for failure in result.failures),
    ]
    return [*lines, "", *notes] if notes else lines


def _row(after: Coverage, before: Coverage) -> str:
    unit = "m/s" if after.quantity == "sink" else "m"
    return _TABLE.format(
        f"{after.height:.0f} m",
        after.quantity,
        f"{after.inside} of {after.landings}, {after.inside / after.landings:.0%}",
        f"±{after.half_width:.3g} {unit}",
        f"{after.bias:+.2f} {unit}",
        f"{before.inside / before.landings:.0%}",
    )


def _advice(result: Calibration) -> Iterator[str]:
    counts = []
    for sound, kind in ((True, "sound landing(s)"), (False, "outside the limits")):
        if alarms := [each.is_alarm for each in result.advice if each.sound == sound]:
            counts.append(f"{sum(alarms)} of {len(alarms)} {kind}")
    yield f"Replayed with those fits, it would have alarmed on {', and on '.join(counts)}."
    for each in result.advice:
        if each.advisory != "CONTINUE" or not each.sound:
            height = "" if each.height is None else f" at {each.height:.0f} m"
            yield f"  {each.landing}: {each.advisory.replace('_', ' ')}{height}, {each.reason}"


def _limits(result: Calibration) -> Iterator[str]:
    for each in result.unmet_limits:
        yield (
            f"The aircraft does not meet {each.key} = {spelt(each.limit, each.unit)}: the risk of "
            f"breaking it is {each.risk:.2g}, which is over the threshold. "
            f"It would meet {spelt(each.would_meet, each.unit)}."
        )


def calibrated_text(
    result: Calibration, records: Records, base: Profile, start: str | Derived, folder: Path
) -> str:
    """`start` is where `base` came from, and `folder` is where the text will be kept."""
    heading = [
        "Written by `minima calibrate`. Sound landings do not show the airframe, the limits or the "
        "failure rates: those are still the starting profile's. Check them yourself.",
        *([f"It started from {start.source}."] if isinstance(start, Derived) else []),
        "",
        *summary(result),
    ]
    fitted = [
        Setting(key, value, UNITS[key], f"was {value_of(base, key):.3g}")
        for key, value in result.values.items()
    ]
    fitted += _provenance(records, base)
    if isinstance(start, str):
        return profile_text(heading, _from_folder(start, folder), fitted)
    kept = [each for each in start.settings if each.key not in result.values]
    return profile_text(heading, BASE, [*kept, *fitted])


def _provenance(records: Records, base: Profile) -> list[Setting]:
    earlier = base.calibration
    landings = earlier.landings + len(records.landings)
    go_arounds = earlier.go_arounds + len(records.go_arounds)
    return [
        Setting(
            "calibration.landings", landings, "", "in all; a later fit weighs this one by them"
        ),
        Setting("calibration.go_arounds", go_arounds, "", "in all"),
        Setting(
            "calibration.logs", [*earlier.logs, *records.logs], "", "so that none counts twice"
        ),
    ]


def _from_folder(name: str, folder: Path) -> str:
    """A profile's name, as `extends` must give it in a file of that folder."""
    if name in built_in_names("profile"):
        return name
    path = os.path.relpath(Path(name).expanduser().resolve(), folder.resolve())
    return f"./{path}" if path in built_in_names("profile") else path
