"""Checks a threshold oracle of parities, at any width.

The oracle must have the form U, some Z gates, and U†. The first part of U rotates each qubit of an
accumulator by a weighted sum of parities, which is followed symbolically. The rest of U depends
only on the value of that sum, so it is tested on values of the sum, and not on paths.
"""

import collections
import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence

import cirq
import numpy as np

from qvcompile.errors import VerificationError
from qvcompile.ir import operations as ops
from qvcompile.passes.synthesis.fourier_sign import READING
from qvcompile.passes.synthesis.gates import index_of, inverse
from qvcompile.trellis.arrays import Floats, Ints

_TOLERANCE = 1e-9
_EXHAUSTIVE_BITS, _SUMS_PER_LENGTH = 14, 256

# Σ weight·parity, in which the empty parity stands for the constant 1.
_Sum = collections.Counter[int]


def is_constant_threshold(step: ops.Operation) -> bool:
    """Whether this is a threshold oracle whose weights alone show it to treat all paths alike."""
    if not isinstance(step, ops.ThresholdOracle):
        return False
    least, most = _range(_excess(step, lambda parity: parity))
    return least >= 0 or most < 0


def check_threshold(
    gates: Sequence[cirq.Operation],
    oracle: ops.ThresholdOracle,
    size: int,
    on_wires: Callable[[int], int],
) -> None:
    """Raises VerificationError unless the gates flip the sign of just the oracle's paths.

    Args:
        gates: The lowered oracle.
        oracle: What it stands for.
        size: The number of path qubits.
        on_wires: Turns one of the oracle's parities into the mask of path qubits that sum to it.
    """
    first_signs = list(itertools.takewhile(lambda gate: gate.gate == cirq.Z, gates))
    there, signs = _unmirrored(gates[len(first_signs) :])
    opening = list(itertools.takewhile(lambda gate: gate.gate == cirq.H, there))
    bits = len(opening)
    scratch = range(size, size + bits)
    if not bits or sorted(map(_wire, opening)) != list(scratch):
        raise VerificationError("The threshold oracle does not start an accumulator.")
    summing = list(itertools.takewhile(lambda gate: gate.gate != READING, there[bits:]))
    added = _Trace(summing, size + bits, scratch)
    wires = [wire for wire, parity in enumerate(added.held) if parity >> size]
    read = _Trace(there[bits + len(summing) :], size + bits, wires)
    # Each accumulator wire holds its own bit plus one parity that all of them share. Where that
    # parity is 1, the sum that is read is negated.
    negating = _sum_of(1 << _wire(gate) for gate in first_signs)
    own = [added.held[wire] ^ negating for wire, _ in read.readings]
    if len(wires) != bits or sorted(own) != [1 << wire for wire in scratch]:
        raise VerificationError("The threshold oracle's accumulator does not end up in order.")
    total = _common_sum([added.turns[bit.bit_length() - 1] for bit in own])
    _check_sum(total, _excess(oracle, on_wires), bits)
    _check_reading(read, _sum_of(read.held[_wire(gate)] for gate in signs))


class _Trace:
    """Follows parities through gates, given the wires that start in superposition.

    Attributes:
        held: What each wire ends with. Each reading is a new variable, past those of the wires.
        turns: For each of those wires' variables, the half turns taken while it held each parity.
        readings: The variables in the order of their reading, each with the parity that it held.
    """

    def __init__(self, gates: Sequence[cirq.Operation], width: int, open_: Sequence[int]) -> None:
        self.held = held = [1 << wire for wire in range(width)]
        self.turns = {wire: collections.defaultdict[int, float](float) for wire in open_}
        self.readings: list[tuple[int, int]] = []
        superposed = sum(1 << wire for wire in open_)
        for gate in gates:
            if max(map(index_of, gate.qubits)) >= width:
                raise VerificationError(f"{gate} is outside the threshold oracle's qubits.")
            own = held[wire := _wire(gate)] & superposed
            variable, is_alone = own.bit_length() - 1, own.bit_count() == 1
            if gate.gate == cirq.CNOT:
                held[wire] ^= held[index_of(gate.qubits[0])]
            elif is_alone and isinstance(gate.gate, cirq.ZPowGate):
                self.turns[variable][held[wire] ^ own] += float(gate.gate.exponent)
            elif is_alone and gate.gate == READING and sum(bool(p & own) for p in held) == 1:
                self.readings.append((variable, held[wire] ^ own))
                held[wire] = 1 << width + len(self.readings) - 1
            else:
                raise VerificationError(f"{gate} is out of place in the threshold oracle.")


def _wire(gate: cirq.Operation) -> int:
    return index_of(gate.qubits[-1])


def _sum_of(parities: Iterable[int]) -> int:
    return functools.reduce(operator.xor, parities, 0)


