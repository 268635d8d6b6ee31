from dataclasses import replace

import pytest

from avionics.inputs import AutopilotEstimate, FlightPhase
from interfaces.mavlink import AutopilotLink, LinkSettings
from interfaces.mavlink.climb_out import abort_height
from interfaces.mavlink.frames import FrameWriter
from interfaces.mavlink.mission import MissionItem
from tests.interfaces.mavlink.rig import Landing


@pytest.fixture
def on_final(make_rig):
    def make(firmware="ardupilot", command_go_around=True, state=None, **settings):
        rig = make_rig(
            firmware, command_go_around=command_go_around, state=state, settings=settings
        )
        rig.aircraft.phase = FlightPhase.LANDING
        rig.run(2)
        return rig

    return make


def fly_the_circuit(rig):
    for phase in (FlightPhase.IN_AIR, FlightPhase.LANDING):
        rig.aircraft.phase = phase
        rig.run(2)


def test_nothing_is_commanded_unless_asked_for(on_final):
    rig = on_final(command_go_around=False)
    rig.advise("GO_AROUND", 3)
    assert rig.autopilot.go_around_requests == []


@pytest.mark.parametrize("advisory", ["IDLE", "CONTINUE", "UNAVAILABLE", "NO_SAFE_OPTION"])
def test_no_other_advisory_commands(on_final, advisory):
    rig = on_final()
    rig.advise(advisory, 2)
    assert rig.autopilot.go_around_requests == []


def test_one_command_is_sent_at_once_and_confirmed(on_final, firmware):
    rig = on_final(firmware)
    advised = rig.now
    rig.advise("GO_AROUND", 4)
    [(sent, height)] = rig.autopilot.go_around_requests
    assert sent - advised < 0.03
    assert height == (60 if firmware == "ardupilot" else 0)
    assert "Minima: go-around confirmed" in rig.texts


def test_an_acknowledgement_proves_nothing_and_retries_end(on_final, firmware):
    rig = on_final(firmware)
    rig.autopilot.obeys_go_around = False
    rig.advise("GO_AROUND", 8)
    assert len(rig.autopilot.go_around_requests) == 3
    assert "Minima: go-around NOT confirmed" in rig.texts
    assert rig.count("go_arounds_confirmed") == 0


def test_a_lost_command_is_sent_again(on_final):
    rig = on_final()
    rig.autopilot.obeys_go_around = False
    rig.advise("GO_AROUND")
    rig.autopilot.obeys_go_around = True
    rig.advise("GO_AROUND", 2)
    assert rig.count("go_arounds_commanded") == rig.count("go_arounds_confirmed") == 1


@pytest.mark.parametrize(
    ("ours", "autopilots", "measured", "speed"),
    [
        (0.1, 0.0, None, 14),  # a plain roll-out, which ArduPlane still calls LANDING
        (6.0, 0.0, 6.0, 14),  # the rangefinder reads long and has misled us
        (9.0, 9.0, 0.2, 14),  # the barometer has drifted and has misled us
        (9.0, 9.0, 9.0, 0),  # every height is wrong, but it has stopped
        (None, 3.0, None, 14),  # we do not know
        (None, 9.0, None, 14),  # we do not know, and the barometer has drifted
    ],
)
def test_never_on_the_ground(on_final, ours, autopilots, measured, speed):
    rig = on_final()
    rig.aircraft.height, rig.aircraft.range = autopilots, measured
    rig.aircraft.velocity = (0.0, speed, 0.0)
    rig.run(0.3)
    rig.advise("GO_AROUND", 3, height=ours)
    assert rig.autopilot.go_around_requests == []
    assert "Minima: no command sent: too near the ground" in rig.texts


@pytest.mark.parametrize(
    ("autopilots", "measured", "speed"),
    [
        (9.0, 9.0, 0),  # it has stopped, and the jolt has upset the estimator
        (0.0, 0.2, 14),  # it has only just touched down, and we alone are misled
    ],
)
def test_never_on_the_ground_though_it_seems_to_sink(on_final, autopilots, measured, speed):
    rig = on_final()
    rig.aircraft.height, rig.aircraft.range = autopilots, measured
    rig.aircraft.velocity = (0.0, speed, -1.2)
    rig.run(0.3)
    rig.advise("GO_AROUND", 2, height=9.0)
    assert rig.autopilot.go_around_requests == []


