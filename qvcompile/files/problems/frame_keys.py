"""Reads the key of a problem file that holds its frames: a word, observations or likelihoods."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.files.formats import binary, text
from qvcompile.files.formats.data import DataFile
from qvcompile.files.problems.frames import Frames, are_steps, has_layout, read_frames
from qvcompile.files.problems.series import Bits, Reals, Series, Symbols
from qvcompile.trellis.arrays import is_list, is_missing
from qvcompile.trellis.codes import words
from qvcompile.trellis.codes.code import Code
from qvcompile.trellis.hmms.hmm import HMM

# Rows as MATLAB writes them, or cells that were copied from a spreadsheet.
_CELLS = re.compile(r"[^;]*+;|[01]++([,\t][01]*+)++$")


def code_frames(code: Code, key: str, data: Mapping[str, Any]) -> Frames:
    """Returns the frames of `data[key]`, which is received, llr or message."""
    value, size = data[key], None
    step = code.num_inputs if key == "message" else code.num_outputs
    if "steps" in data:
        sent = code.num_sent(data["steps"])
        size = (data["steps"] - code.tail_steps) * step if key == "message" else sent

    def is_whole(count: int) -> bool:
        if size is not None:
            return count == size
        try:
            return count % step == 0 if key == "message" else bool(code.steps_for(count))
        except QVCompileError:
            return False

    if "dtype" in data:
        return _raw_frames(value, data["dtype"], size, soft=key == "llr")
    if key == "llr":
        return read_frames(value, key, Reals(step), is_whole)
    bits = Bits(step, is_punctured=not all(code.puncture))
    if isinstance(value, str) and not has_layout(value) and not _CELLS.match(value):
        return _typed(value, bits)
    frames = read_frames(value, key, bits, is_whole)
    rows = frames.stored[0]
    if len(frames.stored) > 1 or not is_list(rows) or not all(isinstance(r, str) for r in rows):
        return frames
    # The strings in a list are rows too.
    rows = ["".join(row.split()) or "NA" for row in rows]
    given = [row for row in rows if not is_missing(row)]
    return Frames([" ".join(rows)] if are_steps(given, step) or words.is_bytes(given) else rows)


def hmm_frames(hmm: HMM, key: str, value: Any) -> Frames:
    """Returns the frames of observations, likelihoods or log_likelihoods."""
    if key != "observations":
        return read_frames(value, key, Reals(len(hmm.original_names), hmm.original_names))
    if hmm.emission is None:
        return Frames([value])
    symbols = Symbols(hmm.symbols)
    if isinstance(value, str) and not has_layout(value):
        return _typed(value, symbols)
    frames = read_frames(value, key, symbols)
    rows = frames.stored[0]
    if len(frames.stored) > 1 or not isinstance(rows, np.ndarray) or rows.dtype.kind != "U":
        return frames
    # MATLAB's 'GGCA' is one string, and so is each row of a matrix of characters.
    known = {*hmm.symbols, "?", " ", ""}
    are_runs = set("".join(rows.flat)) <= known and not set(rows.flat) <= known
    return Frames(rows.ravel().tolist()) if are_runs else frames


def _typed(value: str, series: Series) -> Frames:
    """Plain text in place is one frame, which the problem reads by itself."""
    series.content.check_line(value)
    return Frames([value])


def _raw_frames(value: Any, dtype: Any, size: int | None, *, soft: bool) -> Frames:
    if not isinstance(value, DataFile):
        return Frames(words.raw_frames(value, dtype, size, soft=soft))
    contents = text.read_bytes(value.path)
    with text.located(value.name):
        if binary.is_npy(contents) or binary.is_mat(contents):
            raise QVCompileError("It is no raw file, and knows its own type. Leave out dtype.")
        return Frames(words.raw_frames(contents, dtype, size, soft=soft))
