"""An option is declared once, and reaches every function, flag and docstring from there."""

import dataclasses
import inspect
import re

import click
import pytest

import qvcompile
from qvcompile import options
from qvcompile.cli.main import main

EXPLAINED = (
    "compile",
    "compile_strategy",
    "decode",
    "estimate",
    "estimate_family",
    "sweep",
    "tune",
)


@pytest.mark.parametrize("name", EXPLAINED)
def test_help_explains_each_argument_once_and_in_order(name):
    function = getattr(qvcompile, name)
    arguments = inspect.getdoc(function).split("Args:\n")[1].split("\n\n")[0]
    explained = re.findall(r"^    \**(\w+):", arguments, re.MULTILINE)
    parameters = list(inspect.signature(function).parameters)
    assert explained[: len(parameters)] == parameters
    assert len(set(explained)) == len(explained)


@pytest.mark.parametrize(
    ("name", "table"), [("compile_strategy", options.COMPILING), ("decode", options.DECODING)]
)
def test_a_signature_holds_every_declared_option_with_its_default(name, table):
    parameters = inspect.signature(getattr(qvcompile, name)).parameters
    assert table.keys() - parameters.keys() == set()
    for group in options.Group.__subclasses__():
        for field in dataclasses.fields(group):
            if field.name in table and field.name not in ("seed", "error_budget"):
                assert parameters[field.name].default == field.default, field.name


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("compile", options.COMPILING),
        ("decode", options.DECODING),
        ("estimate", options.ESTIMATING),
        ("sweep", options.DECODING),
    ],
)
def test_a_command_has_one_flag_for_each_declared_option(name, table):
    flags = [p.name for p in main.get_command(click.Context(main), name).params]
    assert len(set(flags)) == len(flags)
    assert {key for key, option in table.items() if option.takes} - set(flags) == set()
