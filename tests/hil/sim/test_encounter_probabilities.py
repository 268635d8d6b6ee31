"""The published probabilities against what then happens, when the advice is ignored."""

from itertools import islice, pairwise

import numpy as np
import pytest

from avionics.traffic.risk.assessment import TrafficAssessment
from avionics.traffic.risk.threats import RiskModel, Screening, straight_on
from hil.campaign.definition import Draws, load_campaign
from hil.sim.encounter_model import read_encounter_model
from hil.sim.encounters import enters, radar_like, watch_encounter
from hil.sim.pairing import DURATION, NEAR_COLLISION, random_encounter

HORIZON, SETTLED = 60, 8  # s
WELL_CLEAR = (609.6, 76.2)
# Far wider than the campaign's, or only the aircraft that go on to come close would be asked about.
WIDEST = (5000.0, 600.0)
ASKED = {False: 1 / 80, True: 1 / 2}  # the share of the seconds, by whether a loss follows
SURPRISING = 0.03  # losses that were guessed to be likelier than this are thinned, and weigh more
DECADES = (1e-3, 1e-2, 1e-1, 1.01)


def guess(settings, snapshot):
    path = straight_on(snapshot.velocity, snapshot.clearance, HORIZON)
    return Screening(RiskModel(settings), snapshot, path).guesses.max()


def published(settings, monitor, snapshot, seed):
    job = TrafficAssessment(settings, snapshot, seed)
    while not job.done:
        job.advance()
    monitor.accept(job.result())
    tracks = monitor.report(snapshot.time).tracks
    return max(t.probability for t in tracks), max(t.collision_probability or 0.0 for t in tracks)


def questions(encounter, random):
    """Some of its seconds, each with whether a loss, and a near collision, follows."""
    relative = encounter.intruder[:, :3] - encounter.straight_on
    possible = enters(relative, *WELL_CLEAR)
    for second in range(SETTLED, DURATION - HORIZON):
        ahead = relative[second : second + HORIZON + 1]
        lost = possible and enters(ahead, *WELL_CLEAR)
        if random.random() < ASKED[lost]:
            yield second, (lost, lost and enters(ahead, *NEAR_COLLISION))


def forecasts(model, case, count, seed):
    """Rows of the run, a weight, the guess, the two probabilities, and whether each came true."""
    draws, random = Draws(load_campaign("encounters"), seed, {}), np.random.default_rng(seed)
    settings, cases = draws.run(0).scenario.load_profile().traffic, list(draws.cases)
    for run in range(count):
        sensors = draws.run(run * len(cases) + cases.index(case)).scenario.traffic
        sensors = sensors.model_copy(update={"radar": radar_like(settings.radar)})
        encounter = random_encounter((seed, run, 0), model, WIDEST)
        asked = dict(questions(encounter, random))
        seconds = watch_encounter(encounter, settings, sensors, (seed, run, 1))
        for truth, monitor, aircraft in islice(seconds, max(asked, default=-1) + 1):
            aircraft.fly(None, 1.0)
            if truth.time not in asked or not (snapshot := monitor.snapshot(truth.time)):
                continue
            (lost, hit), first = asked[truth.time], guess(settings, snapshot)
            kept = min(SURPRISING / first, 1.0) if lost else 1.0
            if random.random() < kept:
                odds = published(settings, monitor, snapshot, (seed, run, int(truth.time)))
                yield run, encounter.weight / ASKED[lost] / kept, first, *odds, lost, hit


def reliability(rows):
    """For each forecast and decade: observed over published, and the relative standard error."""
    runs, weights, first, loss, collision, lost, hit = np.array(rows).T
    named = (("guess", first, lost), ("loss", loss, lost), ("collision", collision, hit))
    for name, odds, happened in named:
        for low, high in pairwise(DECADES):
            within = weights * ((low <= odds) & (odds < high))
            seen, said = (np.bincount(runs.astype(int), within * x) for x in (happened, odds))
            error = np.linalg.norm(seen / seen.sum() - said / said.sum())
            yield name, low, seen.sum() / said.sum(), error


@pytest.mark.validate
def test_the_aeroplanes_habits_foretell_helicopters(shared):
    """No report gives a category, so the habits are those fitted to the other model."""
    path = shared / "data/public/encounter_models/uncor_1200only_rotorcraft_v1p2.txt"
    rows = list(forecasts(read_encounter_model(path), "ADS-B alone", 3000, seed=11))
    figures = list(reliability(rows))
    for name, low, ratio, error in figures:
        print(f"{name} from {low:g}: observed over published {ratio:.2f} ± {100 * error:.0f} %")
    assert all(0.5 <= ratio <= 2 for name, _, ratio, _ in figures if name != "guess")
