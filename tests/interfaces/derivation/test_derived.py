import contextlib
import csv
import json
import math
from threading import Event, Thread
from time import monotonic

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from avionics.checks.blind_spots import blind_spots
from avionics.inputs import ParameterCheck
from hil.sim.mavlink_autopilot import MavlinkAutopilot
from interfaces.derivation.arduplane import ARDUPLANE
from interfaces.derivation.derived import Derived, conflicts
from interfaces.derivation.px4 import PX4
from interfaces.derivation.sources import default_profile, derive
from interfaces.derivation.watch import ProfileWatch
from interfaces.errors import InputError
from interfaces.profiles import check_ground, load_profile
from interfaces.runtime import speed
from tests.hil.command import minima
from tests.interfaces.derivation.aircraft import PX4_TRAINER, SURVEYOR, saved
from tests.interfaces.mavlink.rig import Aircraft, Rig, free_port, only

SMALL_PLANE = load_profile("small-plane")


def profile_of(values):
    return Derived.of(values, "a test").profile()


@contextlib.contextmanager
def autopilot_with(values, firmware="ardupilot"):
    """The URL of a stand-in autopilot that runs in real time."""
    port, stop = free_port(), Event()
    autopilot = MavlinkAutopilot(f"udpout:127.0.0.1:{port}", firmware)
    autopilot.parameters |= values

    def serve():
        while not stop.wait(0.01):
            autopilot.send(monotonic(), Aircraft().inputs(monotonic()))
            autopilot.poll(monotonic())

    thread = Thread(target=serve)
    thread.start()
    try:
        yield f"udpin:127.0.0.1:{port}"
    finally:
        stop.set()
        thread.join()
        autopilot.close()


def test_the_written_profile_is_the_one_that_is_used_and_cites_each_value(tmp_path):
    minima("profile", saved(tmp_path, SURVEYOR), "-o", tmp_path / "derived.toml")
    profile = load_profile(str(tmp_path / "derived.toml"))
    assert profile == profile_of(SURVEYOR)
    assert (profile.autopilot.approach_speed, profile.aircraft.stall_speed) == (23.5, 15)
    assert profile.aircraft.drag_at(26) == pytest.approx(9.81 * 2.6 / 26, rel=0.01)
    assert profile.aircraft.thrust_to_weight == pytest.approx((4.5 + 2.6) / 26, rel=0.01)
    assert (profile.autopilot.altimeter_use, profile.landing) == ("none", handbook_landing())
    lines = (tmp_path / "derived.toml").read_text().splitlines()
    assert all("  # " in line for line in lines if " = " in line and "extends" not in line)


def handbook_landing():
    return load_profile("any-plane").landing.model_copy(
        update={"limits": SMALL_PLANE.landing.limits}
    )


def test_the_old_names_and_their_units_give_the_same_profile():
    renamed = ("AIRSPEED_CRUISE", "AIRSPEED_MIN", "AIRSPEED_MAX", "ROLL_LIMIT_DEG")
    old = {name: value for name, value in SURVEYOR.items() if name not in renamed}
    old |= {"TRIM_ARSPD_CM": 2600, "ARSPD_FBW_MIN": 18, "ARSPD_FBW_MAX": 34, "LIM_ROLL_CD": 4000}
    assert profile_of(old) == profile_of(SURVEYOR)


def test_every_release_from_4_0_has_what_a_profile_needs(shared):
    with (shared / "reference/arduplane_parameter_versions.csv").open() as file:
        rows = list(csv.DictReader(file))
    for release in (f"4.{minor}" for minor in range(9)):
        names = {row["name"] for row in rows if row["first_seen"] <= release <= row["last_seen"]}
        assert ARDUPLANE.is_described_by(dict.fromkeys(names, 1.0)), release


def test_a_rate_left_at_its_default_says_nothing_of_the_airframe():
    tuned = profile_of(SURVEYOR).aircraft
    stock = profile_of(SURVEYOR | {"TECS_CLMB_MAX": 5, "TECS_SINK_MIN": 2}).aircraft
    assert stock.thrust_to_weight == load_profile("any-plane").aircraft.thrust_to_weight
    assert (stock.thrust_sigma, stock.drag_sigma) == (1, 1)
    assert max(tuned.thrust_sigma, tuned.drag_sigma) <= 0.5


@pytest.mark.parametrize(("mask", "use"), [(1, "approach"), (2, "approach"), (4, "none")])
def test_the_rangefinders_use_is_a_mask(mask, use):
    assert profile_of(SURVEYOR | {"RNGFND_LANDING": mask}).autopilot.altimeter_use == use


def test_px4_lands_at_its_minimum_speed_and_loses_its_flaps_in_a_go_around():
    plain, flapped = profile_of(PX4_TRAINER), profile_of(PX4_TRAINER | {"FW_AIRSPD_FLP_SC": 0.8})
    assert (plain.autopilot.approach_speed, plain.autopilot.altimeter_use) == (12, "approach")
    assert plain.navigation.autopilot.height_source == "gps"
    assert flapped.aircraft.go_around_stall_speed == plain.aircraft.stall_speed == 8.4
    assert flapped.aircraft.stall_speed == pytest.approx(0.8 * 8.4)


@pytest.mark.parametrize("values", [SURVEYOR, PX4_TRAINER])
def test_a_derived_profile_is_not_blind_or_contradicted_and_has_no_borrowed_mass(values):
    derived = Derived.of(values, "a test")
    assert (conflicts(values, derived.profile()), blind_spots(derived.profile())) == ((), {})
    with pytest.raises(InputError, match="needs this aircraft's mass"):
        check_ground(derived.profile())


