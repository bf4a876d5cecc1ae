"""Cuts a word or observations into frames, however they were given."""

import functools
import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.files.formats import binary, text
from qvcompile.files.formats.data import DataFile, opened
from qvcompile.files.problems.series import Bits, Reals, Series, Symbols, Values
from qvcompile.files.problems.steps import Cutter, IsWhole
from qvcompile.files.sheets.cells import Content, Row, Sheet
from qvcompile.files.sheets.margins import Table, find_table
from qvcompile.trellis.arrays import is_list, is_missing, real_array, warn
from qvcompile.trellis.codes import words
from qvcompile.trellis.codes.code import Code
from qvcompile.trellis.hmms.hmm import HMM
from qvcompile.trellis.hmms.labels import Labelled
from qvcompile.trellis.names import are_names, folded, spelling

_FRAMES_JUDGED = 100
# Rows as MATLAB writes them, or cells that were copied from a spreadsheet.
_CELLS = re.compile(r"[^;]*+;|[01]++([,\t][01]*+)++$")


@dataclass(frozen=True)
class Frames:
    """The data of each frame, held as compactly as it came.

    Attributes:
        stored: One entry for each frame.
        unpack: Turns an entry into what a problem takes.
        table: The sheet that they were cut from, if any.
    """

    stored: Sequence[Any]
    unpack: Callable[[Any], Any] = lambda frame: frame
    table: Table | None = None


def has_layout(text: str) -> bool:
    """Whether text in place is a literal or a paste. Line breaks in any other mean nothing."""
    return re.search(r"\[|Columns? \d|^\w+ =$", text[:2000], re.MULTILINE) is not None


def read_frames(value: Any, key: str, series: Series, is_whole: IsWhole = lambda _: True) -> Frames:
    """Returns the frames of a problem file's `key`.

    Args:
        value: A file, text, a list or an array.
        key: Its key.
        series: The kind of its values.
        is_whole: Whether a frame can have so many values. It settles what a file leaves open.
    """
    content = series.content
    if isinstance(value, str) and not has_layout(value):
        value = re.sub(r"\s*\n\s*", " ", value)
    with opened(value, key, content) as found:
        if not isinstance(found, Sheet):
            return _of_array(words.soft_values(found) if key == "llr" else found, series)
        table = _with_row_for_each_step(find_table(found, content), content)
        frames = Cutter(table, found, series, functools.cache(is_whole)).frames()
    if not content.columns:
        return Frames(frames, series.frame, table)

    def matrix(values: Values) -> Labelled:
        return Labelled(
            np.reshape(values, (-1, content.step)), None, table.headings, table.may_be_titles
        )

    return Frames(frames, matrix)


def _with_row_for_each_step(table: Table, content: Content) -> Table:
    """Transposes likelihoods whose rows are labelled with the states, and whose columns are not."""
    states, labels = content.columns, table.labels
    if not labels or len(table.sample) != len(states):
        return table
    names, is_headed = labels.cells.texts(), "state" in map(folded, labels.heads.texts())
    if any(are_names(own, states) for own in table.headings) or not (
        is_headed or are_names(names, states)
    ):
        return table
    rows = [row for row in table.rows if row.cells]
    steps = (Row(rows[0].line, [row.cell(step) for row in rows]) for step in range(table.width))
    return Table(steps, [names])


def _of_array(rows: Any, series: Series) -> Frames:
    """Each row is a frame, unless the rows are single values or single steps of one frame."""
    is_matrix = is_list(rows) and len(rows) and is_list(rows[0])
    if not is_matrix or not (isinstance(rows, np.ndarray) or all(map(is_list, rows))):
        return Frames([rows])
    if series.content.columns:  # Likelihoods have an axis more.
        return Frames(rows if len(rows[0]) and is_list(rows[0][0]) else [rows])
    if not isinstance(rows, np.ndarray):
        return Frames([list(itertools.chain(*rows))] if series.are_steps(rows) else rows)
    frames: Any = [rows.reshape(-1)] if rows.ndim == 2 and series.are_steps(rows[:1]) else rows
    return Frames(frames)


