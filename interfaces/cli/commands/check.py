"""`minima check`: pass or fail, before flight."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from interfaces.cli.options import DEFAULT_PROFILE, JsonOption, ProfileOption
from interfaces.cli.text import printable

if TYPE_CHECKING:
    from interfaces.mavlink.preflight import Finding, Preflight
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
    profile: ProfileOption = DEFAULT_PROFILE,
    mavlink_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The MAVLink signing key.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=0, max=3600, help="Seconds to wait for the autopilot.")
    ] = 5.0,
    json: JsonOption = False,
) -> None:
    from contextlib import closing

    from interfaces.mavlink.preflight import Finding, Preflight
    from interfaces.profiles import load_profile
    from interfaces.runtime.signing_key import read_signing_key
    from interfaces.runtime.speed import assessment_times, speed_finding
    from interfaces.terrain.preflight import terrain_findings
    from interfaces.terrain.survey import TerrainSurvey

    settings = load_profile(profile)
    survey = TerrainSurvey(settings)
    key = read_signing_key(mavlink_key) if mavlink_key else None
    findings = [
        Finding("profile", True, f"{settings.name}, a decision every {settings.period:g} s")
    ]
    if url is None:
        typer.echo("No URL was given, so the link was not checked.", err=True)
        survey.update(0.0, [])
    else:
        with closing(Preflight(url, settings.link, key)) as preflight:
            typer.echo(printable(f"Listening to {url}."), err=True)
            findings += _listen(preflight, survey, timeout, settings.landing.runway is not None)
    typer.echo("Timing this computer. The first time also compiles, for some minutes.", err=True)
    findings += terrain_findings(settings, survey)
    findings.append(speed_finding(settings, assessment_times(settings)))
    (_print_json if json else _print_table)(findings)
    raise typer.Exit(0 if all(finding.passed for finding in findings) else 1)


def _listen(
    preflight: "Preflight", survey: "TerrainSurvey", timeout: float, has_runway: bool
) -> "list[Finding]":
    import time

    end, heard = time.monotonic() + timeout, False
    while (now := time.monotonic()) < end + _LONGEST_SURVEY * survey.is_learning:
        survey.update(now, preflight.step(now), preflight.terrain)
        if preflight.connected and not heard:
            end, heard = now + _MEASURING, True
        findings = preflight.findings(has_runway=has_runway)
        has_heard_all = preflight.has_heard_all and not survey.is_learning
        if has_heard_all and all(finding.passed for finding in findings):
            break
        time.sleep(_POLL)
    return preflight.findings(has_runway=has_runway)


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
