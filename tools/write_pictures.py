"""Draws the manual's pictures again, by the commands that docs/pictures.md shows."""

import contextlib
import pathlib
import re
import runpy
import shlex

from qvcompile.cli.main import main

ROOT = pathlib.Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    page = (ROOT / "docs" / "pictures.md").read_text(encoding="utf-8")
    with contextlib.chdir(ROOT):
        for command in re.findall(r"^qvcompile (draw .*)", page, re.MULTILINE):
            *arguments, name = shlex.split(command)
            main([*arguments, f"docs/images/{name}"], standalone_mode=False)
    with contextlib.chdir(ROOT / "docs" / "images"):
        runpy.run_path(str(ROOT / "examples" / "pictures.py"))
