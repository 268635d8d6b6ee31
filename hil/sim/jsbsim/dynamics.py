"""JSBSim's flight dynamics, in SI units and the runway frame.

Its runway points north from where the equator meets the prime meridian. It lies at sea level,
because JSBSim scales its turbulence by the height above the sea: a runway at 2000 ft would get the
long, strong gusts of free air right down to the ground. Heat makes the air as thin as it would be.
"""

import math
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

from avionics.arrays import Vector
from avionics.geodesy import wrap_angle
from avionics.navigation.atmosphere import density_ratio
from avionics.units import FOOT, KNOT
from hil.sim.differences import Differences
from hil.sim.jsbsim.autopilot import Controls, Readings
from hil.sim.jsbsim.fleet import AircraftType
from interfaces.errors import InputError
from interfaces.extras import missing_extra

_EAST_RADIUS, _NORTH_RADIUS = 6_378_137.0, 6_335_439.3  # m: WGS 84's curvature at the equator
_STANDARD_TEMPERATURE = 518.67  # °R
_SUBSTEPS = 2
_FULL_TRIM = 1
_MIL_F_8785C = 3  # JSBSim's number for that Dryden model
_WIND_PER_TURBULENCE = 10.0  # it takes the wind at 20 ft, and makes a tenth of that the vertical σ
_RATES = ("velocities/p-rad_sec", "velocities/q-rad_sec", "velocities/r-rad_sec")
_SURFACES = ("fcs/elevator-cmd-norm", "fcs/aileron-cmd-norm", "fcs/rudder-cmd-norm")
_MORE_THRUST, _MORE_DRAG = "differences/thrust", "differences/drag"  # as shares of the model's own
_EXTRA_FORCE = f"""
<external_reactions>
  <property value="0">{_MORE_THRUST}</property>
  <property value="0">{_MORE_DRAG}</property>
  <force name="differences" frame="BODY">
    <function><difference>
      <product><p>{_MORE_THRUST}</p><p>forces/fbx-prop-lbs</p></product>
      <product><p>{_MORE_DRAG}</p><p>forces/fwx-aero-lbs</p></product>
    </difference></function>
    <direction><x>1</x><y>0</y><z>0</z></direction>
  </force>
</external_reactions>
"""


