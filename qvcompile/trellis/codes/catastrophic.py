"""Finds encoders for which a few channel errors can cause any number of message errors."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from qvcompile.errors import QVCompileWarning
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Ints

# A puncturing pattern longer than this is taken to cover one whole frame. It does not repeat
# endlessly, so the test leaves it out.
_LONGEST_BLOCK = 32

Matrix = Sequence[Sequence[int]]


def warn_catastrophic() -> None:
    """Warns that the code being built is catastrophic."""
    warnings.warn(
        "This code is catastrophic: messages that differ in ever more bits can have codewords "
        "that differ in only a few. Check the generators, their notation and the puncturing.",
        QVCompileWarning,
        stacklevel=3,
    )


def polynomials_are_catastrophic(
    generators: Matrix, feedback: Sequence[int], puncture: Sequence[int]
) -> bool:
    """Applies Massey and Sain's test to polynomials whose bit i is the term D^i.

    With free bits w, the codeword is w·P and the message w·Q. A finite codeword has a finite
    message exactly when adding Q's columns to P leaves the minors' common factor the same.
    """
    k, n = len(generators), len(generators[0])
    period = 1 if all(puncture) else math.lcm(len(puncture), n) // n
    if k * period > _LONGEST_BLOCK:
        period, puncture = 1, (1,)
    loops = [[taps * (row == column) for column in range(k)] for row, taps in enumerate(feedback)]
    columns = enumerate(_blocked_columns(generators, period))
    sent = [column for index, column in columns if puncture[index % len(puncture)]]
    return _minors_gcd(sent) != _minors_gcd(sent + _blocked_columns(loops, period))


def table_is_catastrophic(next_states: Ints, outputs: Ints) -> bool:
    """Whether some endless message with 1s in it is sent just as the all-zero message is."""
    if next_states[0, 0] != 0:
        return False
    source, inputs = np.nonzero(outputs == outputs[0, 0])
    target = next_states[source, inputs]
    # Keep only the branches that lie on, or between, cycles that send what the zero message sends.
    for _ in range(_LONGEST_BLOCK**2):
        kept = np.isin(source, target) & np.isin(target, source)
        if kept.all():
            return bool(inputs.any())
        source, target, inputs = source[kept], target[kept], inputs[kept]
    return False


def _blocked_columns(matrix: Matrix, period: int) -> list[list[int]]:
    """Returns the columns of the same encoder, taking `period` steps as one."""
    return [
        [
            sum(
                1 << (power + entered) // period
                for power in gf2.support(taps)
                if (power + entered) % period == left
            )
            for entered in range(period)
            for taps in column
        ]
        for left in range(period)
        for column in zip(*matrix, strict=True)
    ]


def _minors_gcd(columns: list[list[int]]) -> int:
    """Returns the common factor of the largest minors, without its power of D."""
    product = 1
    for row in range(len(columns[0])):
        # Euclid's algorithm on whole columns leaves one of them nonzero in this row.
        pivot, cleared = columns[0] if columns else [0] * (row + 1), []
        for other in columns[1:]:
            while other[row]:
                shift = pivot[row].bit_length() - other[row].bit_length()
                if shift < 0:
                    pivot, other = other, pivot
                else:
                    pivot = [
                        ours ^ theirs << shift for ours, theirs in zip(pivot, other, strict=True)
                    ]
            cleared.append(other)
        if not pivot[row]:
            return 0
        product, columns = gf2.polynomial_product(product, pivot[row]), cleared
    return product // (product & -product)