def code_frames(code: Code, key: str, data: Mapping[str, Any]) -> Frames:
    """Returns the frames of `data[key]`, which is received, llr or message."""
    frames, outputs = _words(code, key, data), code.num_outputs
    rows = frames.table.sample if frames.table else []
    if data.get("streams") and frames.table and frames.table.width == outputs < len(rows):
        raise QVCompileError("The word has a row for each step, not streams. Leave out streams.")
    is_labelled = any(row.label for row in rows)
    if not len(frames.stored) == outputs > 1 or key == "message" or "dtype" in data or is_labelled:
        return frames
    may_be_streams = len(set(map(len, frames.stored))) == 1 or not all(code.puncture)
    if data.get("streams"):
        if frames.table and not may_be_streams:
            raise QVCompileError("The streams differ in length. Write ? for a missing value.")
        return Frames([words.joined_streams(list(map(frames.unpack, frames.stored)), outputs)])
    if "streams" not in data and isinstance(data[key], DataFile) and may_be_streams:
        warn(
            f"The {outputs} rows were read as {outputs} frames. If they are the streams of the "
            "code's outputs, give --streams. If not, number them in a column headed frame."
        )
    return frames


def _words(code: Code, key: str, data: Mapping[str, Any]) -> Frames:
    value, size = data[key], None
    step = code.num_inputs if key == "message" else code.num_outputs
    if code.fixed_steps:
        data = {"steps": code.fixed_steps, **data}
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

    if data.get("streams") and is_list(value):
        value = words.joined_streams(value, step)
    if "dtype" in data:
        return raw_frames(value, data["dtype"], size, soft=key == "llr")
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
    return Frames([" ".join(rows)] if words.are_one_word(rows, step) else rows)


def hmm_frames(hmm: HMM, key: str, value: Any) -> Frames:
    """Returns the frames of observations, likelihoods or log_likelihoods."""
    if key == "observations" and hmm.gaussians is not None:
        features = hmm.gaussians.means.shape[1]
        series = Reals(features, headings=("observations", "observation", "observed", "obs"))
        series.content = replace(series.content, has_features=True)
        frames = read_frames(value, key, series, lambda count: count % features == 0)
        if series.per_item == 2:
            raise QVCompileError("Gaussian observations are real, but these are complex.")
        return Frames(frames.stored, functools.partial(_in_rows, features))
    if key == "observations":
        frames = Frames([value]) if hmm.emission is None else _observations(hmm, value)
        _warn_if_counted_from_one(frames, hmm.symbols)
        return frames
    states = hmm.original_names
    frames = read_frames(value, key, Reals(len(states), states))
    first = Labelled.of(frames.unpack(frames.stored[0])) if isinstance(value, DataFile) else None
    is_square = first and np.shape(first.values) == (len(states),) * 2 and len(states) > 1
    if first and is_square and not any(are_names(own, states) for own in first.headings):
        warn(
            f"The table of {key} is square, and was read with a row for each step. If it has a row "
            "for each state, transpose it. Labels with the states' names settle this."
        )
    return frames


def _in_rows(size: int, values: Any) -> Any:
    """Gives each step its own row, if the values came as one list that can be so divided."""
    array = real_array("observations", values, gaps=True)
    return array.reshape(-1, size) if array.ndim == 1 and len(array) % size == 0 else array


def _warn_if_counted_from_one(frames: Frames, symbols: Sequence[str]) -> None:
    """Warns of numbers among which 0 is absent, unless the model's own names explain that."""
    if not symbols or (symbols[0] != "0" and any(map(str.isdecimal, symbols))):
        return
    seen: set[str] = set()
    for stored in frames.stored[:_FRAMES_JUDGED]:
        frame = frames.unpack(stored)
        if isinstance(frame, str):
            frame = re.findall(r"[^\s,]+" if len(symbols) > 10 else r"[^\s,]", frame)
        elif isinstance(stored, list) and all(isinstance(item, str | None) for item in stored):
            return  # Numbers in quotes are names.
        seen.update(
            spelling(item) for item in np.asarray(frame, object).flat if not is_missing(item)
        )
    if seen and "0" not in seen and all(map(str.isdecimal, seen)):
        warn(
            "The observations were read as counting from 0, but none is 0. If they count from 1, "
            "as in MATLAB and R, subtract 1, or name the symbols 1, 2, ... with --symbols."
        )


def _observations(hmm: HMM, value: Any) -> Frames:
    symbols = Symbols(hmm.symbols)
    if isinstance(value, str) and not has_layout(value):
        return _typed(value, symbols)
    frames = read_frames(value, "observations", symbols)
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


def raw_frames(value: Any, dtype: Any, size: int | None, *, soft: bool) -> Frames:
    """Returns the frames of `size` values in a file of raw bytes."""
    if not isinstance(value, DataFile):
        return Frames(words.raw_frames(value, dtype, size, soft=soft))
    contents = text.read_bytes(value.path)
    with text.located(value.name):
        if binary.is_npy(contents) or binary.is_mat(contents):
            raise QVCompileError("It is no raw file, and knows its own type. Leave out dtype.")
        return Frames(words.raw_frames(contents, dtype, size, soft=soft))
