"""Runs the command line in this process."""

import json
import pathlib

from click.testing import CliRunner

from qvcompile.cli.main import main

EXAMPLES = pathlib.Path(__file__).parents[2] / "examples"


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def document(*arguments):
    return json.loads(run(*arguments, "--json").stdout)
