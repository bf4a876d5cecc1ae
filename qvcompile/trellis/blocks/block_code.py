"""Binary linear block codes."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Ints, is_list, real_array, refuse_where, shape_text
from qvcompile.trellis.blocks.block_trellis import BlockTrellis
from qvcompile.trellis.codes.code import Code, parse_bits


class BlockCode(Code):
    """An (n, k) binary linear code. Its frame is one codeword of n bits.

    Give one of the two matrices. Each may be dense, SciPy sparse, or a list of strings of bits.
    `as_code` knows the Hamming, Golay, BCH and Reed–Muller codes by name, as in "golay-24-12".

    Args:
        generator_matrix: G, with k independent rows of n bits. The message m is sent as m·G.
        parity_check: H, with a row of n bits for each check. Redundant rows are allowed. The
            message then stands in the codeword, at the first k places that are independent.

    Attributes:
        length: n.
        dimension: k.

    Example:
        >>> code = qvcompile.BlockCode(generator_matrix=[[1, 0, 1], [0, 1, 1]])
        >>> code.encode("11")
        (1, 1, 0)
    """

    termination, initial_state = "truncated", 0
    puncture, invert = (1,), (False,)

    def __init__(
        self, generator_matrix: ArrayLike | None = None, *, parity_check: ArrayLike | None = None
    ) -> None:
        if (generator_matrix is None) == (parity_check is None):
            raise QVCompileError("Give exactly one of generator_matrix and parity_check.")
        if parity_check is None:
            rows, self.length = _bit_rows("generator_matrix", generator_matrix)
            _check_independent(rows, self.length)
            self._rows, self._checks = rows, tuple[int, ...]()
        else:
            self._checks, self.length = _bit_rows("parity_check", parity_check)
            self._rows = _systematic_rows(self._checks, self.length)
        self.dimension = len(self._rows)

    def __repr__(self) -> str:
        return f"<BlockCode with n={self.length}, k={self.dimension}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BlockCode) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[tuple[int, ...], int, tuple[int, ...]]:
        return self._rows, self.length, self._checks

    @property
    def generator_matrix(self) -> Ints:
        """G, which is systematic if the code was given by its checks."""
        return np.array([_bits(row, self.length) for row in self._rows])

    @property
    def arguments(self) -> dict[str, list[str]]:
        """The matrix from which the code was built, as a problem file holds it."""
        rows = [f"{row:0{self.length}b}"[::-1] for row in self._checks or self._rows]
        return {"parity_check" if self._checks else "generator_matrix": rows}

    @property
    def trellis(self) -> BlockTrellis:
        """The code's trellis, with a step for each message bit and perhaps a tail step."""
        return _trellis(*self._identity)

    @property
    def num_inputs(self) -> int:
        return 1

    @property
    def num_outputs(self) -> int:
        """Always 1, because a block code's word is a flat list of bits, not n bits a step."""
        return 1

    @property
    def num_states(self) -> int:
        return 1 << max(self.trellis.state_bits)

    @property
    def tail_steps(self) -> int:
        return self.fixed_steps - self.dimension

    @property
    def fixed_steps(self) -> int:
        return len(self.trellis.state_bits) - 1

    @property
    def fixed_branches(self) -> int:
        return self.trellis.num_branches

    def check_frame(self, message_steps: int) -> None:
        if message_steps != self.dimension:
            raise QVCompileError(
                f"This block code's frame is always {self.fixed_steps} steps long. Leave out steps."
            )

    def trace(self, message: str | ArrayLike, start: int | None = None) -> tuple[Ints, Ints]:
        if len(bits := parse_bits("The message", message)) != self.dimension:
            raise QVCompileError(
                f"The message has {len(bits)} bits, but this block code takes {self.dimension}."
            )
        packed = gf2.pack(bits)
        return self.trellis.states(packed), _bits(gf2.combine(packed, self._rows), self.length)

    def sent_places(self, steps: int) -> NDArray[np.bool_]:
        self.check_frame(steps - self.tail_steps)
        return np.ones(self.length, bool)

    def steps_for(self, num_sent: int) -> int:
        if num_sent != self.length:
            several = " Give each word a row of its own." * (num_sent % self.length == 0)
            raise QVCompileError(
                f"{num_sent} values were received, but a word of this block code has "
                f"{self.length}.{several}"
            )
        return self.fixed_steps


_trellis = functools.lru_cache(16)(BlockTrellis)


def check_block_size(name: str, rows: int, length: int) -> None:
    """Refuses a matrix that is too large."""
    if length > limits.MAX_BLOCK_LENGTH or rows > 4 * limits.MAX_BLOCK_LENGTH:
        raise LimitError(
            f"{name} is {rows:,} × {length:,}; a block code may have {limits.MAX_BLOCK_LENGTH:,} "
            "columns, and four times as many rows."
        )


def _bits(vector: int, length: int) -> Ints:
    packed = np.frombuffer(vector.to_bytes(length // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=length, bitorder="little").astype(np.int64)


def _bit_rows(name: str, matrix: Any) -> tuple[tuple[int, ...], int]:
    """Returns each row as a vector, and their length."""
    if hasattr(matrix, "toarray"):
        check_block_size(name, *matrix.shape)
        matrix = matrix.toarray()
    if is_list(matrix) and all(isinstance(row, str) for row in matrix):
        matrix = [parse_bits(f"Row {index} of {name}", row) for index, row in enumerate(matrix)]
    with contextlib.suppress(ValueError):  # Ragged rows are refused below, with their lengths.
        if np.asarray(matrix).dtype == np.bool_:
            matrix = np.asarray(matrix, np.int64)
    values = real_array(name, np.asarray(matrix) if hasattr(matrix, "__array__") else matrix)
    if values.ndim not in (1, 2) or not values.size:
        raise QVCompileError(f"{name} must be a matrix of bits, but is {shape_text(values.shape)}.")
    check_block_size(name, *(values := np.atleast_2d(values)).shape)
    advice = 'use 0 and 1, with a comma or a blank between them or a whole row in quotes: "0110"'
    refuse_where(name, values, (values != 0) & (values != 1), advice)
    packed = np.packbits(values != 0, axis=1, bitorder="little")
    return tuple(int.from_bytes(row.tobytes(), "little") for row in packed), values.shape[1]


def _check_independent(rows: Sequence[int], length: int) -> None:
    span = gf2.Span()
    for index, row in enumerate(rows):
        if not span.add(row):
            others = list(gf2.support(span.express(row)))
            fault = f"is the sum of the rows {others}" if others else "is all zeros"
            advice = "Transpose it" if len(rows) > length else "Remove that row"
            raise QVCompileError(
                f"The rows of generator_matrix are dependent: row {index} {fault} (counting from "
                f"0), so two messages would share a codeword. {advice}, or give parity_check."
            )


def _systematic_rows(checks: Sequence[int], length: int) -> tuple[int, ...]:
    """Returns a generator matrix whose message bits stand as early as the checks allow."""
    columns, span, check_places, rows = gf2.transposed(checks, length), gf2.Span(), [], []
    for place in reversed(range(length)):
        if span.add(columns[place]):
            check_places.append(1 << place)
        else:
            rows.append(1 << place | gf2.combine(span.express(columns[place]), check_places))
    if not rows:
        raise QVCompileError(
            f"parity_check has {length} independent checks on {length} bits, so only the zero word "
            "passes them. It needs a row for each check: is it transposed?"
        )
    return tuple(reversed(rows))
