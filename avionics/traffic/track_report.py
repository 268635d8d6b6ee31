"""Contacts and verdicts as the tracks of a report."""

import math
from collections.abc import Callable

import numpy as np

from avionics.arrays import Floats
from avionics.navigation.belief import OwnShip
from avionics.traffic.report import Track
from avionics.traffic.risk.assessment import TrafficRisks
from avionics.traffic.tracking.aircraft_filter import Records
from avionics.traffic.tracking.contacts import (
    COASTING,
    DISPUTED,
    MAYBE_ON_GROUND,
    NO_ALTITUDE,
    NO_DATUM,
    NO_ICAO,
    ON_GROUND,
    RADAR,
)

_HAZARD_STATES = ("time to the conflict", "miss distance", "vertical separation")
_LEVELS = ("sensed", "possible", "certain", "held", "shown", "weakest")
_SHOWN = _LEVELS.index("shown")
_CAUSES = (
    (MAYBE_ON_GROUND, "slow and low, and taken to be on the ground"),
    (NO_DATUM, "we lack the barometer, or the geoid height, to convert its altitude"),
    (NO_ALTITUDE, "it reports no altitude, or an impossible one, so it is taken to be at ours"),
    (COASTING, "coasting without measurements"),
)


def _doubt(flags: int, confused: bool, levels: tuple[int, ...]) -> str | None:
    """Why the level shown does not meet both budgets, if it does not."""
    sensed, possible, certain, held, shown, weakest = levels
    if confused:
        return "too new, or too near other echoes, to rule out a mix-up"
    if flags & DISPUTED and not flags & ON_GROUND:
        return "its last report disagreed with itself, or with its track"
    if sensed < shown == held:
        return "the alert stands until the aircraft is sure to pass clear"
    if possible <= shown and certain >= (shown if flags & COASTING else min(sensed, shown)):
        return None
    if sensed > shown:
        return "a higher alert is being confirmed"
    for flag, cause in _CAUSES:
        if flags & flag:
            return cause
    return f"the {_HAZARD_STATES[weakest]} is too uncertain"


def describe(
    own: OwnShip,
    north: float,
    contacts: Records,
    verdicts: Records,
    screenings: Floats,
    risks: TrafficRisks,
    most_association_risk: float,
    callsign: Callable[[int], str | None],
) -> list[Track]:
    """The highest level first, then the nearest.

    `screenings` hold a guess at each loss of well clear, and a bound or NaN. `north` is what
    to add to a bearing in the own ship's frame to make it true.
    """
    states = contacts["state"]
    absolute = states + np.concatenate([own.position, own.velocity])
    rows = zip(
        *(contacts[name].tolist() for name in ("id", "icao", "flags", "age", "association_risk")),
        zip(*(verdicts[name].tolist() for name in _LEVELS), strict=True),
        *(verdicts[name].tolist() for name in ("protection", "time_to_loss")),
        screenings.tolist(),
        states[:, :3].tolist(),
        zip(own.frame.points(absolute[:, :3]), absolute[:, 3:].tolist(), strict=True),
        strict=True,
    )
    tracks, convergence = [], own.frame.convergence
    for track, icao, flags, age, confusion, levels, protection, to_loss, first, offset, at in rows:
        (point, (east_speed, north_speed, climb)), (east, ahead, above) = at, offset
        guess, bound = first[0], None if math.isnan(first[1]) else first[1]
        loss, collision = risks.loss.get(track), risks.collision.get(track)
        reason = _doubt(flags, confusion > most_association_risk, levels)
        has_altitude = not flags & NO_ALTITUDE
        tracks.append(
            Track(  # by position, since so many keywords cost more than all the arithmetic
                track,
                None if icao == NO_ICAO else icao,
                callsign(icao),
                levels[_SHOWN],
                reason is None,
                reason,
                guess if loss is None else loss.probability,
                bound if loss is None else loss.upper,
                None if collision is None else collision.probability,
                bound if collision is None else collision.upper,
                None if math.isnan(to_loss) else to_loss,
                tuple(protection),
                confusion,
                flags & RADAR != 0,
                flags & COASTING != 0,
                flags & (ON_GROUND | MAYBE_ON_GROUND) != 0,
                age,
                math.hypot(east, ahead),
                (math.atan2(east, ahead) + north) % math.tau,
                above if has_altitude else None,
                point.latitude_deg,
                point.longitude_deg,
                point.altitude if has_altitude else None,
                (math.atan2(east_speed, north_speed) + convergence(point)) % math.tau,
                math.hypot(east_speed, north_speed),
                climb if has_altitude else None,
            )
        )
    return sorted(tracks, key=lambda track: (-track.level, track.range))
