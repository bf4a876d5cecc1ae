"""Lowers a threshold oracle of tables: add up the cost, compare it, and undo the sum."""

import math
from collections.abc import Sequence

import cirq

from qvcompile.errors import DoesNotFitError
from qvcompile.ir import operations as ops
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis import arithmetic
from qvcompile.passes.synthesis.gates import inverse, on
from qvcompile.passes.synthesis.summands import Summand, summands_of
from qvcompile.targets.target import Target

THRESHOLD = "threshold oracle"


def lower_threshold(compilation: Compilation) -> Compilation:
    """Replaces each ThresholdOracle by Qualtran's arithmetic on scratch qubits.

    Each summand is written, added into an accumulator and erased.
    """
    width = compilation.program.width

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if not isinstance(operation, ops.ThresholdOracle):
            return None
        summands, constant = summands_of(operation.costs, operation.resolution)
        bound = math.ceil(operation.threshold / operation.resolution - 1e-9) - constant
        if not 0 < bound <= sum(summand.largest for summand in summands):
            return []  # It marks no path, or all alike.
        scratch = range(width, width + _scratch_needed(summands))
        require_room(compilation.target, scratch.stop, _accumulator_size(summands))
        return [ops.Gates(THRESHOLD, tuple(_sign_below(summands, bound, scratch)))]

    return compilation.replace(program=compilation.program.rewritten(rewrite))


def require_room(target: Target, needed: int, cost_bits: int) -> None:
    """Refuses a threshold oracle that the target has too few qubits for."""
    if target.num_qubits is not None and needed > target.num_qubits:
        raise DoesNotFitError(
            f"The threshold oracle needs {needed} qubits, {cost_bits} of them for the cost, but "
            f"{target.name} has {target.num_qubits} that are usable and connected. Use a shorter "
            "frame, a coarser precision for real costs, or no device (all-to-all).",
            needed,
        )


def _sign_below(
    summands: Sequence[Summand], bound: int, scratch: Sequence[int]
) -> list[cirq.Operation]:
    first, size = summands[0], _accumulator_size(summands)
    total, clean = scratch[:size], scratch[size:]
    largest = first.largest
    summing = first.write(total[: largest.bit_length()], clean)
    for summand in summands[1:]:
        largest += summand.largest
        addend, rest = clean[: summand.largest.bit_length()], clean[summand.largest.bit_length() :]
        writing = summand.write(addend, rest)
        adding = arithmetic.add(addend, total[: largest.bit_length()], rest)
        summing += [*writing, *adding, *inverse(writing)]
    # Flipping a qubit in |−⟩ is a sign.
    minus = [on(cirq.X, clean[0]), on(cirq.H, clean[0])]
    comparing = arithmetic.less_than(total, bound, clean[0], clean[1:])
    return [*summing, *minus, *comparing, *inverse(minus), *inverse(summing)]


def _accumulator_size(summands: Sequence[Summand]) -> int:
    return sum(summand.largest for summand in summands).bit_length()


def _scratch_needed(summands: Sequence[Summand]) -> int:
    first, size = summands[0], _accumulator_size(summands)
    adding = (s.largest.bit_length() + max(s.ancillas, size - 1) for s in summands[1:])
    comparing = size + 2
    return size + max(first.ancillas, comparing, *adding)