def _unmirrored(gates: Sequence[cirq.Operation]) -> tuple[Sequence[cirq.Operation], ...]:
    """Splits gates of the form U, Z gates, U† into U and the Z gates."""
    pairs = zip(gates[: len(gates) // 2], inverse(gates), strict=False)
    count = len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))
    signs = gates[count : len(gates) - count]
    used = {qubit for gate in gates[:count] for qubit in gate.qubits}
    if any(gate.gate != cirq.Z or gate.qubits[0] not in used for gate in signs):
        raise VerificationError("The threshold oracle does not undo its sum.")
    return gates[:count], signs


def _excess(oracle: ops.ThresholdOracle, on_wires: Callable[[int], int]) -> _Sum:
    """Returns the cost less the threshold, in whole units. It is negative on marked paths."""
    excess = collections.Counter({0: -math.ceil(oracle.threshold / oracle.resolution - 1e-9)})
    for cost in oracle.costs:
        assert not isinstance(cost, ops.TableCost)
        for mask, weight in cost.terms:
            excess[on_wires(mask)] += round(float(weight) / oracle.resolution) if mask else 0
    return excess


def _range(total: _Sum) -> tuple[int, int]:
    weights = [weight for parity, weight in total.items() if parity]
    least = total[0] + sum(weight for weight in weights if weight < 0)
    return least, least + sum(map(abs, weights))


def _common_sum(turns: Sequence[Mapping[int, float]]) -> _Sum:
    """Returns the sum f for which each bit k has turned by f / 2^(k+1) half turns."""
    total = collections.Counter(
        {p: -round(t * 2 ** (len(turns) + 1)) for p, t in turns[-1].items()}
    )
    varying = sum(total.values()) - total[0]
    total[0] = (-total[0] - varying) // 2
    for bit, found in enumerate(turns):
        for parity in {*found, *total}:
            halves = -total[parity] if parity else 2 * total[0] + varying
            error = found.get(parity, 0) - halves % (8 << bit) / (4 << bit)
            if abs(math.remainder(error, 2)) > _TOLERANCE:
                raise VerificationError(f"Bit {bit} of the accumulator disagrees with the last.")
    return total


def _check_sum(total: _Sum, excess: _Sum, bits: int) -> None:
    """Checks that the accumulator's sum is negative just where the cost is below the threshold.

    Let e be cost − threshold, a whole number. The sum must be odd, and equal e or 2e, plus 0 or 1.
    For example, e = −2 may give −1 or −3, and e = 0 must give 1.
    """
    if not total[0] & 1 or _sum_of(parity for parity, weight in total.items() if weight & 1):
        raise VerificationError("The accumulator's sum is not always odd.")
    # A weight that alone makes the excess positive may be cut down to one that just does.
    slack = max(-_range(excess)[0], 0)
    clipped = collections.Counter({p: max(-slack, min(w, slack)) for p, w in excess.items() if p})
    clipped[0] = -slack - _range(clipped)[0]
    for meant, scale in itertools.product((excess, clipped), (1, 2)):
        gap = collections.Counter({p: total[p] - scale * meant[p] for p in {*total, *meant}})
        least, most = (scale * end for end in _range(meant))
        if set(_range(gap)) <= {0, 1} and -(1 << bits) <= least and most < 1 << bits:
            return
    raise VerificationError("The accumulator's sum does not have the sign of cost − threshold.")


def _check_reading(trace: _Trace, signs: int) -> None:
    """Tests on odd sums that every bit is read with certainty, and that the sign is right.

    The parity `signs` of the readings must be 1 exactly where the sum is negative.
    """
    width, bits = len(trace.held), len(trace.readings)
    sums = _odd_values(bits)
    results = np.zeros_like(sums)

    def sign(parity: int) -> Floats:
        if parity & (1 << width) - 1:
            raise VerificationError("The reading of the accumulator depends on more than its sum.")
        return np.asarray(1.0 - 2.0 * (np.bitwise_count(results & parity >> width) & 1))

    for bit, (variable, negating) in enumerate(trace.readings):
        turned = sum(turn * sign(parity) for parity, turn in trace.turns[variable].items())
        angle = (sign(negating) * (sums % (4 << bit) / (2 << bit) + turned)) % 2
        if np.abs(np.abs(angle - 1) - 0.5).max() > _TOLERANCE:
            raise VerificationError(f"Bit {bit} of the accumulator has no certain reading.")
        results |= (angle > 1).astype(np.int64) << bit
    if (sign(signs) != np.sign(sums)).any():
        raise VerificationError("The threshold oracle misreads the sign of its sum.")


def _odd_values(bits: int) -> Ints:
    """Returns the odd sums to test: all, or if too many, the small ones and some of each size."""
    few = 1 << min(bits, _EXHAUSTIVE_BITS)
    lengths = np.arange(_EXHAUSTIVE_BITS, bits).repeat(_SUMS_PER_LENGTH) + 1
    scattered = np.random.default_rng(0).integers(-1 << lengths, 1 << lengths)
    return np.concatenate([np.arange(1 - few, few, 2), scattered | 1])
