"""The `[link]` section of a profile."""

from typing import Annotated

from pydantic import Field

from avionics.settings import Duration, Length, Settings


class LinkSettings(Settings):
    # None follows the first autopilot heard. Set it wherever a link carries several vehicles.
    system_id: Annotated[int, Field(ge=1, le=255)] | None = None
    # A measurement older than this on arrival is dropped.
    max_age: Annotated[Duration, Field(ge=0.2, le=10)] = 2.0
    # How often to read the mission again, where the autopilot does not announce edits.
    mission_refresh: Annotated[Duration, Field(ge=1, le=3600)] = 20.0
    # Show radar tracks in the ground station. The autopilot's own avoidance sees them too,
    # so they are held back unless it is known only to warn, or is allowed to act on them.
    show_tracks: bool = True
    autopilot_may_avoid_tracks: bool = False
    # Go-arounds that may be commanded between arming and disarming.
    max_go_arounds: Annotated[int, Field(ge=0, le=20)] = 2
    # No go-around is commanded this near the ground: ArduPlane would take off again.
    min_command_height: Annotated[Length, Field(ge=0.3, le=100)] = 1.0
    # ArduPlane's climb-out above the landing point. It is raised to clear the rangefinder's range.
    abort_height: Annotated[Length, Field(ge=10, le=1000)] = 60.0
