"""The two text formats that hold a code as bare numbers: MacKay's alist, and GNU Radio's .fsm."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from qvcompile import limits
from qvcompile.errors import QVCompileError
from qvcompile.files.formats import text
from qvcompile.files.formats.data import DataFile
from qvcompile.trellis.arrays import Ints
from qvcompile.trellis.blocks.block_code import check_block_size
from qvcompile.trellis.codes.table_code import table_arguments

_NUMBERS = re.compile(r"[\s,]*+(?:\d{1,15}+(?:[\s,]++|$))*+")


def is_named(value: Any, suffix: str) -> bool:
    """Whether a value is a file with this suffix, which may stand before another: h.alist.txt."""
    return isinstance(value, DataFile) and bool(
        re.search(rf"\{suffix}(\.\w+)?$", value.path.lower())
    )


def read_alist(file: DataFile) -> Ints:
    """Returns the matrix of an alist file.

    It holds the numbers of columns and rows, the greatest weights of each, the weight of every
    column and of every row, and then the places of the 1s: column by column, and again row by row.
    Places count from 1, and zeros only pad the lines.
    """
    with _leading_numbers(file) as numbers:
        if len(numbers) < 4 or len(numbers) < (end := 4 + numbers[0] + numbers[1]):
            raise QVCompileError("It is no alist file, or it ends within its lists of weights.")
        length, checks = numbers[:2]
        check_block_size("Its matrix", checks, length)
        weights, places = np.array(numbers[4:end]), np.array(numbers[end:], np.int64)
        places, ones = places[places > 0] - 1, int(weights[:length].sum())
        if (in_rows := weights[length:].sum()) != ones:
            raise QVCompileError(
                f"Its columns' weights add up to {ones:,}, but its rows' add up to {in_rows:,}."
            )
        if len(places) != 2 * ones:
            raise QVCompileError(
                f"Its {ones:,} ones take {2 * ones:,} places, once by column and once by row, but "
                f"it lists {len(places):,}."
            )
        owners = np.r_[:length, :checks].repeat(weights)
        by_column = set(zip(places[:ones].tolist(), owners[:ones].tolist(), strict=True))
        by_row = set(zip(owners[ones:].tolist(), places[ones:].tolist(), strict=True))
        if by_column != by_row or len(by_row) != ones:
            raise QVCompileError("Its lists of columns and of rows do not describe the same 1s.")
    matrix = np.zeros((checks, length), np.int64)
    matrix[owners[ones:], places[ones:]] = 1
    return matrix


def read_fsm(file: DataFile) -> dict[str, Any]:
    """Returns TableCode's arguments for a file of gr-trellis.

    It holds the numbers of inputs, states and outputs, then a table of next states, and then one
    of outputs, each with a row for each state. Any text may follow.
    """
    with _leading_numbers(file) as numbers:
        if len(numbers) < 3:
            raise QVCompileError("It must begin with its numbers of inputs, states and outputs.")
        (inputs, states, outputs), entries = numbers[:3], np.array(numbers[3:], np.int64)
        if len(entries) != 2 * states * inputs or not entries.size:
            raise QVCompileError(
                f"Two tables for {states} states and {inputs} inputs take {2 * states * inputs:,} "
                f"numbers, but {len(entries):,} follow its first three."
            )
        if min(inputs, outputs) < 2 or inputs.bit_count() + outputs.bit_count() != 2:
            raise QVCompileError(
                f"It has {inputs} inputs and {outputs} outputs, but a binary code needs 2, 4, 8, "
                "... of each. Give any other machine's branch scores as a [trellis]."
            )
        next_states, symbols = entries.reshape(2, states, inputs)
        if symbols.max() >= outputs:
            raise QVCompileError(f"It has the output {symbols.max()}, but only {outputs} outputs.")
    return table_arguments(next_states, symbols, outputs.bit_length() - 1)


@contextlib.contextmanager
def _leading_numbers(file: DataFile) -> Iterator[list[int]]:
    """Yields the whole numbers before the first line of other text. A # begins a comment."""
    contents = text.read_bytes(file.path)
    with text.located(file.name):
        text.check_size(len(contents), limits.MAX_TEXT_BYTES, "Use a smaller code.")
        numbers, ending = list[int](), ""
        for index, line in enumerate(text.decode(contents, file.name).splitlines(), 1):
            if not _NUMBERS.fullmatch(line := line.partition("#")[0]):
                ending = f" Reading stopped at line {index}, {line[:40]!r}: it holds other text."
                break
            numbers += map(int, re.findall(r"\d+", line))
        try:
            yield numbers
        except QVCompileError as error:
            raise type(error)(f"{error}{ending}") from None
