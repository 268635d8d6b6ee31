import json

from typer.testing import CliRunner

from interfaces.cli.main import build_app
from tests.interfaces.mavlink.rig import free_port


def check(*arguments):
    return CliRunner().invoke(build_app(), ["check", *arguments], catch_exceptions=False)


def test_without_a_url_it_checks_the_profile_and_says_so():
    result = check()
    assert (result.exit_code, result.stdout.split()[:3]) == (0, ["pass", "profile", "small-plane,"])
    assert "not checked" in result.stderr


def test_a_silent_link_fails_with_its_mend():
    url = f"udpin:127.0.0.1:{free_port()}"
    table, data = check(url, "--timeout", "0.1"), check(url, "--timeout", "0.1", "--json")
    assert table.exit_code == data.exit_code == 1
    assert f"FAIL  autopilot  {url}: nothing heard" in table.stdout
    assert "SERIALn_PROTOCOL" in json.loads(data.stdout)["checks"][-1]["mend"]
