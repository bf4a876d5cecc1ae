"""Reads generator polynomials in the notations of MATLAB, komm, GNU Radio, libfec and textbooks."""

import itertools
import re
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, whole_number
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import is_list, warn
from qvcompile.trellis.names import one_of, spelling

NOTATIONS = ("matlab", "komm", "gnuradio", "left-aligned", "polynomial", "binary")

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_VARIABLE = re.compile(r"(?<!\w)[dxz]", re.IGNORECASE)
_TERM = re.compile(r"1|([dxz])(?:(?:\^|\*\*)?\{?(-?[0-9]{1,9})\}?)?")


@dataclass(frozen=True)
class Polynomials:
    """A code's taps as MATLAB writes them: the highest of K bits is the current input."""

    lengths: tuple[int, ...]
    generators: tuple[tuple[int, ...], ...]
    feedback: tuple[int, ...]
    negated: tuple[bool, ...]


def read_polynomials(
    constraint_length: Any, generators: Any, feedback: Any, notation: str | None
) -> Polynomials:
    """Checks the arguments of ConvolutionalCode, and brings them into one notation."""
    rows = _generator_rows(generators)
    notation = None if notation is None else one_of("notation", notation, NOTATIONS)
    # A matrix of single bits has a row for each generator, or else is a code without memory.
    is_bit_matrix = len(rows) > 1 and set(itertools.chain(*rows)) <= {"0", "1"}
    joined = ["".join(row) for row in rows] if is_bit_matrix else None
    if joined and notation == "binary":
        rows = [joined]
    loops: list[str | None] = [None] * len(rows)
    if feedback is not None:
        loops = [entry for row in _entries(feedback) for entry in row]
    if len(loops) != len(rows):
        raise QVCompileError(
            f"feedback has {len(loops)} entries, but needs one per input: {len(rows)}."
        )
    entries = [*itertools.chain(*rows), *filter(None, loops)]
    if notation is not None:
        return _in_notation(constraint_length, rows, loops, notation)
    if _may_be_binary(joined or entries, constraint_length):
        _warn_of("Generators of only 0 and 1 were read as octal", "bits", "binary", "matlab")
    spelt_out = any(map(_VARIABLE.search, entries))
    read = _in_notation(constraint_length, rows, loops, "polynomial" if spelt_out else "matlab")
    # The order of the bits matters unless every polynomial is a palindrome.
    inputs = zip(read.lengths, read.generators, loops, strict=True)
    if any(loop or any(gf2.reverse(g, size) != g for g in row) for size, row, loop in inputs):
        text = " ".join(entries).lower()
        if spelt_out and "x" in text and "/" not in text:
            reading = "Polynomials in x were read with the term 1 as the current input"
            _warn_of(reading, "MATLAB's, where the highest power is", "matlab", "polynomial")
        elif "0x" in text:
            reading = "Hexadecimal generators were read with the current input highest"
            _warn_of(reading, "libfec's, which have it lowest", "gnuradio", "matlab")
    return read


def _may_be_binary(entries: Sequence[str], constraint_length: Any) -> bool:
    digits = max(map(len, entries), default=0)
    stated = np.asarray(constraint_length, dtype=object).ravel().tolist()
    fits = constraint_length is None or str(digits) in map(str, stated)
    return fits and digits > 1 and set("".join(entries)) <= {"0", "1"}


def _warn_of(reading: str, origin: str, other: str, own: str) -> None:
    warn(
        f"{reading}. If they are {origin}, give --notation {other}. To keep this reading, give "
        f"--notation {own}."
    )


