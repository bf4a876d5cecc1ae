"""Lowers the threshold oracle: add up the cost, compare it, and undo the sum."""

import math
from collections.abc import Sequence

import cirq

from qvcompile.errors import DoesNotFitError
from qvcompile.ir import operations as ops
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis import arithmetic
from qvcompile.passes.synthesis.gates import inverse, on
from qvcompile.passes.synthesis.summands import Summand, counted, summands_of
from qvcompile.targets.target import Target

# A circuit that can stay this narrow does, so that any state-vector simulator can check it.
_NARROW_QUBITS = 20


def lower_threshold(compilation: Compilation) -> Compilation:
    """Replaces each ThresholdOracle by Qualtran's arithmetic on scratch qubits.

    Each summand is written, added into an accumulator and erased. Parities of weight 1, which
    is all that hard decisions give, are first counted in groups as large as there is room for.
    """
    width = compilation.program.width

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if not isinstance(operation, ops.ThresholdOracle):
            return None
        summands, constant = summands_of(operation.costs, operation.resolution)
        bound = math.ceil(operation.threshold / operation.resolution - 1e-9) - constant
        if not 0 < bound <= sum(summand.largest for summand in summands):
            return []  # It marks no path, or all alike.
        summands = _grouped_to_fit(summands, width, compilation.target)
        scratch = range(width, width + _scratch_needed(summands))
        return [ops.Gates("threshold oracle", tuple(_sign_below(summands, bound, scratch)))]

    return compilation.replace(program=compilation.program.rewritten(rewrite))


def _sign_below(
    summands: Sequence[Summand], bound: int, scratch: Sequence[int]
) -> list[cirq.Operation]:
    first, size = summands[0], _accumulator_size(summands)
    total, clean = scratch[:size], scratch[size:]
    largest = first.largest
    summing = first.write(total[: largest.bit_length()], clean)
    clean = clean[first.garbage :]
    for summand in summands[1:]:
        largest += summand.largest
        addend, rest = clean[: summand.largest.bit_length()], clean[summand.largest.bit_length() :]
        writing = summand.write(addend, rest)
        adding = arithmetic.add(addend, total[: largest.bit_length()], rest[summand.garbage :])
        summing += [*writing, *adding, *inverse(writing)]
    # Flipping a qubit in |−⟩ is a sign.
    minus = [on(cirq.X, clean[0]), on(cirq.H, clean[0])]
    comparing = arithmetic.less_than(total, bound, clean[0], clean[1:])
    return [*summing, *minus, *comparing, *inverse(minus), *inverse(summing)]


def _grouped_to_fit(summands: Sequence[Summand], width: int, target: Target) -> list[Summand]:
    """Returns the grouping with the fewest additions that there are qubits for."""
    groups = [(1 << bits) - 1 for bits in range(len(summands).bit_length() + 1, 0, -1)]
    choices = [counted(summands, group) for group in groups]
    needs = [width + _scratch_needed(choice) for choice in choices]
    room = target.num_qubits or max(needs)
    if min(needs) > room:
        raise DoesNotFitError(
            f"The threshold oracle needs {min(needs)} qubits, {_accumulator_size(summands)} of "
            f"them for the cost, but {target.name} has {room} that are usable and connected. Use a "
            "shorter frame, a coarser precision for real costs, or no device (all-to-all).",
            min(needs),
        )
    if min(needs) <= _NARROW_QUBITS:
        room = min(room, _NARROW_QUBITS)
    return next(choice for choice, need in zip(choices, needs, strict=True) if need <= room)


def _accumulator_size(summands: Sequence[Summand]) -> int:
    return sum(summand.largest for summand in summands).bit_length()


def _scratch_needed(summands: Sequence[Summand]) -> int:
    first, size = summands[0], _accumulator_size(summands)
    adding = (s.largest.bit_length() + max(s.ancillas, s.garbage + size - 1) for s in summands[1:])
    comparing = size + 2
    return size + max(first.ancillas, first.garbage + max([comparing, *adding]))
