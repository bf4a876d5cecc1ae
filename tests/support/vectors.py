"""Outside test vectors, which stay beside the checkout."""

import json
import pathlib

import pytest

FOLDER = pathlib.Path(__file__).resolve().parents[3] / "shared" / "vectors"


def load(name):
    """Returns the file's contents, or skips the test that asks."""
    if not (FOLDER / name).is_file():
        pytest.skip(f"the outside vectors are missing: ../shared/vectors/{name}")
    return json.loads((FOLDER / name).read_text(encoding="utf-8"))
