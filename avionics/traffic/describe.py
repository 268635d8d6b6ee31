"""Contacts and verdicts as the tracks of a report."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from avionics.arrays import Floats
from avionics.navigation.belief import OwnShip
from avionics.traffic.assessment import TrafficRisks
from avionics.traffic.motion import Records
from avionics.traffic.picture import (
    COASTING,
    DISPUTED,
    MAYBE_ON_GROUND,
    NO_ALTITUDE,
    NO_DATUM,
    NO_ICAO,
    ON_GROUND,
    RADAR,
)
from avionics.traffic.report import Track

_HAZARD_STATES = ("time to the conflict", "miss distance", "vertical separation")
_LEVELS = ("sensed", "possible", "certain", "shown", "weakest")
_CAUSES = (
    (MAYBE_ON_GROUND, "slow and low, so taken to be on the ground"),
    (NO_ALTITUDE, "it reports no altitude, so it is taken to be at ours"),
    (NO_DATUM, "it reports pressure altitude, and we have no barometer"),
    (COASTING, "coasting without measurements"),
)


def _doubt(flags: int, confused: bool, levels: tuple[int, ...]) -> str | None:
    """Why the level shown does not meet both budgets, if it does not."""
    sensed, possible, certain, shown, weakest = levels
    if confused:
        return "too new, or too near other echoes, to rule out a mix-up"
    if flags & DISPUTED and not flags & ON_GROUND:
        return "its last report disagreed with its track"
    if possible <= shown and certain >= min(sensed, shown):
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
    guesses: Floats,
    risks: TrafficRisks,
    most_association_risk: float,
    callsign: Callable[[int], str | None],
) -> Iterator[Track]:
    """`north` is what to add to a bearing in the own ship's frame to make it true."""
    states = contacts["state"]
    absolute = states + np.concatenate([own.position, own.velocity])
    columns = zip(
        *(contacts[name].tolist() for name in ("id", "icao", "flags", "age", "association_risk")),
        zip(*(verdicts[name].tolist() for name in _LEVELS), strict=True),
        *(verdicts[name].tolist() for name in ("shown", "protection", "time_to_loss")),
        guesses.tolist(),
        states.tolist(),
        absolute.tolist(),
        strict=True,
    )
    for track, icao, flags, age, confusion, levels, shown, *rest in columns:
        protection, to_loss, guess, relative, at = rest
        point, (east_speed, north_speed, climb) = own.frame.point(at), at[3:]
        loss, collision = risks.loss.get(track), risks.collision.get(track)
        reason = _doubt(flags, confusion > most_association_risk, levels)
        has_altitude = not flags & NO_ALTITUDE
        yield Track(
            id=track,
            icao=None if icao == NO_ICAO else icao,
            callsign=callsign(icao),
            level=shown,
            assured=reason is None,
            reason=reason,
            probability=guess if loss is None else loss.probability,
            probability_upper=None if loss is None else loss.upper,
            collision_probability=None if collision is None else collision.probability,
            collision_probability_upper=None if collision is None else collision.upper,
            time_to_loss=None if math.isnan(to_loss) else to_loss,
            protection_levels=tuple(protection),
            association_risk=confusion,
            radar=bool(flags & RADAR),
            coasting=bool(flags & COASTING),
            on_ground=bool(flags & (ON_GROUND | MAYBE_ON_GROUND)),
            age=age,
            range=math.hypot(relative[0], relative[1]),
            bearing=(math.atan2(relative[0], relative[1]) + north) % math.tau,
            relative_altitude=relative[2] if has_altitude else None,
            latitude_deg=point.latitude_deg,
            longitude_deg=point.longitude_deg,
            altitude=point.altitude if has_altitude else None,
            course=(math.atan2(east_speed, north_speed) + own.frame.convergence(point)) % math.tau,
            ground_speed=math.hypot(east_speed, north_speed),
            climb_rate=climb if has_altitude else None,
        )