@settings(max_examples=20, phases=[Phase.generate])
@given(st.sampled_from([ARDUPLANE, PX4]), st.data())
def test_any_values_in_range_give_a_profile(autopilot, data):
    values = {
        name: data.draw(st.sampled_from([k.least, k.most]) | st.floats(k.least, k.most))
        for name, k in autopilot.known.items()
    }
    assert math.isfinite(profile_of(values).autopilot.aim_offset)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"ATC_RAT_RLL_P": 0.1}, "found no aeroplane's parameters"),
        (
            SURVEYOR | {"AIRSPEED_MIN": 0},
            "plane.param: AIRSPEED_MIN is 0; a profile needs it from 3",
        ),
    ],
)
def test_a_file_that_gives_no_profile_says_why_and_nothing_is_written(tmp_path, values, cause):
    with pytest.raises(InputError, match=cause):
        minima("profile", saved(tmp_path, values), "-o", tmp_path / "out.toml")
    assert not (tmp_path / "out.toml").exists()


def test_a_command_goes_on_with_small_plane_if_a_parameter_is_unusable_and_says_why():
    said = []
    profile, _ = default_profile(lambda: Derived.of(SURVEYOR | {"THR_MAX": 0}, "a"), said.append)
    assert (profile, "THR_MAX is 0" in said[0]) == (SMALL_PLANE, True)


def test_a_list_that_is_only_partly_heard_contradicts_only_by_what_it_holds():
    speeds = {name: SURVEYOR[name] for name in ("AIRSPEED_MIN", "AIRSPEED_CRUISE", "ARSPD_USE")}
    assert conflicts(speeds, profile_of(SURVEYOR | {"TECS_LAND_ARSPD": 30})) == ()
    assert [each.plain for each in conflicts(speeds, SMALL_PLANE)] == [True]


def test_an_existing_file_is_kept(tmp_path):
    source = saved(tmp_path, SURVEYOR)
    with pytest.raises(InputError, match="an input too"):
        minima("profile", source, "-o", source, "--force")
    with pytest.raises(InputError, match="add --force"):
        minima("profile", source, "-o", saved(tmp_path, {}, "mine.toml"))


def test_a_log_gives_what_the_aircrafts_parameter_file_does(shared):
    folder = shared / "data/sitl/varied"
    from_file, from_log = (
        derive(str(folder / name), None, 0).profile()
        for name in ("heavy.param", "heavy_with_parameters.tlog.gz")
    )
    assert from_file == from_log


@pytest.mark.parametrize(
    ("log", "cruise"),
    [
        ("plane_real_v42_ground.bin", "TRIM_ARSPD_CM"),
        ("px4_plane_real_landing_stripped.ulg", "FW_"),
    ],
)
def test_a_real_aircrafts_own_log_gives_a_profile(shared, log, cruise):
    values = json.loads(minima("profile", shared / "data/public" / log, "--json").stdout)["values"]
    assert values["ground.cruise_speed"]["origin"].startswith(cruise)
    assert 10 < values["ground.cruise_speed"]["value"] < 30


def test_a_live_link_gives_px4s_integers_too():
    with autopilot_with(PX4_TRAINER, "px4") as url:
        assert derive(url, None, 30).profile() == profile_of(PX4_TRAINER)


def test_check_derives_the_profile_or_names_each_key_that_is_contradicted(monkeypatch):
    monkeypatch.setattr(speed, "assessment_times", lambda settings: [0.01])
    monkeypatch.setattr("interfaces.cli.commands.check._listen", listen_for_parameters)
    with autopilot_with(SURVEYOR) as url:
        derived = minima("check", url)
    with autopilot_with(SURVEYOR) as url:
        wrong = minima("check", url, "--profile", "small-plane", "--json")
    assert "derived from the ArduPlane parameters" in derived.stderr
    assert (derived.exit_code, wrong.exit_code) == (0, 1)
    failed = [each["check"] for each in json.loads(wrong.stdout)["checks"] if not each["passed"]]
    keys = ("minimum_speed", "approach_speed", "altimeter_use")
    assert failed == [f"autopilot.{key}" for key in keys]


def listen_for_parameters(preflight, *_):
    while not preflight.has_heard_all:
        preflight.step(monotonic())
        Event().wait(0.005)
    return []


def test_a_parameter_that_is_edited_in_flight_reaches_the_processor():
    with contextlib.closing(Rig(watch=ProfileWatch(profile_of(SURVEYOR)))) as rig:
        rig.autopilot.parameters |= SURVEYOR
        assert only(ParameterCheck, rig.run(8)) == []
        rig.autopilot.parameters["RNGFND_LANDING"] = 1.0
        (conflict,) = only(ParameterCheck, rig.run(12))[-1].conflicts
        assert (conflict.words, conflict.plain) == (
            "is none, but approach by RNGFND_LANDING",
            False,
        )
        rig.autopilot.parameters["RNGFND_LANDING"] = 0.0
        assert only(ParameterCheck, rig.run(12))[-1].conflicts == ()


def test_the_ground_station_is_told_each_key_once():
    notes = {"autopilot.approach_speed": "", "aircraft.thrust_to_weight": ""}
    with contextlib.closing(Rig()) as rig:
        rig.run(2)
        rig.advise("IDLE", 6, profile_notes=notes, wrong_profile="not this aircraft's")
        assert [text.removeprefix("Minima: ") for text in rig.texts] == [
            "profile is not this aircraft's",
            "check profile's approach_speed",
            "check profile's thrust_to_weight",
        ]
