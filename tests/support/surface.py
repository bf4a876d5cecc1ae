"""The public surface as lines of text. Run this file to add what is new to tests/surface.txt.

A line is a Python name, a parameter (with its position, if it has one), a flag (with one of its
choices) or a JSON key. Lines are never taken out, since programs may rely on each.
"""

import contextlib
import importlib
import inspect
import json
import pathlib
import runpy
import tempfile

import click
from click.testing import CliRunner

from qvcompile.cli.main import main

ROOT = pathlib.Path(__file__).resolve().parents[2]
LIST = ROOT / "tests" / "surface.txt"
REFERENCE = runpy.run_path(str(ROOT / "tools" / "write_reference.py"))
PAPER, WEATHER = (str(ROOT / "examples" / name) for name in ("paper.toml", "weather.toml"))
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


def python_lines():
    for module_name in REFERENCE["MODULES"]:
        module = importlib.import_module(module_name)
        for name in module.__all__:
            yield from _lines_of(f"{module_name}.{name}", getattr(module, name))


def _lines_of(name, value):
    yield name
    if inspect.isroutine(value) or (inspect.isclass(value) and _is_constructed(value)):
        parameters = inspect.signature(value).parameters.values()
        for place, parameter in enumerate(p for p in parameters if p.name != "self"):
            yield f"{name}({parameter.name})"
            if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
                yield f"{name}({parameter.name} at {place})"
    if inspect.isclass(value):
        own = [base for base in value.__mro__ if base.__module__.startswith("qvcompile")]
        members = {member for b in own for member in (*vars(b), *inspect.get_annotations(b))}
        for member in members - REFERENCE["INTERNAL"]:
            if not member.startswith("_"):
                inner = getattr(value, member, None)
                yield from _lines_of(f"{name}.{member}", inner if callable(inner) else None)


def _is_constructed(kind):
    return kind.__init__.__qualname__.partition(".")[0] not in ("object", "Exception", "ValueError")


def flag_lines():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield name
        for option in main.get_command(context, name).get_params(context):
            for flag in (*option.opts, *option.secondary_opts):
                # Whether click lists -h depends on which context asked for the options first.
                if flag.startswith("-") and flag != "-h":
                    yield f"{name} {flag}"
                    yield from (f"{name} {flag} {c}" for c in getattr(option.type, "choices", ()))


def json_lines():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for command, runs in RUNS.items():
            for arguments in runs:
                result = CliRunner().invoke(
                    main, [command, *arguments, "--json"], catch_exceptions=False
                )
                yield from _keys_of(json.loads(result.stdout), command)


def _keys_of(value, path):
    if isinstance(value, list):
        yield f"{path}[]"
        for item in value:
            yield from _keys_of(item, f"{path}[]")
        return
    yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _keys_of(inner, f"{path}.{key}")


def current():
    return {*python_lines(), *flag_lines(), *json_lines()}


def listed():
    return set(LIST.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    LIST.write_text("\n".join(sorted(listed() | current())) + "\n", encoding="utf-8")
