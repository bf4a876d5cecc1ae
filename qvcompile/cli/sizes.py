"""Lists and ranges of sizes on the command line."""

import itertools
import re
from collections.abc import Iterator

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError

SIZES_HELP = "A list such as 8,16,2^10, a range 8:32, a stride 8:64:8, or a ratio 4:1024:x4."

_NUMBER = r"(\d{1,80}|2(?:\^|\*\*)\d{1,3}|\d{1,3}e\d{1,2})"
_ITEM = re.compile(rf"{_NUMBER}(?:(?::|\.\.|-){_NUMBER}(?::([x*]?){_NUMBER})?)?")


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
    if (found := _ITEM.fullmatch(item)) is None:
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
