"""The shape of the source: its layers, its imports, and where strategies are named."""

import ast
import collections
import pathlib
import re

import networkx as nx
import pytest

from qvcompile.strategies.catalogue import STRATEGIES

ROOT = pathlib.Path(__file__).resolve().parents[1]
LAYERS = [
    {"display", "errors", "limits", "options"},
    {"trellis"},
    {"files", "ir", "targets"},
    {"passes", "strategies"},
    {"compiler"},
    {"simulation", "exports", "estimates"},
    {"decoding", "tuning", "verification"},
    {"sweeps", "pictures"},
    {"cli", "__main__"},
]
LAYER = {name: index for index, names in enumerate(LAYERS) for name in names}


def module_name(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    return name if name.startswith("qvcompile") else f"qvcompile.{name}"


FILES = [p for top in ("qvcompile", "passes", "estimates") for p in (ROOT / top).rglob("*.py")]
SOURCES = {module_name(path): path.read_text(encoding="utf-8") for path in FILES}


def imported_by(source):
    """Every import counts: those inside functions, and those for the type checker."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in SOURCES else node.module


@pytest.fixture(scope="module")
def imports():
    edges = ((name, other) for name, source in SOURCES.items() for other in imported_by(source))
    return nx.DiGraph(edge for edge in edges if edge[1] in SOURCES)


def test_imports_point_one_way(imports):
    def layer(module):
        # Clifford+T circuits are the bloqs of their IR, written out.
        if re.match(r"qvcompile\.estimates\.bloqs\.(core|parts|from_ir)", module):
            return LAYER["passes"]
        return LAYER[module.split(".")[1]] if "." in module else len(LAYERS)

    assert len(imports) > 200
    assert [(own, other) for own, other in imports.edges if layer(other) > layer(own)] == []


def test_no_files_import_each_other_in_a_circle(imports):
    assert [files for files in nx.strongly_connected_components(imports) if len(files) > 1] == []


@pytest.fixture(scope="module")
def without_docstrings():
    """Help and its examples must name strategies. It is the code that should not."""
    return [re.sub(r'(?s)""".*?"""', "", source) for source in SOURCES.values()]


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_strategy_is_named_in_few_files(name, without_docstrings):
    """A strategy's constant, such as MINIMUM, names it as much as its spelling does."""
    constant = name.upper().replace("-", "_")
    spelt = re.compile(rf"[\"'`]{name}[\"'`]|--strategy \S*\b{name}(?![\w-])")
    imported = re.compile(rf"\bimport\b.*\b{constant}\b")
    assert 1 <= sum(bool(spelt.search(code)) for code in without_docstrings) <= 3
    assert sum(bool(imported.search(source)) for source in SOURCES.values()) <= 4


def test_a_folder_holds_at_most_sixteen_files():
    folders = collections.Counter(path.parent for path in FILES)
    crowded = {str(folder.relative_to(ROOT)) for folder, files in folders.items() if files > 16}
    assert crowded <= {"passes", str(pathlib.Path("qvcompile", "cli"))}


def test_later_stages_seldom_ask_what_class_a_problem_has():
    kinds = r"\w+Problem|\w*Code|HMM"
    asking = re.compile(rf"(?:isinstance|issubclass)\([^\n]*?\b(?:{kinds})\b|case (?:{kinds})\(")
    found = [
        (name, line)
        for name, source in SOURCES.items()
        if not name.startswith(("qvcompile.trellis", "qvcompile.files"))
        for line in asking.findall(source)
    ]
    assert len(found) <= 12, found
    assert sum(name.startswith("qvcompile.estimates") for name, _ in found) <= 2, found
