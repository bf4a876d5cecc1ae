"""Counts shots that were taken elsewhere, in the forms that Cirq, Qiskit and pandas give them."""

import collections
import math
import numbers
import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError, whole_number
from qvcompile.trellis.arrays import is_list, warn
from qvcompile.trellis.codes.code import parse_bits
from qvcompile.trellis.hmms.labels import is_pandas
from qvcompile.trellis.names import spelling

Shot = tuple[int, ...]

_KEY = "path"
# The keys under which results keep their counts.
_WRAPPERS = ("results", "data", "counts", "memory", "probabilities", "quasi_dists")
# Probabilities stand for at most this many shots, and may have been rounded or cut short.
_MOST_SHOTS, _ROUNDING_OF_A_SUM = 10**6, 0.05


def count_shots(
    shots: Any, qubits: Sequence[str], *, reverse: bool = False
) -> collections.Counter[Shot]:
    """Counts the rows of measured bits, each with bit 0 first.

    Args:
        shots: Rows, counts or probabilities by row, a result or its measurements by key, or a list
            of any of these.
        qubits: The names of the measured qubits, in the order of a row's bits.
        reverse: Whether the shots end with bit 0, as Qiskit's do.
    """
    given: collections.Counter[Any] = collections.Counter()
    for shot, times in _flattened(shots, qubits):
        given[shot] += times
    radix = _radix([shot for shot in given if isinstance(shot, str)], len(qubits), reverse)
    counts: collections.Counter[Shot] = collections.Counter()
    for shot, times in given.items():
        counts[_row(shot, len(qubits), radix)[:: -1 if reverse else 1]] += times
    return +counts


def bit_order(keys: Sequence[str], qubits: Sequence[str]) -> list[int] | None:
    """Returns which of these names of single bits is bit 0, 1, ..., or None if they do not say."""
    if set(keys) >= set(qubits):  # Other qubits may have been measured too.
        return [keys.index(qubit) for qubit in qubits]
    # "q(4, 5)" and "q4_5" name one qubit.
    found, wanted = ([tuple(re.findall(r"\d+", name)) for name in own] for own in (keys, qubits))
    if len(set(found)) < len(found):
        return None
    if set(found) >= set(wanted) and all(key.startswith("q") for key in keys) and all(wanted):
        return [found.index(qubit) for qubit in wanted]
    for first in (0, 1):  # Otherwise a number counts the bits, as in "path_3".
        if set(found) == set(wanted := [(str(first + bit),) for bit in range(len(qubits))]):
            return [found.index(bit) for bit in wanted]
    return None


def _flattened(shots: Any, qubits: Sequence[str]) -> Iterator[tuple[Any, int]]:
    """Yields each shot as a tuple of bits, a number or text, with how often it was seen."""
    if hasattr(shots, "records"):
        shots = shots.records
    elif hasattr(shots, "get_counts"):
        shots = shots.get_counts()
    elif is_pandas(shots) and shots.ndim == 2:
        shots = shots.to_dict("list")
    elif is_pandas(shots):
        shots = dict(shots) if shots.name in ("count", "proportion") else shots.to_numpy()[:, None]
    if isinstance(shots, Mapping):
        yield from _of_mapping(shots, qubits)
    elif isinstance(shots, np.ndarray) and shots.ndim > 1:
        # Cirq's records have an axis for repeated keys.
        rows = shots.reshape(-1, 1 if len(qubits) == 1 else shots.shape[-1] or 1)
        distinct = np.unique(rows, axis=0, return_counts=True) if rows.dtype != object else None
        rows, times = distinct or (rows, np.ones(len(rows), int))
        for row, count in zip(rows.tolist(), times.tolist(), strict=True):
            yield _shot(row[0] if len(row) == 1 else row), count
    elif not is_list(shots) or _is_one_row(shots, len(qubits)):
        yield _shot(shots), 1
    else:
        for item in shots:
            is_row = is_list(item) and all(map(np.isscalar, item))
            yield from [(_shot(item), 1)] if is_row else _flattened(item, qubits)


def _is_one_row(shots: Any, width: int) -> bool:
    is_bit = (isinstance(shot, numbers.Real | np.bool_) and shot in (0, 1) for shot in shots)
    return len(shots) > 0 and width > 1 and all(is_bit)


def _shot(shot: Any) -> Any:
    if is_list(shot):
        return tuple(parse_bits("A shot", shot).tolist())
    if isinstance(shot, str):
        return re.sub(r"[\s_,()\[\]]", "", shot).lower()
    if not isinstance(shot, numbers.Real) or not spelling(shot := shot + 0).isdecimal():
        raise QVCompileError(f"A shot must be a row of bits or a whole number, not {shot!r}.")
    return int(spelling(shot))


