import re

from typer.testing import CliRunner

from interfaces.cli.main import build_app


def test_the_version_needs_no_subcommand():
    result = CliRunner().invoke(build_app(), ["--version"])
    assert result.exit_code == 0
    assert re.fullmatch(r"minima \d+\.\d+\.\d+\n", result.stdout)
