"""Sensors that misled release 1's navigation, through the whole processor."""

from tests.hil.replay.test_real_hardware import Replay


def test_a_landing_goes_on_with_one_receiver_and_names_the_lost_one(shared):
    replay = Replay(shared, "failing/first_gps_lost")
    assert replay.advisories == ["IDLE", "CONTINUE", "IDLE"]
    assert "first GPS lost" in replay.of("navigation")[-1]["faults"]


def test_a_landing_with_a_trimmed_board_is_left_alone(shared):
    assert Replay(shared, "failing/imu_tilted_8deg").advisories == ["IDLE", "CONTINUE", "IDLE"]
