"""ArduPlane's simulator: its command line, and the parameters that give each condition."""

import json
import math
import socket
from collections.abc import Iterator, Mapping
from typing import Any

from avionics.geodesy import GeoPoint
from hil.firmware.circuit import ESCAPE_CLIMB, starting_point
from hil.firmware.conditions import Conditions
from hil.firmware.ground_station import GroundStation, Item, mavlink
from hil.firmware.process import LOOPBACK, FirmwareProcess
from hil.firmware.simulator import BOOT_TIME, Parameters, Simulator, Truth
from hil.sim.faults import BaseFault, CompassError
from hil.sim.scenario import Scenario

_METRES_PER_DEGREE = 111_320.0
_UNIFORM = math.sqrt(3)  # the simulator's noises are uniform, out to this many σ
_PITOT_RATIO = 1.99
_PITOT_NOISE_AT = 20.0  # m/s; the noise is of pressure, and so is less at a higher airspeed
_ECHO_VOLTS = 4.0  # of the analogue rangefinder at its greatest range
_COMPASS_STEP = math.pi / 4
_LAUNCHER = (7, 2000)  # the servo and pulse that fire a catapult
_NEUTRAL, _TRAVEL = 1500, 500  # µs of a servo's pulse
_THROTTLE_SERVO = 1 << 2
_COEFFICIENTS = """
    s b c mcoeff oswald alpha_stall deltaa_max deltae_max deltar_max c_lift_0 c_lift_a c_lift_q
    c_lift_deltae c_drag_p c_drag_q c_drag_deltae c_y_0 c_y_b c_y_p c_y_r c_y_deltaa c_y_deltar
    c_l_0 c_l_b c_l_p c_l_r c_l_deltaa c_l_deltar c_m_0 c_m_a c_m_q c_m_deltae c_n_0 c_n_b c_n_p
    c_n_r c_n_deltaa c_n_deltar
"""