def _of_mapping(shots: Mapping[Any, Any], qubits: Sequence[str]) -> Iterator[tuple[Any, int]]:
    if "cirq_type" in shots or "format" in shots:
        raise QVCompileError("It is not a cirq.Result, a list of them, or counts.")
    for wrapper in _WRAPPERS:
        if isinstance(shots.get(wrapper), Mapping | list):
            return _flattened(shots[wrapper], qubits)
    if not any(map(is_list, shots.values())):
        return zip(map(_shot, shots), _whole_counts(shots), strict=True)
    return _flattened(_by_key({str(key): bits for key, bits in shots.items()}, qubits), qubits)


def _whole_counts(shots: Mapping[Any, Any]) -> list[int]:
    """Returns the counts, which may be given as probabilities: 0.75 and 0.25 are 3 shots and 1."""
    values = list(shots.values())
    is_real = all(isinstance(value, numbers.Real) and math.isfinite(value) for value in values)
    if not is_real or not any(value % 1 for value in values):
        whole = (int(n) if is_real and isinstance(n, float) else n for n in values)
        return [whole_number(f"The count of {k}", n) for k, n in zip(shots, whole, strict=True)]
    if abs(sum(values) - 1) > _ROUNDING_OF_A_SUM:
        raise QVCompileError(
            f"The values are neither whole counts nor probabilities: they sum to {sum(values):g}."
        )
    # Readout mitigation can leave a quasi-probability below 0.
    shares = [Fraction(max(float(value), 0)).limit_denominator(_MOST_SHOTS) for value in values]
    total = min(math.lcm(*{share.denominator for share in shares}), _MOST_SHOTS)
    pairs = zip(shares, values, strict=True)
    counts = [max(round(share * total), int(value > 0)) for share, value in pairs]
    warn(
        f"Probabilities do not say how many shots were taken. These were read as {sum(counts):,} "
        f"shots{', without the negative ones' * (min(values) < 0)}. Give counts, so that figures "
        "which depend on that number are right."
    )
    return counts


def _by_key(records: Mapping[str, Any], qubits: Sequence[str]) -> Any:
    """Returns the rows of a result with one measurement, or with one for each qubit."""
    keys = [_KEY] if _KEY in records else list(records)
    try:
        columns = [np.asarray(records[key]) for key in keys]
        table = np.hstack(
            [column.reshape(-1, column.shape[-1] if column.ndim > 1 else 1) for column in columns]
        )
    except ValueError:
        raise QVCompileError("The measurement keys differ in their numbers of shots.") from None
    # Cirq names a measurement without a key after its qubits.
    names = [name for key in keys for name in re.split(r"(?<=\)),", key)]
    if (order := bit_order(names, qubits)) is not None and table.shape[1] == len(names):
        return table[:, order]
    if len(keys) > 1:
        raise QVCompileError(
            f"The keys {', '.join(keys[:8])} do not say which bit each holds. Use the one key "
            f'"{_KEY}", or a key for each of {", ".join(qubits[:8])}, or number the keys from 0.'
        )
    return table


def _radix(keys: Sequence[str], width: int, reverse: bool) -> int:
    """Tells shots in decimal from shots in bits, which may have lost their leading zeros."""
    if not reverse and any(key.startswith("0x") for key in keys):
        warn("Hexadecimal shots were read with bit 0 highest. Qiskit's need --reverse-bits.")
    digits = [key for key in keys if key.isdecimal()]
    if any(key.strip("01") for key in digits):
        return 2 if any(re.match("0.", key) for key in digits) else 10
    short = [key for key in digits if 1 < len(key) != width]
    is_padded = any(key.startswith("0") for key in short)
    if short and (is_padded or (len(digits) > 1 and len(set(map(len, digits))) == 1)):
        raise _wrong_width(len(short[0]), width)
    may_be_decimal = all(len(key) <= width and int(key) < 2**width for key in digits)
    if short and (may_be_decimal or max(map(len, digits)) < width):
        warn(
            f"Shots such as {short[0]} were read as {width} bits without leading zeros, not as "
            "decimal. Check that they lack no other bit."
        )
    return 2


def _row(shot: Any, width: int, radix: int) -> Shot:
    """A number has its highest bit first, as in Cirq's histograms."""
    if isinstance(shot, str) and re.fullmatch("0x[0-9a-f]+|0b[01]+", shot):
        shot = int(shot, 0)
    elif isinstance(shot, str) and re.fullmatch(f"[0-{radix - 1}]{{1,{width}}}", shot):
        shot = int(shot, radix)
    if isinstance(shot, int):
        shot = f"{shot:0{width}b}"
    row = tuple(parse_bits("A shot", shot).tolist())
    if len(row) != width:
        raise _wrong_width(len(row), width)
    return row


def _wrong_width(bits: int, width: int) -> QVCompileError:
    return QVCompileError(f"A shot has {bits} bits, but the program measures {width}.")
