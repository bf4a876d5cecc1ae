"""Every name, parameter, flag and JSON key that was ever released still exists."""

import functools
import importlib
import inspect
import json
import pathlib
import re

import click
import pytest
from click.testing import CliRunner

import qvcompile
from qvcompile.cli.main import main

TESTS = pathlib.Path(__file__).resolve().parent
LISTS = TESTS.parents[1] / "shared" / "released"
RELEASED = sorted({line for path in LISTS.glob("*.txt") for line in path.read_text().splitlines()})
PAPER, WEATHER = (str(TESTS.parent / "examples" / name) for name in ("paper.toml", "weather.toml"))
RUNS = {
    "compile": [[PAPER, "--device", "willow"]],
    "decode": [[PAPER, "--strategy", "adaptive"], [WEATHER]],
    "estimate": [[PAPER, "--device", "willow"]],
    "simulate": [[PAPER, "--device", "willow", "--shots", "20"]],
    "sweep": [
        ["--code", "5,7", "--steps", "4", "--crossover", "0.1", "--frames", "2", "--workers", "1"]
    ],
    "tune": [[PAPER]],
}

pytestmark = pytest.mark.skipif(not RELEASED, reason="../shared/released is missing")


def python_name_exists(line):
    dotted, parameter, place = re.fullmatch(r"([\w.]+)(?:\((\w+)(?: at (\d+))?\))?", line).groups()
    module, names = re.fullmatch(r"(qvcompile(?:\.passes|\.estimates)?)\.(.*)", dotted).groups()
    *owners, last = names.split(".")
    owner = functools.reduce(getattr, owners, importlib.import_module(module))
    if parameter is None:
        if hasattr(owner, last) or last in getattr(owner, "__dataclass_fields__", ()):
            return True
        return owner is qvcompile.HMM and hasattr(qvcompile.load(WEATHER).hmm, last)
    parameters = inspect.signature(getattr(owner, last)).parameters
    positional = [name for name, p in parameters.items() if p.kind == p.POSITIONAL_OR_KEYWORD]
    return parameter in (parameters if place is None else positional[int(place) :][:1])


def flag_exists(line):
    name, flag, *value = line.split()
    context = click.Context(main)
    options = main.get_command(context, name).get_params(context)
    option = next((p for p in options if flag in (*p.opts, *p.secondary_opts)), None)
    return option is not None and all(v in option.type.choices for v in value)


def keys_of(value, path):
    if isinstance(value, list):
        yield f"{path}[]"
        for item in value:
            yield from keys_of(item, f"{path}[]")
        return
    yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from keys_of(inner, f"{path}.{key}")


def test_python_names_and_parameters():
    lines = [line for line in RELEASED if line.startswith("qvcompile.")]
    assert len(lines) > 300
    assert [line for line in lines if not python_name_exists(line)] == []


def test_flags_and_their_choices():
    lines = [line for line in RELEASED if " -" in line]
    assert len(lines) > 300
    assert [line for line in lines if not flag_exists(line)] == []


@pytest.mark.parametrize("command", RUNS)
def test_json_keys(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = set()
    for arguments in RUNS[command]:
        result = CliRunner().invoke(main, [command, *arguments, "--json"], catch_exceptions=False)
        found.update(keys_of(json.loads(result.stdout), command))
    wanted = {line for line in RELEASED if line.startswith(f"{command}.")}
    assert wanted
    assert wanted - found == set()
