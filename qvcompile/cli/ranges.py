"""Lists and ranges of sizes and of channel levels on the command line."""

import itertools
import re
from collections.abc import Iterator
from decimal import Decimal

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError

SIZES_HELP = "A list such as 8,16,2^10, a range 8:32, a stride 8:64:8, or a ratio 4:1024:x4."
LEVELS_HELP = "A list such as 0.01,0.05, or a range FIRST:LAST:STEP."

_SIZE = r"(\d{1,80}|2(?:\^|\*\*)\d{1,3}|\d{1,3}e\d{1,2})"
_SIZES = re.compile(rf"{_SIZE}(?:(?::|\.\.|-){_SIZE}(?::([x*]?){_SIZE})?)?")
_LEVEL = r"([-+]?(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})(?:e[-+]?\d{1,2})?)"
_LEVELS = re.compile(rf"{_LEVEL}(?::{_LEVEL}(?::{_LEVEL})?)?")


def parse_levels(option: str, text: str) -> list[float]:
    """Reads the value of `option`. Ranges include both ends."""
    levels: list[float] = []
    for item in re.split(r"[,\s]+", text.strip("[], ").lower()):
        if (found := _LEVELS.fullmatch(item)) is None:
            raise QVCompileError(f"{option} cannot take {item!r}. {LEVELS_HELP}")
        # Decimal, so that 0.1:0.3:0.1 holds the very 0.3 that a list would.
        first, last, step = map(Decimal, (found[1], found[2] or found[1], found[3] or "1"))
        if step <= 0 or (first != last and last - first < step):
            raise QVCompileError(
                f"{option} cannot take {item!r}: FIRST:LAST:STEP must rise by at least one step."
            )
        count = int((last - first) / step) + 1
        if len(levels) + count > limits.MAX_SWEEP_POINTS:
            raise LimitError(f"{option} has over {limits.MAX_SWEEP_POINTS:,} values. Use fewer.")
        levels += [float(first + index * step) for index in range(count)]
    return levels


def parse_sizes(option: str, text: str, *, powers_of_two: bool = False) -> list[int]:
    """Reads the value of `option`. Ranges include both ends.

    Args:
        option: Its name, for messages.
        text: Its value.
        powers_of_two: Whether a plain range stands for the powers of two within it.
    """
    items = re.split(r"[,\s]+", text.strip(", ").lower())
    sizes = (size for item in items for size in _expand(option, item, powers_of_two))
    listed = list(itertools.islice(sizes, limits.MAX_ESTIMATED_POINTS + 1))
    if len(listed) > limits.MAX_ESTIMATED_POINTS:
        raise LimitError(
            f"{option} has over {limits.MAX_ESTIMATED_POINTS:,} values. Give the range a stride, "
            "as in 8:64:8, or a ratio, as in 4:1024:x4."
        )
    return list(dict.fromkeys(listed))


def _expand(option: str, item: str, powers_of_two: bool) -> Iterator[int]:
    if (found := _SIZES.fullmatch(item)) is None:
        raise QVCompileError(f"{option} cannot take {item!r}. {SIZES_HELP}")
    first, last, is_ratio, stride = found.groups()
    size, end, step = _number(first), _number(last or first), _number(stride or "1")
    if powers_of_two and last and not stride:
        size, is_ratio, step = 1 << (size - 1).bit_length(), "x", 2
    if not 1 <= size <= end or step < 1 + bool(is_ratio):
        raise QVCompileError(
            f"{option} cannot take {item!r}: sizes start at 1, and a range must rise to its end."
        )
    while size <= end:
        yield size
        size = size * step if is_ratio else size + step


def _number(text: str) -> int:
    if "e" in text:
        mantissa, exponent = text.split("e")
        return int(mantissa + "0" * int(exponent))
    power = re.split(r"\^|\*\*", text)
    return int(text) if len(power) == 1 else 1 << int(power[1])