def test_a_rangefinder_under_its_least_range_still_says_ground(on_final):
    rig = on_final()
    rig.aircraft.height, rig.aircraft.velocity = 9.0, (0.0, 14.0, 0.0)
    for rig.aircraft.range in (0.4, None):
        rig.run(1.5)
    rig.advise("GO_AROUND", 2, height=9.0)
    assert rig.autopilot.go_around_requests == []


@pytest.mark.parametrize("advisory", ["CONTINUE", "IDLE"])
@pytest.mark.parametrize("interlude", [{"automatic": False}, {"phase": FlightPhase.ON_GROUND}])
def test_a_touchdown_counts_until_the_aircraft_has_climbed_again(on_final, advisory, interlude):
    rig = on_final()
    rig.advise(advisory, height=0.2)
    for state in (interlude, {"automatic": True, "phase": FlightPhase.LANDING}):
        vars(rig.aircraft).update(state)
        rig.run(1.5)
    rig.advise("GO_AROUND", 2, height=8.0, approach=2)
    assert rig.autopilot.go_around_requests == []
    rig.aircraft.height += 15
    fly_the_circuit(rig)
    rig.advise("GO_AROUND", approach=3)
    assert len(rig.autopilot.go_arounds) == 1


def test_a_slow_link_raises_the_lowest_command(on_final):
    rig = on_final()
    rig.link._connection.round_trip = 1.0
    rig.link.publish(rig.now, [Landing(rig.now, "GO_AROUND", height=2.0)])
    assert rig.count("go_arounds_withheld") == 1


def test_a_restarted_processor_may_use_an_approachs_number_again(on_final):
    rig = on_final()
    rig.advise("GO_AROUND", 2)
    rig.advise("IDLE", approach=0, height=None)
    fly_the_circuit(rig)
    rig.advise("GO_AROUND")
    assert len(rig.autopilot.go_arounds) == 2


def test_not_after_a_touchdown_whatever_the_height_reads_later(on_final):
    rig = on_final()
    rig.advise("CONTINUE", height=0.2)
    rig.advise("GO_AROUND", 2, height=8.0)
    assert rig.autopilot.go_around_requests == []


@pytest.mark.parametrize(("ours", "measured"), [(20.0, 0.3), (None, 20.0)])
def test_one_faulty_height_does_not_stop_it(on_final, ours, measured):
    rig = on_final()
    rig.aircraft.range = measured
    rig.run(0.3)
    rig.advise("GO_AROUND", height=ours)
    assert len(rig.autopilot.go_arounds) == 1


@pytest.mark.parametrize(
    "state",
    [
        {"automatic": False},
        {"armed": False},
        {"phase": FlightPhase.IN_AIR},
        {"phase": FlightPhase.ON_GROUND},
        {"silent": (AutopilotEstimate,)},
    ],
)
def test_never_in_a_piloted_mode_off_final_or_blind(on_final, firmware, state):
    rig = on_final(firmware)
    vars(rig.aircraft).update(state)
    rig.run(1.2)
    rig.advise("GO_AROUND", 3)
    assert rig.autopilot.go_around_requests == []


def test_not_when_it_is_unclear_which_vehicle_is_ours(on_final):
    rig = on_final()
    rig.autopilot._channel.transport.write(
        FrameWriter(2, 1).frame("HEARTBEAT", type=1, autopilot=3)
    )
    rig.run(0.1)
    rig.advise("GO_AROUND", 2)
    assert rig.autopilot.go_around_requests == []
    assert "Minima: no command sent: set link.system_id" in rig.texts


