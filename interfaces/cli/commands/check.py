"""`minima check`: pass or fail, before flight."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from interfaces.cli.options import AircraftOption, JsonOption
from interfaces.text import printable

if TYPE_CHECKING:
    from interfaces.mavlink.preflight import Finding, Preflight
    from interfaces.profiles import Profile
    from interfaces.terrain.survey import TerrainSurvey

_HELP = """Check the profile, this computer's speed and, given a URL, the link, sensors and mission.

It says whether the final and the climb-out are clear of the ground, and recommends a time between
decisions. It asks the autopilot for the rates that `minima run` would, and commands nothing.

Example: minima check serial:/dev/ttyAMA0:921600
"""
_POLL = 0.02  # s
_MEASURING = 6.5  # s: two windows of the rates, of which the first has their start in it
_LONGEST_SURVEY = 90.0  # s more, for the autopilot to tell its terrain


def register(app: typer.Typer) -> None:
    app.command(help=_HELP)(check)


def check(
    url: Annotated[
        str | None, typer.Argument(metavar="[URL]", help="The autopilot's MAVLink link.")
    ] = None,
    profile: AircraftOption = None,
    mavlink_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The MAVLink signing key.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=0, max=3600, help="Seconds to wait for the autopilot.")
    ] = 5.0,
    json: JsonOption = False,
) -> None:
    from contextlib import ExitStack, closing
    from functools import partial

    from interfaces.derivation.derived import Derived
    from interfaces.derivation.sources import default_profile
    from interfaces.mavlink import LinkSettings
    from interfaces.mavlink.preflight import Preflight
    from interfaces.profiles import load_profile
    from interfaces.runtime.signing_key import read_signing_key
    from interfaces.runtime.speed import assessment_times, speed_finding
    from interfaces.terrain.preflight import terrain_findings

    settings = None if profile is None else load_profile(profile)
    key = read_signing_key(mavlink_key) if mavlink_key else None
    findings: list[Finding] = []
    preflight = None
    with ExitStack() as stack:
        if url is None:
            typer.echo("No URL was given, so the link was not checked.", err=True)
        else:
            link = settings.link if settings else LinkSettings()
            preflight = stack.enter_context(closing(Preflight(url, link, key)))
            typer.echo(printable(f"Listening to {url}."), err=True)
            findings = _listen(preflight, timeout, bool(settings and settings.landing.runway))
        parameters = dict(preflight.parameters) if preflight else {}
        if settings is None:
            find = partial(Derived.of, parameters, "the autopilot")
            settings, _ = default_profile(find, partial(typer.echo, err=True))
        survey = _surveyed(settings, preflight)
    findings = [*_profile_findings(settings, parameters), *findings]
    typer.echo("Timing this computer. The first time also compiles, for some minutes.", err=True)
    findings += terrain_findings(settings, survey)
    findings.append(speed_finding(settings, assessment_times(settings)))
    (_print_json if json else _print_table)(findings)
    raise typer.Exit(0 if all(finding.passed for finding in findings) else 1)


def _profile_findings(profile: "Profile", parameters: dict[str, float]) -> "list[Finding]":
    from avionics.checks.blind_spots import blind_spots
    from interfaces.derivation.derived import conflicts
    from interfaces.mavlink.preflight import Finding

    findings = [Finding("profile", True, f"{profile.name}, a decision every {profile.period:g} s")]
    for conflict in conflicts(parameters, profile):
        mend = (
            "derive this aircraft's with `minima profile`"
            if conflict.plain
            else "correct the profile or the parameter"
        )
        findings.append(Finding(conflict.key, False, conflict.words, mend))
    mend = "correct it, or take it out for the default"
    return findings + [Finding(key, False, why, mend) for key, why in blind_spots(profile).items()]


def _listen(preflight: "Preflight", timeout: float, has_runway: bool) -> "list[Finding]":
    import time

    end, heard = time.monotonic() + timeout, False
    while (now := time.monotonic()) < end:
        preflight.step(now)
        if preflight.connected and not heard:
            end, heard = now + _MEASURING, True
        findings = preflight.findings(has_runway=has_runway)
        if preflight.has_heard_all and all(finding.passed for finding in findings):
            break
        time.sleep(_POLL)
    return preflight.findings(has_runway=has_runway)


def _surveyed(profile: "Profile", preflight: "Preflight | None") -> "TerrainSurvey":
    """The terrain about the runway, once the autopilot has told what it knows of it."""
    import time

    from interfaces.terrain.survey import TerrainSurvey

    survey, start = TerrainSurvey(profile), time.monotonic()
    if preflight is None:
        survey.update(start, [])
        return survey
    survey.update(start, preflight.latest, preflight.terrain)
    while survey.is_learning and (now := time.monotonic()) < start + _LONGEST_SURVEY:
        survey.update(now, preflight.step(now), preflight.terrain)
        time.sleep(_POLL)
    return survey


def _print_json(findings: "list[Finding]") -> None:
    import json
    from dataclasses import asdict

    passed = all(finding.passed for finding in findings)
    typer.echo(json.dumps({"passed": passed, "checks": [asdict(finding) for finding in findings]}))


def _print_table(findings: "list[Finding]") -> None:
    width = max(len(finding.check) for finding in findings)
    for finding in findings:
        verdict = "pass" if finding.passed else "FAIL"
        typer.echo(printable(f"{verdict}  {finding.check:<{width}}  {finding.found}"))
        if finding.mend:
            typer.echo(f"{'':<{width + 8}}-> {finding.mend}")
    failed = sum(not finding.passed for finding in findings)
    typer.echo(f"{failed} of {len(findings)} checks failed." if failed else "All checks passed.")
