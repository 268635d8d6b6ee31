import shlex
import signal
from importlib.resources import files

import pytest
from typer.main import get_command

from interfaces.cli.main import build_app
from interfaces.errors import InputError
from tests.faults.rig import ANY_PORT, free_udp_address


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--profile", "absent"], "absent"),
        (["--mavlink-key", "absent"], "absent: No such file"),
        (["--bus-keys", "absent"], "absent: no client's"),
        (["--bus-inputs", "7461"], "expected tcp://HOST:PORT"),
        (["--record", "earlier.mcap"], "never overwritten"),
        (["--record", "absent/flight.mcap"], "cannot record there"),
    ],
)
def test_a_bad_option_is_named_before_anything_runs(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    (tmp_path / "earlier.mcap").touch()
    url = "udpin:{}:{}".format(*free_udp_address())
    bus = ["--bus-outputs", ANY_PORT, "--bus-inputs", ANY_PORT]
    with pytest.raises(InputError, match=cause):
        build_app()(["run", url, *bus, *options], standalone_mode=False)
    assert [path.name for path in tmp_path.iterdir()] == ["earlier.mcap"]


def test_the_systemd_unit_gives_options_that_exist():
    unit = (files("configs") / "minima.service").read_text().splitlines()
    (start,) = (line for line in unit if line.startswith("ExecStart="))
    _, name, *arguments = shlex.split(start)
    context = get_command(build_app()).commands[name].make_context(name, arguments)
    assert context.params["record"] is not None
