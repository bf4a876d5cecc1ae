"""The choices between constructions, shared by problems and by bare sizes."""

from dataclasses import dataclass

import sympy
from qualtran import Bloq

from qvcompile.errors import whole_number
from qvcompile.estimates.bloqs.core.sizes import Size, at_most
from qvcompile.estimates.bloqs.core.stage import Stage, Step
from qvcompile.estimates.bloqs.parts.gates import PhaseOnZero
from qvcompile.estimates.bloqs.parts.parities import (
    Parities,
    ParityPhases,
    ParityPhasesViaHammingWeight,
)
from qvcompile.estimates.bloqs.parts.tables import (
    PhaseGradient,
    TablePhases,
    TablePhasesViaGradient,
)

# Counting two terms saves no rotation.
FEWEST_COUNTED_TERMS = 3


@dataclass(frozen=True)
class Style:
    """How to build bloqs.

    Attributes:
        paper: Whether to follow the paper's construction.
        hamming_weight: Whether parities of equal weight are counted before they are phased.
        gradient_bits: The size of the phase gradient that tables of angles use, or 0 for none.
        qroam: Whether tables of words are read by QROAM, where that takes fewer Toffolis.
        cheap_angles: Whether a preparation may take any phases, so that a short Clifford+T word
            can stand for each rotation whose probabilities it gives exactly.
    """

    paper: bool = False
    hamming_weight: bool = False
    gradient_bits: Size = 0
    qroam: bool = False
    cheap_angles: bool = False

    def table_phases(self, phases: TablePhases) -> Bloq:
        if self.gradient_bits == 0:
            return phases
        return TablePhasesViaGradient(phases, self.gradient_bits)

    def equal_phases(self, parities: Parities) -> Bloq:
        if self.hamming_weight and not at_most(parities.count, FEWEST_COUNTED_TERMS - 1):
            return ParityPhasesViaHammingWeight(parities)
        return ParityPhases(parities)


@dataclass(frozen=True)
class Bloqs:
    """The parts of a run, each a Qualtran bloq.

    Each has the register `qubits`, in which bit i is the IR's qubit i. Where a phase gradient
    is used, each also has `gradient`, which `run` prepares from 0.

    Attributes:
        preparation: A, which puts all paths in superposition.
        oracle: The phase oracle or the threshold oracle.
        reflection: A†, a phase on |0⟩, and A.
        clearing: Returns the workspace to 0 before the measurement.

    Example:
        >>> bloqs = qvcompile.estimates.problem_bloqs(qvcompile.CodeProblem("5,7", "11 11 00 10"))
        >>> bloqs.run(3).signature.n_qubits()
        4
    """

    preparation: Stage
    oracle: Stage
    reflection: Stage
    clearing: Stage

    @property
    def iteration(self) -> Stage:
        """The oracle, then the reflection."""
        return self.oracle.joined("Iteration", [(self.oracle, 1), (self.reflection, 1)])

    def run(self, iterations: Size) -> Stage:
        """Puts the parts together.

        Args:
            iterations: The rounds of oracle and reflection.

        Returns:
            A bloq for the whole run, up to its measurement.
        """
        if not isinstance(iterations, sympy.Expr):
            iterations = whole_number("iterations", iterations)
        parts = [(self.preparation, 1), (self.iteration, iterations), (self.clearing, 1)]
        return with_gradient(self.oracle.joined("Run", parts))


def reflection(preparation: Stage, on_zero: PhaseOnZero, qubits: tuple[int, ...] | None) -> Stage:
    """Returns A†, the phase on |0⟩ of `qubits`, and A: the reflection up to its sign."""
    steps = [preparation.adjoint().whole(), Step(on_zero, qubits), preparation.whole()]
    return Stage("Reflection", preparation.width, steps, preparation.gradient_bits)


def with_gradient(run: Stage) -> Stage:
    """Starts a run by preparing its phase gradient, if it has one."""
    if run.gradient_bits == 0:
        return run
    steps = [Step(PhaseGradient(run.gradient_bits), ()), *run.steps]
    return Stage(run.title, run.width, steps, run.gradient_bits)
