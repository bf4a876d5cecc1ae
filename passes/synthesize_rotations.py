"""Replaces each rotation by Clifford and T gates, with Ross and Selinger's gridsynth."""

import collections
import functools
import math
from collections.abc import Iterator

import cirq

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.gates import index_of, on

# The gates that turn by each number of eighths of a circle.
_S_DAGGER, _T_DAGGER = cirq.S**-1, cirq.T**-1
_EIGHTHS = (
    *[(), (cirq.T,), (cirq.S,), (cirq.S, cirq.T)],
    *[(cirq.Z,), (_T_DAGGER, _S_DAGGER), (_S_DAGGER,), (_T_DAGGER,)],
)
_LETTERS = {"H": cirq.H, "S": cirq.S, "T": cirq.T, "X": cirq.X}
# An exponent this close to a multiple of 1/4 differs from it only by floating-point rounding.
_ROUNDING = 1e-13


def synthesize_rotations(compilation: Compilation) -> Compilation:
    """Spells each Z power of the lowered IR in Clifford and T gates, if the target wants that.

    Every rotation that a shot runs gets an equal share of the error budget, as a distance in the
    diamond norm. Opposite angles get inverse words, so A† undoes A exactly.
    """
    if not compilation.target.is_clifford_t:
        return compilation
    program, uses = compilation.program, _uses(compilation.program)
    bits = math.log2(max(uses.total(), 1)) - math.log2(compilation.target.error_budget)
    if uses and bits > limits.MAX_SYNTHESISED_BITS:
        raise LimitError(
            f"Each rotation would need {bits:,.0f} bits of precision; the limit is "
            f"{limits.MAX_SYNTHESISED_BITS}. Ask for fewer iterations or a larger error_budget."
        )
    if len(uses) * bits > limits.MAX_SYNTHESISED_TOTAL_BITS:
        raise LimitError(
            f"The circuit has {len(uses):,} different angles of {bits:.0f} bits each, but up to "
            f"{limits.MAX_SYNTHESISED_TOTAL_BITS:,} bits are synthesised in all. Use a smaller "
            "problem, the strategy guided-search, or a logical estimate."
        )

    @functools.cache
    def spelt(operation: cirq.Operation) -> list[cirq.Operation]:
        if not isinstance(operation.gate, cirq.ZPowGate):
            return [operation]
        gates = _phase_gates(float(operation.gate.exponent), 2.0**-bits)
        return [on(gate, index_of(operation.qubits[0])) for gate in gates]

    def rewrite(piece: ops.Operation) -> list[ops.Operation] | None:
        if not isinstance(piece, ops.Gates):
            return None
        gates = tuple(gate for operation in piece.operations for gate in spelt(operation))
        return [ops.Gates(piece.label, gates)]

    return compilation.replace(program=program.rewritten(rewrite), is_approximate=bool(uses))


def _uses(program: Program) -> collections.Counter[float]:
    """Counts how often one shot runs each angle that needs synthesis."""
    uses = collections.Counter[float]()
    for step in program.body:
        times, pieces = (step.count, step.body) if isinstance(step, ops.Repeat) else (1, (step,))
        for exponent in _exponents(pieces):
            if rest := abs(_split(exponent)[1]):
                uses[rest] += times
    return uses


def _exponents(pieces: tuple[ops.Operation, ...]) -> Iterator[float]:
    gates = (op.gate for piece in pieces if isinstance(piece, ops.Gates) for op in piece.operations)
    return (float(gate.exponent) for gate in gates if isinstance(gate, cirq.ZPowGate))


def _split(exponent: float) -> tuple[int, float]:
    """Returns the eighths of a circle that exact gates can turn, and the exponent left over."""
    if abs(math.remainder(exponent, 0.25)) < _ROUNDING:
        return round(4 * exponent) % 8, 0.0
    rest = math.remainder(exponent, 0.5)
    return round(4 * (exponent - rest)) % 8, round(rest, 14)


def _phase_gates(exponent: float, error: float) -> list[cirq.Gate]:
    """Returns gates that are within `error` of Z**exponent, up to a global phase."""
    eighths, rest = _split(exponent)
    if rest < 0:
        backwards = reversed(_phase_gates(-exponent, error))
        return [gate if gate in (cirq.H, cirq.X, cirq.Z) else gate**-1 for gate in backwards]
    return [*_EIGHTHS[eighths], *(_gridsynth(rest, error) if rest else ())]


@functools.lru_cache(1 << 14)
def _gridsynth(exponent: float, error: float) -> list[cirq.Gate]:
    try:
        from pygridsynth.gridsynth import gridsynth_gates
    except ImportError:
        raise QVCompileError(
            "This circuit has rotations, and writing them as Clifford+T needs pygridsynth. "
            'In a clone of qvcompile, run: pip install ".[clifford-t]"'
        ) from None
    import mpmath

    word = gridsynth_gates(mpmath.mpf(math.pi * exponent), mpmath.mpf(error))
    # The word is a product of matrices, so its last letter runs first. W is a global phase.
    return [_LETTERS[letter] for letter in reversed(word) if letter != "W"]
