"""What a release stored must open, whole, in every later one. Add files here, and change none."""

import json
from collections import Counter
from pathlib import Path

import pytest

from interfaces.profiles import Profile, load_profile
from interfaces.runtime.recording import Recording

HERE = Path(__file__).parent


def holds(whole, part):
    if not isinstance(part, dict):
        return whole == part
    return all(holds(whole[key], value) for key, value in part.items())


def test_a_profile_of_format_1():
    profile = load_profile(str(HERE / "profile-1.toml"))
    read = (profile.period, profile.aircraft.stall_speed, profile.landing.limits.short)
    assert read == pytest.approx((0.75, 9.26, 76.2))
    assert profile.navigation.gps.jump_rate == pytest.approx(1e-2 / 3600)
    assert profile.traffic.radar.azimuth_sigma == pytest.approx(1.745e-3, rel=1e-3)
    assert profile.ground.mass == pytest.approx(2.268, rel=1e-3)
    assert (profile.ground.population.cells.densest, profile.link.system_id) == (2000, 7)


def test_a_recording_of_format_1_with_every_key_of_its_profile():
    recording = Recording(HERE / "recording-1.mcap")
    ticks, stored = list(recording.ticks()), recording.header["profile"]
    assert ([tick.number for tick in ticks], recording.warnings) == (list(range(732)), [])
    kinds = Counter(type(sample) for tick in ticks for sample in tick.inputs)
    assert (len(kinds), kinds.total()) == (11, 261)
    assert sum(len(tick.messages) for tick in ticks) == 106
    profile = Profile.model_validate_json(stored)
    assert holds(profile.model_dump(mode="json"), json.loads(stored))
