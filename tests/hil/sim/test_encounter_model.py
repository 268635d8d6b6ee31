import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.traffic.behaviour.habits import FITTED
from avionics.traffic.behaviour.manoeuvres import NORMALS, departures
from avionics.units import DEGREE, FOOT, KNOT
from hil.sim.encounter_model import EncounterModel, read_encounter_model
from hil.sim.pairing import random_encounter
from hil.studies.habits import HEIGHTS, fit_habits
from interfaces.errors import InputError

# Only the turn has a choice. Straight flight begins one with a chance of 0.1 each second, and a
# turn ends with one of 0.3. The file has no counts for the climb's next bin.
TINY = r"""# labels_initial
"L", "v", "\dot v", "\dot h", "\dot \psi"
# G_initial
0 1 0 0 0
0 0 0 0 0
0 0 0 0 0
0 0 0 0 0
0 0 0 0 0
# r_initial
2 2 1 2 2
# N_initial
3 1  1 0 0 1  1  0 1  1 0
# G_transition
0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 1
0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0
# r_transition
2 2 1 2 2 1 2 2
# N_transition
1  0 0  9 1 3 7
# boundaries
0 1000 3000
60 70 120
-1 1
-900 -100 100
-1 1 5
# resample_rates
0 0 0 0 0
"""
MODELS = ("uncor_1200only_fwse_v1p2", "uncor_1200only_rotorcraft_v1p2", "glider_v1")


def public(shared, name):
    return read_encounter_model(shared / f"data/public/encounter_models/{name}.txt")


def test_tracks_follow_the_markov_chain_of_the_file():
    model, random = EncounterModel(TINY), np.random.default_rng(0)
    speeds, courses, climbs = model.track(random, 100.0, 20_000).T
    rates = np.diff(courses)
    turning = rates > 0
    assert turning[1:][~turning[:-1]].mean() == pytest.approx(0.1, abs=0.01)
    assert turning[1:][turning[:-1]].mean() == pytest.approx(0.7, abs=0.02)
    assert rates[turning].mean() == pytest.approx(3 * DEGREE, rel=0.05)
    assert np.diff(rates)[turning[1:] & turning[:-1]] == pytest.approx(0, abs=1e-9)
    assert (np.ptp(speeds), np.abs(climbs).max()) == (0, 0)
    assert speeds[0] < 70 * KNOT < model.track(random, 500.0, 1)[0, 0]
    densities = [model.density(height) * FOOT for height in (-1, 100, 500, 1000)]
    assert densities == pytest.approx([0, 0.75 / 1000, 0.25 / 2000, 0])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"v", ', "", "labels_initial must end with"),
        ("# N_transition", "# counts", "no section N_transition"),
        ("9 1 3 7", "9 1 3", "N_transition has 6 numbers, and needs 7"),
        ("9 1 3 7", "9 1 3 -7", "none below zero"),
        ("3 1  1 0", "0 0  1 0", "no counts"),
        ("60 70 120", "70 60 120", "boundaries of v"),
        ("0 1 0 0 0\n0 0 0 0 0", "0 1 0 0 0\n1 0 0 0 0", "N_initial has 11 numbers"),
    ],
)
def test_a_faulty_file_names_the_cause(tmp_path, old, new, words):
    (path := tmp_path / "model.txt").write_text(TINY.replace(old, new))
    with pytest.raises(InputError, match=words):
        read_encounter_model(path)


@given(st.integers(0, 10**6))
def test_damage_never_escapes_as_another_error(seed):
    random, words = np.random.default_rng(seed), TINY.replace("\n", " \n ").split(" ")
    words[random.integers(len(words))] = random.choice(["", "0", "1", "2", "1e9", "nan", "x", "#"])
    try:
        model = EncounterModel(" ".join(words))
    except ValueError as error:
        assert str(error).startswith("it")  # noqa: PT017 (a model is as good an outcome)
    else:
        heights = [height for height in (100.0, 500.0) if model.density(height)]
        assert all(np.isfinite(model.track(random, height, 50)).all() for height in heights)


def test_a_model_of_high_traffic_is_refused():
    with pytest.raises(InputError, match="no aircraft that meet"):
        random_encounter(0, EncounterModel(TINY.replace("0 1000 3000", "5000 6000 9000")))


@pytest.mark.parametrize(("kind", "layer"), [(0, 0), (1, 1)])
def test_the_habits_turn_as_often_as_the_models_tracks(shared, kind, layer):
    model, random = public(shared, MODELS[kind]), np.random.default_rng(5)
    courses = np.array([model.track(random, HEIGHTS[layer], 61)[:, 1] for _ in range(1200)])
    theirs = np.abs(courses[courses[:, 1] == 0, -1]) / DEGREE
    normals = random.standard_normal((20_000, NORMALS))
    ours = np.abs(departures(normals, FITTED[kind, layer, :3], 0.0, 0.0, np.array([60.0])))
    for angle in (45, 90):
        share = (ours > angle).mean()
        assert (theirs > angle).mean() == pytest.approx(share, abs=3 * np.sqrt(share / len(theirs)))


@pytest.mark.validate
@pytest.mark.parametrize("kind", range(3))
def test_the_habits_are_those_that_the_fit_gives(shared, kind):
    model = public(shared, MODELS[kind])
    fitted = np.array([fit_habits(model, height, 6000, seed=0) for height in HEIGHTS])
    print(fitted.round(1))
    assert fitted == pytest.approx(FITTED[kind], rel=0.07)
