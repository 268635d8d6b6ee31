"""The command line, run in this process."""

import json
import re

from typer.testing import CliRunner

from interfaces.cli.main import build_app

SHORT_APPROACH = 'extends = "good-approach"\nstart_height = "9 m"\nlead_in = "1 s"\n'


def minima(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def written(path, text):
    path.write_text(text)
    return path


def figures(page):
    """Each chart of a report, as its traces and shapes by name."""
    charts = map(json.loads, re.findall(r'class="figure"[^>]*>(.*?)</script>', page))
    return [
        {part["name"]: part for part in chart["data"] + chart["layout"].get("shapes", [])}
        for chart in charts
    ]