class ArduPlane(Simulator):
    name = "ArduPlane"
    socket_kind = socket.SOCK_STREAM
    truth_message = "SIM_STATE"
    state_rate = 40.0  # the most that it gives at its usual loop rate
    repeats = True
    keys = """
        firmware.aerodynamics sensors.gps.horizontal_sigma sensors.gps.vertical_sigma
        sensors.gps.correlation_time sensors.gps.horizontal_noise sensors.gps.vertical_noise
        sensors.gps.velocity_noise sensors.gps.latency sensors.barometer.noise
        sensors.altimeter.count sensors.altimeter.noise sensors.altimeter.noise_per_height
        sensors.altimeter.bias_sigma sensors.air_data.noise sensors.air_data.has_pitot
    """
    fault_kinds = """
        gps_error barometer_error altimeter_error altimeter_stuck pitot_error pitot_stuck
        compass_error silent downdraught elevator_stuck aileron_stuck thrust_loss early_flare
    """

    def __init__(self, scenario: Scenario) -> None:
        self._held: Parameters = {}  # by whatever is stuck
        super().__init__(scenario)

    def start(self, process: FirmwareProcess, parameters: Parameters) -> None:
        airframe, (home, heading) = self.scenario.firmware, starting_point(self.scenario)
        lines = [f"{name} {value:.9g}\n" for name, value in parameters.items()]
        (process.folder / "defaults.parm").write_text("".join(lines))
        model = airframe.model or "plane"
        if airframe.aerodynamics:
            (process.folder / "airframe.json").write_text(json.dumps(airframe.aerodynamics))
            model += ":airframe.json"
        place = (home.latitude_deg, home.longitude_deg, home.altitude, math.degrees(heading))
        options = {
            "model": model,
            "home": ",".join(f"{number:.7f}" for number in place),
            "defaults": "defaults.parm",
            "speedup": 10_000,
            "start-time": BOOT_TIME,
            "serial0": f"tcpclient:{LOOPBACK}:{process.ground.number}",
            "serial1": f"tcpclient:{LOOPBACK}:{process.companion.number}",
            **{f"serial{number}": "none" for number in (2, 5, 6, 7, 8)},
        }
        process.start(
            [word for key, value in options.items() for word in (f"--{key}", str(value))], {}
        )

    def setup(self) -> Parameters:
        sensors = self.scenario.sensors
        gps, altimeter, pitot = sensors.gps, sensors.altimeter, sensors.air_data
        parameters: Parameters = {
            **dict.fromkeys(("LOG_BACKEND_TYPE", "TERRAIN_ENABLE", "SIM_TERRAIN"), 0),
            **dict.fromkeys(("SIM_CAN_TYPE1", "SIM_CAN_TYPE2"), 0),
            # It arms only with a calibration, and takes these for one.
            **{f"INS_ACCOFFS_{axis}": 0.001 for axis in "XYZ"},
            **{f"INS_ACCSCAL_{axis}": 1.001 for axis in "XYZ"},
            "INS_GYR_CAL": 0,
            "SERVO3_MIN": _NEUTRAL - _TRAVEL,
            "SERVO3_MAX": _NEUTRAL + _TRAVEL,
            "RC3_MIN": _NEUTRAL - _TRAVEL,
            "RTL_AUTOLAND": 3,  # or it will not arm with a DO_LAND_START
            "SIM_WIND_T": 1,  # the same at every height, since the bench gives the profile
            "SIM_WIND_TC": 0.5,
            "SIM_RATE_HZ": 600,  # half the usual, which with one of each sensor halves the cost
            "SIM_IMU_COUNT": 1,
            "EK3_IMU_MASK": 1,
            "SIM_BARO_COUNT": 1,
            "SIM_BARO_RND": sensors.barometer.noise * _UNIFORM,
            "SIM_GPS1_LAG_MS": round(gps.latency * 1000),
            "SIM_GPS1_ACC": gps.horizontal_sigma,
            **{f"SIM_GPS1_VERR_{axis}": gps.velocity_noise * _UNIFORM for axis in "XYZ"},
            "SIM_ARSPD_RND": pitot.noise * _PITOT_NOISE_AT * _UNIFORM,
            "SIM_SONAR_RND": altimeter.noise * _UNIFORM,
            "SIM_SONAR_SCALE": altimeter.max_range / _ECHO_VOLTS,
        }
        if not pitot.has_pitot:
            parameters["ARSPD_TYPE"] = 0
        if altimeter.count:
            parameters |= {
                "RNGFND1_TYPE": 1,  # analogue, the one kind that can be made to stick
                "RNGFND1_PIN": 0,
                "RNGFND1_SCALING": altimeter.max_range / _ECHO_VOLTS,
                "RNGFND1_MIN": 0.05,
                "RNGFND1_MAX": altimeter.max_range,
                "RNGFND_LANDING": 1,
            }
        return parameters

    def parameters(self, conditions: Conditions, heard: Mapping[str, Any]) -> Parameters:
        (east, north, up), gps, upsets = conditions.wind, conditions.gps_error, conditions.upsets
        shrink = math.cos(math.radians(self.scenario.runway.latitude_deg))
        turn = round(conditions.compass_error / _COMPASS_STEP) % 8
        parameters: Parameters = {
            "SIM_WIND_SPD": math.hypot(east, north, up),
            "SIM_WIND_DIR": math.degrees(math.atan2(-east, -north)),
            "SIM_WIND_DIR_Z": math.degrees(math.atan2(up, math.hypot(east, north))),
            "SIM_GPS1_GLTCH_X": gps[1] / _METRES_PER_DEGREE,
            "SIM_GPS1_GLTCH_Y": gps[0] / _METRES_PER_DEGREE / shrink,
            "SIM_GPS1_GLTCH_Z": gps[2],
            "SIM_BARO_GLITCH": conditions.barometer_error,
            "SIM_SONAR_POS_Z": -conditions.altimeter_error,
            "SIM_ARSPD_RATIO": _PITOT_RATIO / max(conditions.pitot_scale, 0.01) ** 2,
            "SIM_ENGINE_FAIL": _THROTTLE_SERVO,
            "SIM_ENGINE_MUL": upsets.thrust_left,
            **{f"SIM_MAG{number}_ORIENT": turn for number in (1, 2, 3)},
        }
        if conditions.altimeter_stuck is not None:
            volts = conditions.altimeter_stuck / self.scenario.sensors.altimeter.max_range
            parameters |= {"SIM_SONAR_SCALE": 1e9, "RNGFND1_OFFSET": -volts * _ECHO_VOLTS}
        if upsets.flaring:
            parameters["LAND_FLARE_ALT"] = 2 * self.scenario.start_height
        self._held = {name: self._held.get(name, now) for name, now in _stuck(conditions, heard)}
        return parameters | self._held

    def truth(self, message: Any) -> Truth:
        m = message
        place = GeoPoint(m.lat_int / 1e7, m.lon_int / 1e7, m.alt)
        return Truth(place, (m.ve, m.vn, -m.vd), (m.roll, m.pitch, m.yaw))

    def mission(self, circuit: list[Item]) -> list[Item]:
        climb_out = GeoPoint(0, 0, self.scenario.start_height + ESCAPE_CLIMB)
        return [*circuit, Item(mavlink.MAV_CMD_NAV_CONTINUE_AND_CHANGE_ALT, climb_out, 1)]

    def ready(self, station: GroundStation) -> None:
        station.request_streams(["SERVO_OUTPUT_RAW", "VFR_HUD"], 10)
        station.request_streams(["MISSION_CURRENT"])

    def launch(self, station: GroundStation) -> None:
        station.command(mavlink.MAV_CMD_DO_SET_SERVO, *_LAUNCHER)

    def _problems(self) -> Iterator[str]:
        yield from super()._problems()
        if self.scenario.sensors.altimeter.count > 1:
            yield "cannot do sensors.altimeter.count above 1"
        if not (self.scenario.firmware.model or "plane").startswith("plane"):
            yield "can fly only a firmware.model whose name begins with plane"
        for name in self.scenario.firmware.aerodynamics.keys() - _COEFFICIENTS.split():
            yield f"has no coefficient firmware.aerodynamics.{name}"

    def _fault_problem(self, fault: BaseFault) -> str | None:
        if (
            isinstance(fault, CompassError)
            and abs(math.remainder(fault.offset, _COMPASS_STEP)) > 1e-3
        ):
            return "unless its offset is a multiple of 45 deg"
        return super()._fault_problem(fault)


def _stuck(conditions: Conditions, heard: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    """The parameters that would hold each stuck thing, had it stuck just now."""
    if conditions.pitot_stuck is not None:
        yield "SIM_ARSPD_FAIL", max(conditions.pitot_stuck * heard["VFR_HUD"].airspeed, 0.01)
    upsets = conditions.upsets
    for servo, offset, sign in ((1, upsets.aileron, 1), (2, upsets.elevator, -1)):
        if offset is not None:
            pulse = (
                getattr(heard["SERVO_OUTPUT_RAW"], f"servo{servo}_raw") + sign * offset * _TRAVEL
            )
            pulse = round(min(max(pulse, _NEUTRAL - _TRAVEL), _NEUTRAL + _TRAVEL))
            yield from ((f"SERVO{servo}_{end}", pulse) for end in ("MIN", "TRIM", "MAX"))
