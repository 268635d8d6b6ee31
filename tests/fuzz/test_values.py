"""Well-formed inputs with absurd values, which the bus hands to the processor as they are."""

import contextlib
import copy
import json
from dataclasses import replace

import pytest

from avionics.assessment import Assessor
from avionics.processor import Processor
from hil.sim.circuit import Circuit
from interfaces.bus import to_map
from interfaces.bus.codec import input_from_map, input_to_map
from interfaces.profiles import load_profile
from tests.fuzz.mutation import EDGE_NUMBERS, fuzz

NUMBERS = [*EDGE_NUMBERS, -91.0, 90.0, 400.0, -1e9, 1e300, -1e300, 5e-324]
INTEGERS = [-1, 2, 255, 2**24, 2**64 - 1, -(2**63)]


def places(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict | list):
            yield from places(value)
        elif type(value) in (float, int):
            yield node, key


def absurd(rng, sample):
    message = copy.deepcopy(input_to_map(sample))
    node, key = rng.choice(list(places(message)))
    node[key] = rng.choice(NUMBERS if type(node[key]) is float else INTEGERS)
    return input_from_map(message)


@pytest.mark.validate
def test_values():
    profile = load_profile("small-plane")
    circuit = Circuit(profile, 100.0, height=20, intruders=3)
    flight = [(circuit.step(), circuit.time) for _ in range(160)]
    inputs, now = flight[90]
    inputs.append(replace(circuit.plan, time=now))  # a mission edited on final
    samples = [sample for inputs, _ in flight for sample in inputs]
    kinds = list(dict.fromkeys(map(type, samples)))

    def attempt(rng):
        kind = rng.choice(kinds)
        victims = rng.choices([s for s in samples if type(s) is kind], k=rng.choice((1, 10)))
        swaps = {id(sample): absurd(rng, sample) for sample in victims}
        processor, assessment = Processor(profile), None
        try:
            for inputs, now in flight:
                step = processor.step(now, [swaps.get(id(s), s) for s in inputs], assessment)
                json.dumps([to_map(output) for output in step.outputs], allow_nan=False)
                assessment = step.snapshot and assessor.assess(step.snapshot, lambda n: n < 2)
        except Exception as error:
            error.add_note(f"among the inputs: {list(swaps.values())}")
            raise

    with contextlib.closing(Assessor(profile, threads=1)) as assessor:
        Processor(profile)
        assessor.warm_up()
        fuzz("values", attempt)
