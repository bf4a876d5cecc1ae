"""Runs what the README, the manual and the examples tell users to run."""

import pathlib
import re
import runpy
import shlex
import shutil

import nbclient
import nbformat
import pytest
from click.testing import CliRunner

from qvcompile import limits
from qvcompile.cli.main import main

ROOT = pathlib.Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_commands_and_snippets(page, folder):
    namespace = {"__name__": "manual"}
    for language, block in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
            continue
        for line in block.replace("\\\n", " ").splitlines():
            if line.startswith("qvcompile "):
                arguments = shlex.split(line, comments=True)[1:]
                result = CliRunner().invoke(main, arguments, catch_exceptions=False)
                assert result.exit_code == 0, (line, result.output)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples(script, folder, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [script.name])
    runpy.run_path(f"examples/{script.name}", run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda p: p.name)
def test_notebooks(notebook, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    stored = nbformat.read(notebook, as_version=4)
    assert notebook.stat().st_size < 300_000
    assert any(cell.get("outputs") for cell in stored.cells), "a repository page shows these"
    nbclient.NotebookClient(stored, resources={"metadata": {"path": tmp_path}}).execute()
    assert "image/png" in nbformat.writes(stored)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(((?!https:)[^)]+)\)", BLOCK.sub("", text_of(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists() and target.resolve().is_relative_to(ROOT), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


def test_the_reference_pages_are_current():
    for page, write in runpy.run_path(ROOT / "tools" / "write_reference.py")["PAGES"].items():
        assert text_of(ROOT / "docs" / page) == write(), "run tools/write_reference.py"


def test_every_limit_is_documented_with_its_value():
    rows = re.findall(r"\| ([\d,^]+) \| `(MAX_\w+)` \|", text_of(ROOT / "docs" / "limits.md"))
    documented = {
        name: 2 ** int(value[2:]) if "^" in value else int(value.replace(",", ""))
        for value, name in rows
    }
    assert documented == {k: v for k, v in vars(limits).items() if k.startswith("MAX_")}
