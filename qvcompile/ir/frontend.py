"""From a problem to the IR."""

from collections.abc import Sequence

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir.lattice_frontend import lattice_space
from qvcompile.ir.operations import ParityCost, Register, Superpose
from qvcompile.ir.path_space import PathSpace
from qvcompile.ir.readout import ParityReadout
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.linear_form import merged_parities
from qvcompile.trellis.problem import Problem


def path_space(
    problem: Problem,
    encoding: str = "branch",
    *,
    lowering: str = "optimized",
    weights: Sequence[Floats] | None = None,
) -> PathSpace:
    """Encodes a problem's paths. A linear problem's branch encoding is its free bits alone.

    Args:
        problem: What to decode.
        encoding: "branch" or "state".
        lowering: With "paper", codes are trellises like any other, and each state register holds
            the state's own number.
        weights: Probabilities to load into the amplitudes, as `lattice_space` takes them.
    """
    if lowering == "paper":
        return lattice_space(problem.lattice, encoding, weights, num_states=problem.num_states)
    if encoding == "branch" and weights is None and problem.is_linear:
        return _free_bit_space(problem)
    return lattice_space(problem.lattice, encoding, weights)


def check_free_bits(problem: Problem) -> None:
    """Refuses a linear problem that is too long to compile, before its parities are listed."""
    if problem.num_free_bits > limits.MAX_COMPILED_PATH_QUBITS:
        raise LimitError(
            f"The frame needs {problem.num_free_bits:,} path qubits; circuits are built for up "
            f"to {limits.MAX_COMPILED_PATH_QUBITS:,}. A logical estimate has no such limit."
        )


def _free_bit_space(problem: Problem) -> PathSpace:
    check_free_bits(problem)
    form, register = problem.linear_form, Register("path", 0, problem.num_free_bits)
    assert form is not None
    terms = form.terms
    if form.frame.signs is None:  # Only a template needs a term for each output.
        terms = tuple(term for term in merged_parities(terms).items() if term[1])
    return PathSpace(
        encoding="branch",
        registers=(register,),
        preparation=(Superpose(register),),
        costs=(ParityCost(register, terms),),
        cost_offset=form.offset,
        readout=ParityReadout(form.frame.message),
    )
