"""Where an autopilot's parameters are found: in a file, in a log, or on a link."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from avionics.inputs import FlightPhase, FlightStatus
from interfaces import DEFAULT_PROFILE
from interfaces.derivation.derived import Derived
from interfaces.derivation.facts import UnusableParameterError
from interfaces.derivation.files import read_parameter_file
from interfaces.errors import InputError
from interfaces.logs import Log, read_log
from interfaces.logs.reader import is_log
from interfaces.mavlink.connection import Connection
from interfaces.mavlink.installation import DESCRIBING
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.transport import is_address
from interfaces.profiles import Profile, load_profile

_POLL = 0.02  # s
_ANSWERING = 20.0  # s that an autopilot is given for its parameters, once it has been heard
_NEEDED = "ArduPlane's AIRSPEED_MIN and AIRSPEED_CRUISE, or PX4's FW_AIRSPD_MIN and FW_AIRSPD_TRIM"


def derive(source: str, key: bytes | None, timeout: float) -> Derived:
    """From a parameter file, a log or a URL. Raises InputError."""
    path = Path(source)
    if is_address(source):
        derived = from_link(source, LinkSettings(), key, timeout)
    elif is_log(path):
        derived = from_log(read_log(path))
    else:
        names = frozenset(name for each in DESCRIBING.values() for name in each)
        derived = Derived.of(read_parameter_file(path, names), path.name)
    if derived is None:
        raise InputError(f"{source}: found no aeroplane's parameters; a profile needs {_NEEDED}")
    return derived


def from_log(log: Log) -> Derived | None:
    """As they stood when the first landing began, or else when the log has first given them."""
    for _, item in log:
        landing = isinstance(item, FlightStatus) and item.phase is FlightPhase.LANDING
        if landing and (derived := Derived.of(log.parameters, log.name)):
            return derived
    return Derived.of(log.parameters, log.name)


def from_link(
    url: str, settings: LinkSettings, key: bytes | None, timeout: float
) -> Derived | None:
    """None if no autopilot is heard within `timeout`, or it does not give them."""
    connection = Connection(url, settings, key)
    end, heard = time.monotonic() + timeout, False
    with closing(connection.channel.transport):
        while not connection.has_parameters:
            if (now := time.monotonic()) > end:
                return None
            connection.poll(now)
            if connection.requests and not heard:
                end, heard = now + _ANSWERING, True
            time.sleep(_POLL)
    return Derived.of(connection.telemetry.vehicle.installation.values, "the autopilot")


def default_profile(
    find: Callable[[], Derived | None], notice: Callable[[str], None]
) -> tuple[Profile, Derived | None]:
    """The profile to use when none is named, and its derivation. `notice` is told which it is."""
    try:
        derived, lack = find(), "Found no parameters to derive a profile from"
    except UnusableParameterError as error:
        derived, lack = None, f"No profile can be derived from {error}"
    if derived is None:
        notice(f"{lack}, so it is {DEFAULT_PROFILE}, a 2 kg aircraft. See `minima profile --help`.")
        return load_profile(DEFAULT_PROFILE), None
    notice(f"The profile is derived from {derived.source}. Its limits are {DEFAULT_PROFILE}'s.")
    return derived.profile(), derived
