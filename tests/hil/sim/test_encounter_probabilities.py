"""The published probabilities against what then happens, when the advice is ignored."""

from itertools import pairwise

import numpy as np
import pytest

from avionics.traffic.assessment import TrafficAssessment
from hil.campaign.definition import Draws, load_campaign
from hil.sim.encounter_model import read_encounter_model
from hil.sim.encounters import enters, radar_like, watch_encounter
from hil.sim.pairing import DURATION, NEAR_COLLISION, random_encounter

HORIZON, SETTLED = 60, 8  # s
WELL_CLEAR = (609.6, 76.2)
# Far wider than the campaign's, or only the aircraft that go on to come close would be asked about.
WIDEST = (5000.0, 600.0)
ASKED = {0: 1 / 80, 1: 1 / 12, 2: 1 / 6}  # the share of the seconds, by how many volumes it enters
DECADES = (1e-3, 1e-2, 1e-1, 1.01)


def published(settings, monitor, time, seed):
    snapshot = monitor.snapshot(time)
    if snapshot is None:
        return 0.0, 0.0
    job = TrafficAssessment(settings, snapshot, seed)
    while not job.done:
        job.advance()
    monitor.accept(job.result())
    tracks = monitor.report(time).tracks
    return max(t.probability for t in tracks), max(t.collision_probability or 0.0 for t in tracks)


def forecasts(model, case, count, seed):
    """Rows of the encounter, a weight, the two probabilities, and whether each came true."""
    draws, random = Draws(load_campaign("encounters"), seed, {}), np.random.default_rng(seed)
    settings, cases = draws.run(0).scenario.load_profile().traffic, list(draws.cases)
    for run in range(count):
        sensors = draws.run(run * len(cases) + cases.index(case)).scenario.traffic
        sensors = sensors.model_copy(update={"radar": radar_like(settings.radar)})
        encounter = random_encounter((seed, run, 0), model, WIDEST)
        relative = encounter.intruder[:, :3] - encounter.straight_on
        possible = enters(relative, *WELL_CLEAR)
        asked = {}
        for second in range(SETTLED, DURATION - HORIZON):
            ahead = relative[second : second + HORIZON + 1]
            lost = possible and enters(ahead, *WELL_CLEAR)
            hit = lost and enters(ahead, *NEAR_COLLISION)
            if random.random() < (share := ASKED[lost + hit]):
                asked[second] = (encounter.weight / share, lost, hit)
        for truth, monitor, aircraft in watch_encounter(
            encounter, settings, sensors, (seed, run, 1)
        ):
            if truth.time > max(asked, default=0):
                break
            if truth.time in asked:
                weight, *outcomes = asked[truth.time]
                odds = published(settings, monitor, truth.time, (seed, run, int(truth.time)))
                yield run, weight, *odds, *outcomes
            aircraft.fly(None, 1.0)


def reliability(rows):
    """For each event and decade: observed over published, and the relative standard error."""
    runs, weights, *columns = np.array(rows).T
    for name, odds, happened in (("loss", *columns[::2]), ("collision", *columns[1::2])):
        for low, high in pairwise(DECADES):
            within = weights * ((low <= odds) & (odds < high))
            seen, said = (np.bincount(runs.astype(int), within * x) for x in (happened, odds))
            error = np.linalg.norm(seen / seen.sum() - said / said.sum())
            yield name, low, seen.sum() / said.sum(), error


@pytest.mark.validate
def test_the_aeroplanes_habits_foretell_helicopters(shared):
    """No report gives a category, so the habits are those fitted to the other model."""
    path = shared / "data/public/encounter_models/uncor_1200only_rotorcraft_v1p2.txt"
    figures = list(
        reliability(list(forecasts(read_encounter_model(path), "ADS-B alone", 3000, 11)))
    )
    for name, low, ratio, error in figures:
        print(f"{name} from {low:g}: observed over published {ratio:.2f} ± {100 * error:.0f} %")
    assert all(0.5 <= ratio <= 2 for _, _, ratio, _ in figures)
