"""`help()` explains every argument and result of the public names, and its examples run."""

import doctest
import importlib
import inspect
import re

import pytest
import surface

import qvcompile
from qvcompile.strategies.catalogue import STRATEGIES

PUBLIC = {
    name: getattr(module, name)
    for module in map(importlib.import_module, surface.REFERENCE["MODULES"])
    for name in module.__all__
}
METHODS = {
    f"{name}.{member}": method
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for member, method in surface.REFERENCE["members_of"](kind)
    if callable(method)
}


@pytest.mark.parametrize("name", [*PUBLIC, *METHODS])
def test_arguments_and_result_are_explained(name):
    value = PUBLIC.get(name) or METHODS[name]
    text = inspect.getdoc(value)
    # Results and errors are made by the library, so only their attributes are explained.
    if inspect.isclass(value) and not surface.REFERENCE["is_built_by_users"](value):
        assert len(text) > 30
        return
    signature = inspect.signature(value)
    explained = set(re.findall(r"^ {4}\**(\w+): \S", text, re.MULTILINE))
    assert signature.parameters.keys() - explained <= {"self"}
    if not inspect.isclass(value) and signature.return_annotation is not None:
        assert "\nReturns:\n" in text


@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    example = doctest.DocTestParser().get_doctest(text, {"qvcompile": qvcompile}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried and not failed


def test_decode_names_its_strategies():
    assert [name for name in STRATEGIES if f'"{name}"' not in qvcompile.decode.__doc__] == []
