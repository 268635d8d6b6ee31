import shlex
import signal
from importlib.resources import files
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from typer.main import get_command

from interfaces.cli.commands.run import _state_folder
from interfaces.cli.main import build_app
from interfaces.errors import InputError
from interfaces.runtime import assessor
from tests.faults.rig import ANY_PORT, free_udp_address


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("interfaces.cli.commands.run._LISTENING", 0)
    url = "udpin:{}:{}".format(*free_udp_address())
    bus = ["--bus-outputs", ANY_PORT, "--bus-inputs", ANY_PORT]
    return lambda *options: build_app()(["run", url, *bus, *options], standalone_mode=False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--profile", "absent"], "absent"),
        (["--mavlink-key", "absent"], "absent: No such file"),
        (["--bus-keys", "absent"], "absent: no client's"),
        (["--bus-inputs", "7461"], "expected tcp://HOST:PORT"),
        (["--record", "earlier.mcap"], "never overwritten"),
        (["--record", "absent/flight.mcap"], "cannot record there"),
        (["--record", "absent/flights/"], "cannot record there: No such file"),
        (["--record", "earlier.mcap/"], "a file, not a folder"),
    ],
)
def test_a_bad_option_is_named_before_anything_runs(tmp_path, run, options, cause):
    (tmp_path / "earlier.mcap").touch()
    with pytest.raises(InputError, match=cause):
        run(*options)
    assert [path.name for path in tmp_path.iterdir()] == ["earlier.mcap"]


def test_a_folder_for_recordings_is_made_once_and_then_added_to(tmp_path, monkeypatch, run):
    monkeypatch.setattr(assessor, "AssessorProcess", Mock(side_effect=InterruptedError))
    for _ in range(2):
        with pytest.raises(InterruptedError):
            run("--record", "flights/")
    names = sorted(path.name for path in (tmp_path / "flights").iterdir())
    assert names == ["flight-0001.mcap", "flight-0002.mcap"]


def test_the_systemd_unit_gives_options_that_exist():
    unit = (files("configs") / "minima.service").read_text().splitlines()
    (start,) = (line for line in unit if line.startswith("ExecStart="))
    _, name, *arguments = shlex.split(start)
    context = get_command(build_app()).commands[name].make_context(name, arguments)
    assert context.params["record"] is not None


def test_a_state_folder_that_cannot_be_made_is_named_and_stops_nothing(tmp_path, monkeypatch):
    notices = []
    console = SimpleNamespace(notice=notices.append)
    monkeypatch.delenv("STATE_DIRECTORY")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert (_state_folder(console), notices) == (tmp_path / "minima", [])
    (tmp_path / "file").touch()
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "file" / "state"))
    assert _state_folder(console) is None
    assert "Not a directory" in notices[0]
