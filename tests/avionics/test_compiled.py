import os
import subprocess
import sys
from pathlib import Path

INNER = "from avionics.compiled import inlined\n@inlined\ndef inner():\n    return {}\n"
OUTER = """
from avionics.compiled import kernel
from trial.parts.inner import inner
@kernel
def outer():
    return inner()
"""


def test_the_cache_notices_an_edit_to_inlined_code_in_another_package(tmp_path):
    package = tmp_path / "trial"
    (package / "parts").mkdir(parents=True)
    (package / "outer.py").write_text(OUTER)
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{Path(__file__).parents[2]}"}
    script = "from trial.outer import outer; print(outer(), len(outer.stats.cache_hits))"

    def run(value):
        (package / "parts" / "inner.py").write_text(INNER.format(value))
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_with_nowhere_to_keep_a_cache_it_says_so_and_still_runs(tmp_path):
    package = tmp_path / "trial"
    (package / "parts").mkdir(parents=True)
    (package / "outer.py").write_text(OUTER)
    (package / "parts" / "inner.py").write_text(INNER.format(7))
    blocked = package / "__pycache__"
    blocked.touch()  # a file in the way stops even root
    environment = os.environ | {
        "PYTHONPATH": f"{tmp_path}{os.pathsep}{Path(__file__).parents[2]}",
        **dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked)),
    }
    command = [sys.executable, "-B", "-c", "from trial.outer import outer; print(outer())"]
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.stdout == "7\n"
    assert run.stderr.count("set NUMBA_CACHE_DIR") == 1
