"""Linear algebra over GF(2). A vector is an int whose bit i is coordinate i."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np


def support(vector: int) -> Iterator[int]:
    """Yields the positions of the set bits, lowest first."""
    while vector:
        lowest = vector & -vector
        yield lowest.bit_length() - 1
        vector ^= lowest


def pack(bits: Iterable[int]) -> int:
    """Returns the vector with the given coordinates."""
    return sum(int(bit) << position for position, bit in enumerate(bits))


def dot(left: int, right: int) -> int:
    return (left & right).bit_count() & 1


def combine(selection: int, rows: Sequence[int]) -> int:
    """Returns the sum of the rows that `selection` picks."""
    total = 0
    for index in support(selection):
        total ^= rows[index]
    return total


class Span:
    """A growing list of independent vectors, in which others can be expressed."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self.basis: list[int] = []
        self._pivots: dict[int, tuple[int, int]] = {}
        for vector in vectors:
            self.add(vector)

    def __contains__(self, vector: int) -> bool:
        return not self._reduce(vector)[0]

    def add(self, vector: int) -> bool:
        """Appends `vector` to the basis if it is independent, and says whether it was."""
        rest, selection = self._reduce(vector)
        if rest:
            self._pivots[rest.bit_length()] = (rest, selection | 1 << len(self.basis))
            self.basis.append(vector)
        return bool(rest)

    def express(self, vector: int) -> int:
        """Returns which basis vectors sum to `vector`."""
        rest, selection = self._reduce(vector)
        if rest:
            raise ArithmeticError("The vector lies outside the span.")
        return selection

    def _reduce(self, vector: int) -> tuple[int, int]:
        selection = 0
        while pivot := self._pivots.get(vector.bit_length()):
            vector ^= pivot[0]
            selection ^= pivot[1]
        return vector, selection


def reverse(vector: int, width: int) -> int:
    """Returns the first `width` coordinates in the opposite order."""
    return sum(1 << (width - 1 - position) for position in support(vector))


def polynomial_product(left: int, right: int) -> int:
    """Multiplies two polynomials, bit i being the term D^i."""
    total = 0
    for power in support(right):
        total ^= left << power
    return total


def polynomial_remainder(dividend: int, divisor: int) -> int:
    """Returns what is left after dividing two polynomials, bit i being the term D^i."""
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend ^= divisor << shift
    return dividend


def polynomial_gcd(left: int, right: int) -> int:
    """Returns the greatest common divisor of two polynomials, bit i being the term D^i."""
    while right:
        left, right = right, polynomial_remainder(left, right)
    return left


def shortest_spans(rows: Sequence[int], messages: Sequence[int]) -> list[tuple[int, int]]:
    """Combines rows until no two start or end together: the trellis-oriented generator matrix.

    In a recursive code, one message bit affects every later output. The combined rows are short:
    each is the response to one bit that enters the shift register.
    """
    by_start: dict[int, tuple[int, int]] = {}
    silent = []
    for row, message in zip(rows, messages, strict=True):
        while other := by_start.get(row & -row):
            row, message = row ^ other[0], message ^ other[1]
        if row:
            by_start[row & -row] = row, message
        else:
            silent.append((row, message))
    by_end: dict[int, tuple[int, int]] = {}
    for _, (row, message) in sorted(by_start.items(), reverse=True):
        while other := by_end.get(row.bit_length()):
            row, message = row ^ other[0], message ^ other[1]
        by_end[row.bit_length()] = row, message
    return [*reversed(by_end.values()), *silent]


def transposed(rows: Sequence[int], count: int) -> tuple[int, ...]:
    """Returns the first `count` columns."""
    size = count // 8 + 1
    packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    bits = np.unpackbits(packed.reshape(-1, size), 1, count, "little")
    return tuple(
        int.from_bytes(column.tobytes(), "little")
        for column in np.packbits(bits.T, 1, bitorder="little")
    )
