import pytest

from avionics.assessment import Assessor
from avionics.sample_approach import rehearsed_snapshots
from interfaces.profiles import load_profile


@pytest.mark.parametrize("name", ["small-plane", "b737"])
def test_the_rehearsal_is_a_sound_approach_with_faults_in_its_belief(name):
    profile = load_profile(name)
    snapshots = rehearsed_snapshots(profile, 4)
    assert len(snapshots) == 4
    sound, *faulty = snapshots[-1].landing.belief.hypotheses
    assert (sound.fault, bool(faulty)) == (None, True)
    risks = Assessor(profile, 1).assess(snapshots[-1], lambda _: True).options.landing
    assert risks.land.safe or risks.go_around_later.safe