class Dynamics:
    def __init__(
        self, aircraft: AircraftType, differences: Differences, elevation: float, step: float
    ) -> None:
        self._aircraft, self._thrust = aircraft, differences.thrust
        self._fdm = _load(aircraft.model, differences.mass)
        self._fdm[_MORE_DRAG] = differences.drag - 1
        self.set_thrust_left(1.0)
        self._fdm["atmosphere/delta-T"] = _STANDARD_TEMPERATURE * (1 / density_ratio(elevation) - 1)
        self._fdm.set_dt(step / _SUBSTEPS)
        self._throttles = [f"fcs/throttle-cmd-norm[{n}]" for n in range(aircraft.engines)]

    def trim(self, position: Vector, slope: float, wind: tuple[float, float]) -> Controls:
        """Settle on a straight descent along the runway, crabbed into the wind."""
        fdm, aircraft, (along, right, height) = self._fdm, self._aircraft, position
        fdm["ic/terrain-elevation-ft"] = 0
        fdm["ic/lat-geod-rad"] = along / _NORTH_RADIUS
        fdm["ic/long-gc-rad"] = right / _EAST_RADIUS
        fdm["ic/h-agl-ft"] = (height + aircraft.wheels) / FOOT
        fdm["ic/vc-kts"] = aircraft.approach_speed / KNOT
        airspeed = fdm["ic/vt-fps"] * FOOT
        if math.hypot(*wind) > airspeed / 2:
            raise InputError(f"wind: too strong for JSBSim's {aircraft.model} to land in")
        crab = math.asin(-wind[1] / airspeed)
        speed = airspeed * math.cos(crab) + wind[0]
        fdm["ic/gamma-rad"] = -math.asin(slope * speed / airspeed)
        fdm["ic/psi-true-rad"] = crab % math.tau
        fdm["fcs/flap-cmd-norm"], fdm["gear/gear-cmd-norm"] = aircraft.flaps, 1
        fdm["fcs/mixture-cmd-norm"] = 1
        fdm.run_ic()
        fdm["propulsion/set-running"] = -1
        self._trim_in_still_air()

        attitude = {name: fdm[f"attitude/{name}-rad"] for name in ("phi", "theta")}
        for name, angle in attitude.items():
            fdm[f"ic/{name}-rad"] = angle
        fdm["ic/vn-fps"], fdm["ic/ve-fps"] = speed / FOOT, 0
        fdm["ic/vd-fps"] = slope * speed / FOOT
        fdm.run_ic()
        self.set_wind(*wind)
        fdm.suspend_integration()
        fdm.run()  # so that the air data know of the wind
        fdm.resume_integration()
        elevator, aileron, rudder = (fdm[name] for name in _SURFACES)
        return Controls(elevator, aileron, rudder, fdm[self._throttles[0]])

    def _trim_in_still_air(self) -> None:
        try:
            self._fdm.do_trim(_FULL_TRIM)
        except _jsbsim().TrimFailureError:
            raise InputError(
                f"JSBSim's {self._aircraft.model} cannot hold its approach speed on this "
                "runway.slope, at this runway.altitude and in this wind"
            ) from None

    def stir(self, turbulence: float, seed: int) -> None:
        """`turbulence` is the σ of the vertical gusts."""
        fdm = self._fdm
        fdm["simulation/randomseed"] = fdm["atmosphere/randomseed"] = seed
        fdm["atmosphere/turb-type"] = _MIL_F_8785C
        fdm["atmosphere/turbulence/milspec/severity"] = 3  # counts only above 1000 ft; 0 is off
        wind = turbulence * _WIND_PER_TURBULENCE / FOOT
        fdm["atmosphere/turbulence/milspec/windspeed_at_20ft_AGL-fps"] = wind

    def set_wind(self, tailwind: float, crosswind: float, downdraught: float = 0.0) -> None:
        self._fdm["atmosphere/wind-north-fps"] = tailwind / FOOT
        self._fdm["atmosphere/wind-east-fps"] = crosswind / FOOT
        self._fdm["atmosphere/wind-down-fps"] = downdraught / FOOT

    def set_ground(self, rise: float) -> None:
        self._fdm["position/terrain-elevation-asl-ft"] = rise / FOOT

    def set_thrust_left(self, share: float) -> None:
        self._fdm[_MORE_THRUST] = self._thrust * share - 1

    def fail_engines(self, count: int) -> None:
        for engine in range(min(count, self._aircraft.engines)):
            if self._aircraft.turbine:
                self._fdm["propulsion/active_engine"] = engine
                self._fdm["propulsion/cutoff_cmd"] = 1
            else:
                self._fdm[f"fcs/mixture-cmd-norm[{engine}]"] = 0

    def step(self, controls: Controls) -> None:
        fdm = self._fdm
        for name, value in zip(_SURFACES, controls, strict=False):
            fdm[name] = value
        for name in self._throttles:
            fdm[name] = controls.throttle
        for _ in range(_SUBSTEPS):
            fdm.run()

    @property
    def on_wheels(self) -> bool:
        return bool(self._fdm["gear/wow"])

    def state(self) -> Readings:
        """The truth. Height is that of the main wheels, were the aircraft level."""
        fdm = self._fdm
        roll_rate, pitch_rate, yaw_rate = (fdm[name] for name in _RATES)
        return Readings(
            (
                fdm["position/lat-geod-rad"] * _NORTH_RADIUS,
                fdm["position/long-gc-rad"] * _EAST_RADIUS,
                fdm["position/geod-alt-ft"] * FOOT - self._aircraft.wheels,
            ),
            (
                fdm["velocities/v-north-fps"] * FOOT,
                fdm["velocities/v-east-fps"] * FOOT,
                -fdm["velocities/v-down-fps"] * FOOT,
            ),
            (
                fdm["attitude/phi-rad"],
                fdm["attitude/theta-rad"],
                wrap_angle(fdm["attitude/psi-rad"]),
            ),
            (roll_rate, pitch_rate, yaw_rate),
            fdm["velocities/ve-kts"] * KNOT,
            fdm["aero/beta-rad"],
        )


def _jsbsim() -> Any:
    try:
        import jsbsim
    except ImportError:
        raise missing_extra("JSBSim", "jsbsim") from None
    return jsbsim


def _load(model: str, mass: float) -> Any:
    """Load a model with a force for more thrust or drag, and its empty weight times `mass`.

    Some models ask for network ports or output files. Those requests are left out.
    """
    jsbsim = _jsbsim()
    jsbsim.FGJSBBase().debug_lvl = 0
    jsbsim.set_logger(jsbsim.FGLogger())  # the default one prints on stdout
    fdm = jsbsim.FGFDMExec(None)
    root = Path(jsbsim.get_default_root_dir())
    definition = ElementTree.parse(root / "aircraft" / model / f"{model}.xml")
    for request in [*definition.findall("input"), *definition.findall("output")]:
        definition.getroot().remove(request)
    for weight in definition.iter("emptywt"):
        weight.text = str(float(weight.text or 0) * mass)
    extra = ElementTree.fromstring(_EXTRA_FORCE)
    for centre in definition.findall("mass_balance/location"):
        extra[-1].append(centre)
    definition.getroot().append(extra)
    with TemporaryDirectory() as folder:  # JSBSim reads a model only from a file
        definition.write(Path(folder, f"{model}.xml"))
        fdm.set_aircraft_path(folder)
        if not fdm.load_model(model, False):
            raise InputError(f"JSBSim could not load its {model} from {root}")
    return fdm
