"""One input of every kind."""

from avionics import inputs
from avionics.geodesy import GeoPoint

HERE = GeoPoint(-35.363261, 149.16523, 584.0)

SAMPLES = [
    inputs.GpsFix(1.0, HERE, (1.0, 22.0), 1.5, 3.0, 0.2),
    inputs.AltimeterRange(1.0, None, 40.0, sensor=1),
    inputs.Barometer(1.0, 94_500.0),
    inputs.Imu(1.0, (0.1, 0.0, -9.8), (0.0, 0.01, 0.0)),
    inputs.Attitude(1.0, 0.0, -0.05, 3.0),
    inputs.AirData(1.0, 22.0, 0.3),
    inputs.AutopilotEstimate(1.0, HERE, (1.0, 22.0, -1.5)),
    inputs.FlightStatus(1.0, inputs.FlightPhase.LANDING, armed=True, automatic=True),
    inputs.LandingPlan(1.0, None, HERE),
    inputs.TerrainGrid(1.0, -35.36, 149.16, 0.5, 30.0, ((584.0, None), (590.5, 601.0)), 5.0),
    inputs.RadarScan(1.0, (inputs.RadarDetection(900.0, 0.1, 0.0, -40.0),)),
    inputs.AdsbReport(1.0, 0xABC123, -35.3, 149.1, 700.0, callsign="TEST1"),
    inputs.ParameterCheck(1.0, (inputs.Conflict("aircraft.wingspan", "2 m", "3 m", "A_NAME"),)),
]
