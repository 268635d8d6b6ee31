import pytest

from avionics.inputs import LandingPlan
from hil.sim.link import Link, LinkModel


def arrivals(model, items=range(2000)):
    """When each item came out, the first having gone in at 100 s and the rest 10 ms apart."""
    link, items = Link(LinkModel(**model), [0], 100.0), list(items)
    ticks = [(100 + n / 100, items[n : n + 1]) for n in range(len(items) + 100)]
    return {item: now for now, sent in ticks for item in link.carry(now, sent)}


def test_a_sound_link_passes_everything_at_once():
    assert arrivals({}) == {n: 100 + n / 100 for n in range(2000)}


def test_it_loses_the_share_asked_for():
    assert len(arrivals({"loss": 0.3})) == pytest.approx(1400, abs=70)


def test_jitter_adds_to_the_delay_and_keeps_the_order():
    came = arrivals({"delay": "200 ms", "jitter": "100 ms"})
    delays = [now - 100 - n / 100 for n, now in came.items()]
    assert list(came) == list(range(2000))
    assert 0.2 <= min(delays) < 0.25 < max(delays) < 0.301


def test_an_outage_counts_from_the_start():
    came = arrivals({"outages": [{"start": "1.005 s", "duration": "2 s"}]})
    assert set(range(2000)) - set(came) == set(range(101, 301))


def test_a_mission_gets_through():
    plan = LandingPlan(0.0, None, None)
    assert list(arrivals({"loss": 1}, [1, plan, 2])) == [plan]