def _in_notation(
    constraint_length: Any, rows: list[list[str]], loops: Sequence[str | None], notation: str
) -> Polynomials:
    negated = [False] * len(rows[0])
    if notation == "gnuradio":
        negated = [any(entry.startswith("-") for entry in col) for col in zip(*rows, strict=True)]
        rows = [[entry.removeprefix("-") for entry in row] for row in rows]
    read = [_read_row(row, loop, notation) for row, loop in zip(rows, loops, strict=True)]
    if notation == "binary":
        constraint_length = _binary_lengths(rows, loops, constraint_length)
    lengths = _constraint_lengths(constraint_length, read)
    taps, feedback_taps = [], []
    for length, (row, loop) in zip(lengths, read, strict=True):
        if notation not in ("matlab", "binary"):
            row = [gf2.reverse(value, length) for value in row]
            loop = None if loop is None else gf2.reverse(loop, length)
        if loop is not None and loop.bit_length() != length:
            raise QVCompileError(
                f"Feedback {loop:o} must have the leftmost of its {length} bits set, since that "
                "bit stands for the current input."
            )
        taps.append(tuple(row))
        feedback_taps.append(loop or 1 << (length - 1))
    return Polynomials(lengths, tuple(taps), tuple(feedback_taps), tuple(negated))


def _entries(value: Any) -> list[list[str]]:
    """Splits nested lists, or text such as "171,133" or "[23 35 0; 0 5 13]", into rows."""
    if isinstance(value, str):
        between = "," if _VARIABLE.search(value) else r"[,\s]+"
        text = re.sub(r"\]\s*,?\s*\[", ";", value).strip("[] \t\n")
        if text.startswith("{"):  # MATLAB keeps polynomials in a cell array of strings.
            text = re.sub(r"""["']\s+["']""", ",", text[1:].removesuffix("}"))
        text = re.sub("[\"']", "", text)
        if re.fullmatch(r"\([^()]*\)", text):
            text = text[1:-1]
        rows = [re.split(between, row) for row in text.strip(";").split(";")]
        return [[entry.strip() for entry in row if entry.strip()] for row in rows]
    listed = list(value) if is_list(value) else [value]
    nested = listed if any(map(is_list, listed)) else [listed]
    return [[spelling(item) for item in (row if is_list(row) else [row])] for row in nested]


def _generator_rows(generators: Any) -> list[list[str]]:
    rows = _entries(generators)
    if not rows[0] or len({len(row) for row in rows}) != 1:
        raise QVCompileError(
            "generators needs one entry per output in every row, but its rows have lengths "
            f"{reprlib.repr([len(row) for row in rows])}."
        )
    return rows


def _read_row(row: Sequence[str], loop: str | None, notation: str) -> tuple[list[int], int | None]:
    """Reads one input's taps. Except in MATLAB's notation and in bits, bit i is the term D^i."""
    feedback = None if loop is None else _read("Feedback", loop, notation)
    if notation != "polynomial" or not any("/" in entry for entry in row):
        return [_read("Generator", entry, notation) for entry in row], feedback
    if loop is not None:
        raise QVCompileError("Give the feedback once: as denominators, or as feedback.")
    fractions = [entry.partition("/") for entry in row]
    below = {_polynomial("Denominator", bottom) for _, slash, bottom in fractions if slash}
    if len(below) > 1:
        raise QVCompileError("Bring the generators of one input to a common denominator.")
    (feedback,) = below
    return [
        gf2.polynomial_product(_polynomial("Generator", top), 1 if slash else feedback)
        for top, slash, _ in fractions
    ], feedback