def test_the_limit_of_attempts_holds_until_disarming(on_final, firmware):
    rig = on_final(firmware, max_go_arounds=2)
    for approach in (1, 2, 3):
        rig.advise("GO_AROUND", 2, approach=approach)
        fly_the_circuit(rig)
    assert len(rig.autopilot.go_arounds) == 2
    assert "Minima: no command sent: go-around limit" in rig.texts
    for armed in (False, True):
        rig.aircraft.armed = armed
        rig.run(2)
    rig.advise("GO_AROUND", approach=4)
    assert len(rig.autopilot.go_arounds) == 3


def test_spent_advice_does_not_abort_the_next_approach(on_final):
    rig = on_final()
    rig.advise("GO_AROUND", 2)
    fly_the_circuit(rig)
    rig.advise("GO_AROUND", 2)
    assert len(rig.autopilot.go_around_requests) == 1


@pytest.mark.parametrize(("reach", "height"), [(None, 60), (40, 60), (100, 115), (500, 60)])
def test_the_climb_out_ends_above_the_rangefinders_reach_where_it_can(reach, height):
    assert abort_height(LinkSettings(), reach) == height


@pytest.mark.parametrize(
    ("planned", "take_off", "sent"),
    [
        (120, None, 120),
        (30, None, 60),
        (0, MissionItem(22, 3, altitude=100), 100),
        (0, MissionItem(22, 0, altitude=590), 90),  # above the sea, with home at 500 m
        (70, MissionItem(22, 3, altitude=100), 70),
        (0, MissionItem(22, 10, altitude=100), 0),  # above terrain: left to the autopilot
    ],
)
def test_it_never_climbs_less_than_the_mission_says(make_rig, planned, take_off, sent):
    rig = make_rig(command_go_around=True)
    mission = rig.autopilot.mission
    mission[-1] = replace(mission[-1], params=(planned, 0, 0, 0))
    mission[1:1] = [take_off] if take_off else []
    fly_the_circuit(rig)
    rig.advise("GO_AROUND")
    assert [height for _, height in rig.autopilot.go_around_requests] == [sent]


def test_while_an_edited_mission_is_being_read_the_height_is_left_to_the_autopilot(on_final):
    rig = on_final()
    rig.autopilot.mission[1:1] = [MissionItem(178)] * 200
    rig.run(1)
    rig.advise("GO_AROUND")
    assert [height for _, height in rig.autopilot.go_around_requests] == [0]


@pytest.mark.parametrize(("parameters", "mode"), [({"LAND_TYPE": 1}, 10), ({}, 26)])
def test_none_is_sent_in_a_deep_stall_or_in_autoland(make_rig, parameters, mode):
    rig = make_rig(command_go_around=True)
    rig.autopilot.parameters |= parameters
    rig.autopilot._mode = lambda: mode
    rig.run(0.1)
    rig.autopilot._channel.send("STATUSTEXT", text=b"Autoland direction= 0")
    fly_the_circuit(rig)
    rig.advise("GO_AROUND", 2)
    assert rig.autopilot.go_around_requests == []
    assert ("Minima: no command sent: AUTOLAND, change mode" in rig.texts) == (mode == 26)


@pytest.mark.parametrize(
    ("meanwhile", "commanded"), [("nothing", 1), ("disarmed", 2), ("rebooted", 2), ("damage", 2)]
)
def test_the_count_survives_a_restart_in_the_same_flight(on_final, tmp_path, meanwhile, commanded):
    rig = on_final(state=tmp_path, max_go_arounds=1)
    rig.advise("GO_AROUND", 2)
    rig.link.close()
    if meanwhile == "rebooted":
        rig.autopilot.reboot(rig.now)
    elif meanwhile == "damage":
        next(tmp_path.iterdir()).write_text("[")
    settings = LinkSettings(max_go_arounds=1)
    rig.link = AutopilotLink(rig.urls[0], settings, command_go_around=True, state=tmp_path)
    for rig.aircraft.armed in (meanwhile != "disarmed", True):
        fly_the_circuit(rig)
    rig.advise("GO_AROUND", 2)
    assert len(rig.autopilot.go_arounds) == commanded
    assert rig.count("go_around_count_errors") == (meanwhile == "damage")
