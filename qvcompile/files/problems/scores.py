"""The [trellis] and [channel] tables of a problem file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.files.problems.frames import Frames, raw_frames, read_frames
from qvcompile.files.problems.matrices import read_matrix
from qvcompile.files.problems.series import Reals
from qvcompile.trellis.arrays import depth, real_array, warn
from qvcompile.trellis.names import Names, folded
from qvcompile.trellis.trellis_problem import TrellisProblem

_PART_HEADINGS = (["i", "q"], ["re", "im"], ["real", "imag"], ["real", "imaginary"])


def trellis_problem(table: Mapping[str, Any]) -> TrellisProblem:
    """Builds the problem of a [trellis] table. Labels put its files into the order of `states`."""
    if "emission" not in table:
        raise QVCompileError("[trellis] needs emission, with a row of scores for each step.")
    states = table.get("states")
    is_by_step = depth(states) > 1
    names = () if states is None or is_by_step else Names.of("state", states).names
    emission = read_matrix(table["emission"], "emission", names, lambda *_: True)
    if states is None:
        states = emission.column_names
        names = Names.of("state", states).names
    arguments = {"emission": emission.arranged("emission", None, names)}
    if "transition" in table:
        moves = read_matrix(table["transition"], "transition", names)
        arguments["transition"] = moves.arranged("transition", names, names, square=True)
    for key in table.keys() & {"start", "end"}:
        scores = read_matrix(table[key], key, names, lambda *shape: 1 in shape)
        values = real_array(key, scores.arranged(key, names, names))
        arguments[key] = values.ravel() if 1 in values.shape else values
    return TrellisProblem(**arguments, states=states)


def signal_frames(value: Any, key: str, dtype: Any = None) -> Frames:
    """Returns the frames of a channel's samples or taps, each as real or complex numbers."""
    if dtype is not None:
        (values,) = raw_frames(value, dtype, None, soft=True).stored
        return Frames([values.view(np.complex128) if folded(dtype) == "complex64" else values])
    series = Reals(1, headings=(key, key[:-1]))
    frames = read_frames(value, key, series)
    if series.per_item == 2:  # It found complex numbers, and split them into their parts.
        return Frames([np.array(values).view(np.complex128) for values in frames.stored])
    if len(frames.stored) == 1 or set(map(len, frames.stored)) != {2}:
        return frames
    parts = real_array(key, list(map(list, frames.stored)), gaps=True)
    headings = [list(map(folded, own)) for own in frames.table.headings] if frames.table else []
    if any(heading[::-1] in _PART_HEADINGS for heading in headings):
        parts = parts[:, ::-1].copy()
    elif not any(heading in _PART_HEADINGS for heading in headings):
        warn(
            f"The two columns of {key} were read as real and imaginary parts. To say so, head them "
            'I and Q, or write "1+2j". To take one column of a file, name it, as in FILE:COLUMN.'
        )
    return Frames([parts.view(np.complex128).ravel()])
