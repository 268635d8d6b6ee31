"""Low approaches among 50 intruders, for MINIMA_SOAK_SECONDS, with the recorder on.

MINIMA_SOAK_LOAD=2 runs two busy processes beside it. Every figure is printed before any is judged.
"""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from avionics.processor import TICK
from tests.faults.rig import Rig

SECONDS = float(os.environ.get("MINIMA_SOAK_SECONDS", "1800"))
LOAD = int(os.environ.get("MINIMA_SOAK_LOAD", "0"))
INTRUDERS = 50
SAMPLES = 60


def resident_mb(rig):
    """Each process's own memory, and once the libraries that they share."""
    own, shared = [], []
    for pid in (rig.process.pid, *rig.children):
        status = Path(f"/proc/{pid}/status").read_text()
        kib = {name: int(size) for name, size in re.findall(r"(\w+):\s*(\d+) kB", status)}
        own.append(kib["VmRSS"] - kib["RssFile"])
        shared.append(kib["RssFile"])
    return (sum(own) + max(shared)) * 1024 / 1e6


def figures(rig, memory, tracks):
    health, landing = rig.heard["health"], rig.heard["landing"]
    counters, timings = health[-1]["counters"], [report["timing"] for report in health[1:]]
    first_heard = {m["assessed_at"]: m["heard"] for m in reversed(landing) if m["assessed_at"]}
    delays = np.array([heard - assessed for assessed, heard in first_heard.items()])
    batches = [t["assessment_batches"] for t in timings if t["assessment_batches"] is not None]
    third = len(memory) // 3
    return {
        "start_up_s": rig.start_up,
        "approaches": landing[-1]["approach"],
        "approaches_with_continue": len(
            {m["approach"] for m in landing if m["advisory"] == "CONTINUE"}
        ),
        "go_arounds": len({m["approach"] for m in landing if m["advisory"] == "GO_AROUND"}),
        "cycles_with_a_false_fault": sum(bool(m["faults"]) for m in rig.heard["navigation"]),
        "tracks_median": np.median(tracks),
        "decisions": len(delays),
        "decision_delay_max_s": delays.max(),
        "decisions_late": int(np.sum(delays > rig.profile.deadline_share * rig.profile.period)),
        "results_late_or_skipped": counters["assessor_late_results"]
        + counters["assessor_skipped_snapshots"],
        "drafts_used": counters["assessor_drafts_used"],
        "advisories_lapsed": sum(
            after["heard"] > before["valid_until"] + 2 * TICK for before, after in pairwise(landing)
        ),
        "batches_median": np.median(batches),
        "tick_ms_p99": timings[-1]["tick_work_p99"] * 1000,
        "tick_cpu_ms_p99": timings[-1]["tick_cpu_p99"] * 1000,
        "tick_ms_max": max(timing["tick_work"] for timing in timings) * 1000,
        "missed_ticks": counters["missed_ticks"],
        "assessor_restarts": counters["assessor_restarts"],
        "memory_mb_max": max(memory),
        "memory_mb_growth": max(memory[-third:]) - max(memory[third:-third]),
        "recording_mb_an_hour": rig.recording.stat().st_size / 1e6 * 3600 / SECONDS,
    }


@pytest.mark.validate
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_soak(tmp_path):
    with ExitStack() as stack:
        rig = stack.enter_context(Rig(tmp_path, intruders=INTRUDERS))
        for _ in range(LOAD):
            busy = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(busy.kill)
        memory, tracks = [], []
        for _ in range(SAMPLES):
            rig.fly(SECONDS / SAMPLES)
            memory.append(resident_mb(rig))
            tracks.append(len(rig.newest("traffic")["tracks"]))
        found = figures(rig, memory, tracks)
        print("", rig.errors.read_text(), *(f"{k:26}{v:.4g}" for k, v in found.items()), sep="\n")
        rig.stop()
    limits = {
        "start_up_s": 5,
        "decisions_late": 0,
        "results_late_or_skipped": 0,
        "advisories_lapsed": 0,
        "assessor_restarts": 0,
        "tick_cpu_ms_p99": 4,
        "memory_mb_max": 500,
        "memory_mb_growth": 5,
    }
    assert {name: found[name] for name, limit in limits.items() if found[name] > limit} == {}
    assert found["tracks_median"] >= 0.9 * INTRUDERS
    assert found["approaches_with_continue"] >= found["approaches"] - 1  # the last may be cut short
