"""Arithmetic on sizes that may be integers or sympy expressions.

A symbolic size stands for a large one: it never takes the special case of a small register.
"""

import functools
from typing import Any, TypeAlias

import sympy
from sympy.codegen.cfunctions import log2

Size: TypeAlias = Any

_EACH = sympy.Function("each")


class popcount(sympy.Function):
    """The number of ones in a binary number."""

    @classmethod
    def eval(cls, number: Size) -> int | None:
        return int(number).bit_count() if number.is_Integer else None


def is_symbolic(size: Size) -> bool:
    return isinstance(size, sympy.Basic)


def at_most(size: Size, bound: Size) -> bool:
    """Whether `size` is known to be no more than `bound`."""
    return bool(size == bound) if is_symbolic(size - bound) else bool(size <= bound)


def largest(*sizes: Size) -> Size:
    if not any(map(is_symbolic, sizes)):
        return max(sizes, default=0)
    return sympy.Max(*{sympy.expand(size) for size in sizes if size != 0}, evaluate=False)


def is_positive(size: Size) -> Size:
    """Returns 1 for a size above 0, and 0 for 0."""
    return sympy.Min(1, size, evaluate=False) if is_symbolic(size) else min(1, size)


def ceil_log2(size: Size) -> Size:
    return sympy.ceiling(log2(size)) if is_symbolic(size) else (size - 1).bit_length()


def ceil_ratio(size: Size, divisor: Size) -> Size:
    return sympy.ceiling(size / divisor) if is_symbolic(size + divisor) else -(-size // divisor)


def bit_length(size: Size) -> Size:
    return ceil_log2(size + 1)


def each(name: str, start: int, stop: Size) -> list[tuple[Size, Size]]:
    """Returns (index, multiplicity) pairs that cover a range.

    A symbolic range is one pair, whose multiplicity `summed` later turns into a sum.
    """
    if not is_symbolic(stop):
        return [(index, 1) for index in range(start, stop)]
    index = sympy.Symbol(name, integer=True, positive=True)
    return [(index, _EACH(index, start, stop - 1))]


def summed(count: Size) -> Size:
    """Carries out the sums that `each` left open in a count."""
    while is_symbolic(count) and (open_sums := count.atoms(_EACH)):
        marker = min(open_sums, key=str)
        once = sympy.Dummy()
        count = count.xreplace({marker: once})
        terms = sympy.Add.make_args(sympy.expand(count.diff(once), log=False))
        split = [term.as_independent(marker.args[0], as_Add=False) for term in terms]
        total = sum(factor * _sum(varying, marker.args) for factor, varying in split)
        count = count.xreplace({once: 0}) + total
    return count


@functools.cache
def _sum(term: Size, limits: tuple[Size, ...]) -> Size:
    return sympy.summation(term, limits)
