"""PX4's built-in simulator (SIH): how to start it, and the parameters that give each condition."""

import itertools
import math
import os
import shlex
import socket
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.navigation.atmosphere import pressure_at
from hil.firmware.circuit import ESCAPE_CLIMB, starting_point
from hil.firmware.conditions import Conditions
from hil.firmware.ground_station import Item
from hil.firmware.process import FirmwareProcess
from hil.firmware.simulator import Parameters, Simulator, Truth

_SPEED_FACTOR = 20
_FIRST_INSTANCE = 100  # clear of those that people start by hand
_INSTANCE_FILES = ("/tmp/px4_lock-{}", "/tmp/px4-sock-{}")  # PX4 has no other place for them
_GROUND_PORT, _COMPANION_PORT = 18570, 14580  # its own ends, before the instance is added
_STOCK_THRUST = 2.0  # N
# The ground station's link comes last, since time-outs run in simulated time from its first word.
_LINKS = """
mavlink start -u {companion} -o {process.companion.number} -r 4000000 -m minimal
mavlink boot_complete
mavlink start -u {ground} -o {process.ground.number} -r 4000000 -m minimal
"""
# It is given no file to save parameters in: one that changes during a save deadlocks its lock-step.
_PARAM = """#!/bin/sh
case "$3" in select*) exit 0 ;; esac
exec {command} "$@"
"""


class Px4(Simulator):
    name = "PX4"
    socket_kind = socket.SOCK_DGRAM
    truth_message = "HIL_STATE_QUATERNION"
    state_rate = 25.0
    repeats = False  # its threads draw their noise in no fixed order
    keys = ""
    fault_kinds = "barometer_error altimeter_stuck pitot_error silent thrust_loss"

    def start(self, process: FirmwareProcess, parameters: Parameters) -> None:
        programs = process.binary.path.parent
        data = programs.parent / "etc"
        if not (data / "init.d-posix" / "rcS").exists():
            process.fail("it is not bin/px4 of a PX4 build folder, which has etc beside bin")
        instance = _reserve_instance(process)
        # On one core its threads take turns. On several, the physics outruns a link that waits.
        process.keep_to_core(instance)
        ends = {"ground": _GROUND_PORT + instance, "companion": _COMPANION_PORT + instance}
        # The start-up script finds these two on the PATH, ahead of PX4's own.
        (process.folder / "px4-rc.mavlink").write_text(_LINKS.format(process=process, **ends))
        param = process.folder / "px4-param"
        param.write_text(_PARAM.format(command=shlex.quote(str(programs / param.name))))
        param.chmod(0o700)
        environment = {
            "PATH": f"{process.folder}:{programs}:{os.defpath}",
            "PX4_SIM_MODEL": self.scenario.firmware.model or "sihsim_airplane",
            "PX4_SIM_SPEED_FACTOR": str(_SPEED_FACTOR),
            **{f"PX4_PARAM_{name}": f"{value:.9g}" for name, value in parameters.items()},
        }
        process.start(
            ["-d", "-i", str(instance), "-w", str(process.folder), str(data)], environment
        )

    def setup(self) -> Parameters:
        scenario, (home, _) = self.scenario, starting_point(self.scenario)
        return {
            "MAV_SYS_ID": 1,
            "SDLOG_BACKEND": 0,
            "SIH_LOC_LAT0": home.latitude_deg,
            "SIH_LOC_LON0": home.longitude_deg,
            "SIH_LOC_H0": home.altitude,
            "SIH_DISTSNSR_MAX": scenario.sensors.altimeter.max_range,
            "MIS_LND_ABRT_ALT": round(scenario.start_height + ESCAPE_CLIMB),
            "FW_LND_ANG": max(math.ceil(math.degrees(scenario.runway.slope) + 0.5), 5),
        }

    def parameters(self, conditions: Conditions, heard: Mapping[str, Any]) -> Parameters:
        (east, north, _), altitude = conditions.wind, self.scenario.runway.altitude
        offset = pressure_at(altitude + conditions.barometer_error) - pressure_at(altitude)
        parameters = {"SIH_WIND_E": east, "SIH_WIND_N": north, "SIM_BARO_OFF_P": offset}
        if conditions.altimeter_stuck is not None:
            parameters["SIH_DISTSNSR_OVR"] = conditions.altimeter_stuck
        if conditions.pitot_scale != 1:
            parameters["ASPD_SCALE_1"] = conditions.pitot_scale
        if conditions.upsets.thrust_left != 1:
            thrust = self.scenario.firmware.parameters.get("SIH_F_T_MAX", _STOCK_THRUST)
            parameters["SIH_F_T_MAX"] = thrust * conditions.upsets.thrust_left
        return parameters

    def truth(self, message: Any) -> Truth:
        m, (w, x, y, z) = message, message.attitude_quaternion
        heading, pitch, roll = Rotation.from_quat([x, y, z, w]).as_euler("ZYX").tolist()
        place = GeoPoint(m.lat / 1e7, m.lon / 1e7, m.alt / 1000)
        return Truth(place, (m.vy / 100, m.vx / 100, -m.vz / 100), (roll, pitch, heading))

    def mission(self, circuit: list[Item]) -> list[Item]:
        """It always starts facing north, and may crash if it must turn as it lifts off."""
        take_off, frame = circuit[0], LocalFrame(starting_point(self.scenario)[0])
        ahead = np.array([0, self.scenario.firmware.turn_room, self.scenario.start_height])
        return [take_off._replace(place=frame.point(ahead)), *circuit[1:]]

    def _problems(self) -> Iterator[str]:
        yield from super()._problems()
        if not (self.scenario.firmware.model or "sihsim").startswith("sihsim"):
            yield "can fly only a firmware.model whose name begins with sihsim"


def _reserve_instance(process: FirmwareProcess) -> int:
    """A number that no other flight on this host has, until `process` is closed."""
    claim = process.resources.enter_context(socket.socket(socket.AF_UNIX))
    for instance in itertools.count(_FIRST_INSTANCE):
        files = [Path(name.format(instance)) for name in _INSTANCE_FILES]
        if any(file.exists() and file.owner() != process.folder.owner() for file in files):
            continue
        with suppress(OSError):
            claim.bind(f"\0minima-px4-{instance}")
            break
    for file in files:
        process.resources.callback(file.unlink, missing_ok=True)
    return instance
