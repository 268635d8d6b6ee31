"""A campaign in which each aircraft is first calibrated on sound landings of its own."""

import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from typing import Any

from avionics.inputs import Input
from hil.calibration.calibration import fit
from hil.calibration.finals import finals_of
from hil.calibration.records import Records
from hil.campaign.definition import Draws, Member
from hil.firmware.process import UnsoundFlightError
from hil.loop.flight import JudgedFlight
from hil.trials.trial import open_flight
from interfaces.configuration import merged
from interfaces.errors import InputError

_OTHER_SEEDS = 1 << 40  # added to the campaign's, so that no run repeats a landing of the fit
_MOST_TRIES = 2  # for each landing that is wanted


def calibrated(draws: Draws, landings: int) -> Draws:
    """The same runs, each with its aircraft's fit laid over its profile."""
    campaign = draws.campaign
    if draws.binary is None:
        raise InputError("--calibrate needs --firmware: other aircraft are made from the profile")
    draws.check()
    fleet = []
    for member in campaign.fleet or (Member(scenario=campaign.scenario),):
        vary = merged(member.vary, {"profile_changes": _fitted(draws, member, landings)})
        fleet.append(Member(scenario=member.scenario, vary=vary))
    campaign = campaign.model_copy(update={"fleet": tuple(fleet)})
    fitted = Draws(campaign, draws.seed, draws.changes, draws.binary, draws.record)
    fitted.calibrated_on = landings
    return fitted


def _fitted(draws: Draws, member: Member, landings: int) -> dict[str, Any]:
    """The campaign's sites and winds, but none of its cases, and the scenario's own sensors."""
    vary = {key: value for key, value in draws.campaign.vary.items() if key != "sensors"}
    campaign = draws.campaign.model_copy(update={"fleet": (member,), "vary": vary, "cases": {}})
    sound, records = Draws(campaign, draws.seed + _OTHER_SEEDS, draws.changes), Records()
    for number in range(_MOST_TRIES * landings):
        print(
            f"{member.scenario}: landing {len(records.landings) + 1} of {landings}.",
            file=sys.stderr,
        )
        run = sound.run(number)
        with (
            suppress(UnsoundFlightError),
            closing(open_flight(run.scenario, run.seed, draws.binary)) as flight,
        ):
            profile, ticks = flight.profile, list(_ticks(flight))
            for final in finals_of(profile, ticks):
                records.add(f"flight {number}", final, partial(iter, ticks))
        if len(records.landings) >= landings:
            return _nested(fit(profile, records))
    cause = records.left_out[-1] if records.left_out else "its flights fail"
    raise InputError(f"scenario {member.scenario}: too few landings can be used; {cause}")


def _ticks(flight: JudgedFlight) -> Iterator[tuple[float, list[Input]]]:
    while not flight.finished:
        inputs = flight.step()
        yield flight.time, inputs


def _nested(values: dict[str, float]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in values.items():
        branch: Any = value
        for part in reversed(key.split(".")):
            branch = {part: branch}
        table = merged(table, branch)
    return table