def _read(name: str, entry: str, notation: str) -> int:
    text = entry.strip().lower()
    if notation == "polynomial" or (notation == "matlab" and _VARIABLE.search(text)):
        return _polynomial(name, entry)
    if len(text) > 2 * limits.MAX_MEMORY_BITS:
        raise _too_long(len(text))
    if notation == "binary":
        if not re.fullmatch("(0b)?[01]+", text):
            raise QVCompileError(f"{name} {entry!r} is not binary: use the digits 0 and 1.")
        return int(text, 2)
    if notation != "left-aligned" and re.fullmatch("0o[0-7]+|0b[01]+|0x[0-9a-f]+", text):
        return int(text, 0)
    if notation == "gnuradio":
        if not re.fullmatch("[0-9]+", text):
            raise QVCompileError(f"{name} {entry!r} is not a decimal number, as GNU Radio's are.")
        return int(text)
    if not re.fullmatch("[0-7]+", text):
        hint = (
            " If it is decimal with the current input lowest, as in GNU Radio, set the notation "
            "to gnuradio. In Python, write '171' or 171, not 0o171."
        )
        raise QVCompileError(
            f"{name} {entry!r} is not octal: use the digits 0 to 7, as in 171."
            + (hint if re.fullmatch("-?[0-9]+", text) else "")
        )
    return gf2.reverse(int(text, 8), 3 * len(text)) if notation == "left-aligned" else int(text, 8)


def _polynomial(name: str, entry: str) -> int:
    text = "".join(entry.lower().translate(_SUPERSCRIPTS).split()).strip("()")
    total = 0
    for term in [] if text == "0" else text.split("+"):
        found = _TERM.fullmatch(term)
        # A delay is D, x or z^-1.
        power = 0 if not found or not found[1] else int(found[2] or 1) * (-1) ** (found[1] == "z")
        if power > limits.MAX_MEMORY_BITS:
            raise _too_long(power)
        if not found or power < 0 or total >> power & 1:
            raise QVCompileError(
                f"{name} {entry!r} is not a polynomial such as 1+D+D^2: see the term {term!r}."
            )
        total |= 1 << power
    return total


def _binary_lengths(rows: Sequence[Sequence[str]], loops: Sequence[str | None], given: Any) -> Any:
    """Returns K. A short generator is refused, since it may lack zeros at either end."""
    lengths = []
    for row, loop in zip(rows, loops, strict=True):
        sizes = {len(entry.removeprefix("0b")) for entry in (*row, loop or "0") if entry != "0"}
        if len(sizes) > 1:
            raise QVCompileError(
                f"The binary generators {', '.join(row)} differ in length. Write all K bits of "
                "each, in quotes where leading zeros would be lost."
            )
        lengths.append(max(sizes, default=1))
    if given is not None and np.asarray(given, dtype=object).ravel().tolist() != lengths:
        raise QVCompileError(
            f"The binary generators have {', '.join(map(str, lengths))} bits, but "
            f"constraint_length is {given}. Write all K bits of each."
        )
    return lengths


def _constraint_lengths(
    given: Any, rows: Sequence[tuple[list[int], int | None]]
) -> tuple[int, ...]:
    widest = [max(*row, loop or 0) for row, loop in rows]
    for index, (row, _) in enumerate(rows):
        if not any(row):
            raise QVCompileError(f"Every generator of input {index} is 0, so it is never sent.")
    if given is None:
        given = [value.bit_length() for value in widest]
    listed = np.asarray(given, dtype=object).ravel().tolist()
    lengths = tuple(whole_number("constraint_length", length, 1) for length in listed)
    if len(lengths) != len(rows):
        raise QVCompileError(
            f"constraint_length has {len(lengths)} entries, but generators has {len(rows)} rows. "
            "Each input needs one of both."
        )
    if (memory := sum(lengths) - len(lengths)) > limits.MAX_MEMORY_BITS:
        raise _too_long(memory)
    for length, value in zip(lengths, widest, strict=True):
        if value.bit_length() > length:
            raise QVCompileError(
                f"Polynomial {value:o} (octal) has {value.bit_length()} bits, more than the "
                f"constraint length {length}. K is the memory plus 1. If the generators are "
                "padded on the right, decimal or in bits, set the notation to left-aligned, "
                "gnuradio or binary."
            )
    return lengths


def _too_long(memory: int) -> LimitError:
    return LimitError(
        f"The code has {memory} or more memory bits; the limit is {limits.MAX_MEMORY_BITS}. "
        "Use `estimate --family code` for larger ones."
    )
