"""What a firmware is asked to fly, and what is kept from the processor."""

import re
import sys
from pathlib import Path

import pytest

from hil.campaign.definition import Draws, load_campaign
from hil.firmware.companion import Censor
from hil.firmware.ground_station import mavlink
from hil.sim.firmware_settings import Binary
from interfaces.errors import InputError
from tests.hil.command import minima, written

ANY_BINARY = Binary.at(Path(sys.executable))


@pytest.mark.parametrize(
    ("base", "keys", "named"),
    [
        ("ardupilot-plane", "differences.mass = 1.2", "differences.mass"),
        ("ardupilot-plane", "terrain.slope = 0.02", "terrain.slope"),
        ("ardupilot-plane", "sensors.imu.noise = 0.5", "sensors.imu.noise"),
        ("ardupilot-plane", "sensors.altimeter.count = 2", "sensors.altimeter.count"),
        ("ardupilot-plane", "traffic = {}", "traffic"),
        ("ardupilot-plane", "firmware.aerodynamics.drag = 1", "aerodynamics.drag"),
        ("ardupilot-plane", "firmware.parameters.SIM_WIND_SPD = 5", "SIM_WIND_SPD"),
        ("ardupilot-plane", 'faults = [{ kind = "altimeter_flicker" }]', "altimeter_flicker"),
        ("ardupilot-plane", 'faults = [{ kind = "gps_error", in_velocity = true }]', "in_velocity"),
        ("ardupilot-plane", 'faults = [{ kind = "compass_error", offset = 0.3 }]', "45 deg"),
        ("ardupilot-plane", 'faults = [{ kind = "altimeter_stuck", altimeter = 1 }]', "that altim"),
        ("px4-plane", 'faults = [{ kind = "downdraught", speed = 3 }]', "downdraught"),
        ("px4-plane", "sensors.gps.latency = 0.2", "sensors.gps.latency"),
    ],
)
def test_what_a_firmware_cannot_do_is_refused_by_name(tmp_path, base, keys, named):
    scenario = written(tmp_path / "s.toml", f'extends = "{base}"\n{keys}\n')
    with pytest.raises(InputError, match=f"'s simulator .*{re.escape(named)}"):
        minima("hil", "fly", scenario, "--firmware", sys.executable)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("fly", "good-approach", "--simulator", "px4"), "needs --firmware"),
        (("campaign", "ardupilot"), "needs --firmware"),
        (("fly", "good-approach", "--firmware", sys.executable), "need --simulator"),
        (("campaign", "nominal", "--record", "logs"), "need --simulator"),
        (("campaign", "hard", "--simulator", "ardupilot"), "cannot do lead_in"),
    ],
)
def test_options_that_do_not_go_together_are_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        minima("hil", *arguments)


@pytest.mark.parametrize(("name", "airframes"), [("ardupilot", 3), ("px4", 1)])
def test_each_airframe_of_a_shipped_campaign_can_fly_each_case(name, airframes):
    draws = Draws(load_campaign(name), 0, {}, ANY_BINARY)
    draws.check()
    runs = map(draws.run, range(draws.campaign.runs))
    pairs = {(run.scenario.firmware.model, run.case) for run in runs}
    assert len(pairs) == airframes * len(draws.cases)


def test_another_build_is_other_work(tmp_path):
    path = written(tmp_path / "arduplane", "one build")
    path.chmod(0o755)
    first = Binary.at(path)
    second = Binary.at(written(path, "another"))
    before, after = (
        Draws(load_campaign("px4"), 0, {}, each).identity() for each in (first, second)
    )
    assert before != after
    with pytest.raises(InputError, match="not the build that the work began with"):
        first.check_unchanged()


def test_the_truth_is_cut_out_however_the_stream_is_split():
    mav, censor = mavlink.MAVLink(None, 1, 1), Censor()
    censor.parameters.add("SERVO2_MIN")
    told = [
        mav.attitude_encode(1, 0, 0, 0, 0, 0, 0),
        mav.param_value_encode(b"SERVO2_MAX", 1, 9, 1, 0),
        mav.statustext_encode(6, b"Flare 3.8m"),
    ]
    hidden = [
        mav.sim_state_encode(*[1] * 21),
        mav.simstate_encode(*[1] * 11),
        mav.hil_state_quaternion_encode(0, [1] * 4, *[1] * 14),
        *(mav.param_value_encode(name, 1, 9, 1, 0) for name in (b"SIM_X", b"SIH_X", b"SERVO2_MIN")),
        mav.statustext_encode(6, b"SIM Hit ground at 0.7 m/s"),
    ]
    stream = b"".join(message.pack(mav) for message in [*hidden, *told, *hidden])
    for size in (1, 7, len(stream)):
        pieces = [stream[start : start + size] for start in range(0, len(stream), size)]
        passed = [frame for piece in pieces for _, frame in censor.frames(piece)]
        assert passed == [message.pack(mav) for message in told]
