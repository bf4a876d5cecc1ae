"""From a problem to the IR."""

from collections.abc import Sequence

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir.lattice_frontend import lattice_space
from qvcompile.ir.linear_table import LinearFrame, linear_frame
from qvcompile.ir.operations import CodeCost, Cost, ParityCost, Register, Superpose
from qvcompile.ir.path_space import PathSpace
from qvcompile.ir.readout import ParityReadout
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.problem import Problem


def path_space(
    problem: Problem,
    encoding: str = "branch",
    *,
    lowering: str = "optimized",
    weights: Sequence[Floats] | None = None,
) -> PathSpace:
    """Encodes a problem's paths. A linear code's branch encoding is its free bits alone.

    Args:
        problem: What to decode.
        encoding: "branch" or "state".
        lowering: With "paper", codes are trellises like any other, and each state register holds
            the state's own number.
        weights: Probabilities to load into the amplitudes, as `lattice_space` takes them.
    """
    if lowering == "paper":
        return lattice_space(problem.lattice, encoding, weights, num_states=problem.num_states)
    if encoding == "branch" and weights is None and isinstance(problem, CodeProblem):
        if isinstance(problem.code, ConvolutionalCode):
            return _code_space(problem, problem.code)
        if frame := linear_frame(problem):
            return _linear_table_space(problem, frame)
    return lattice_space(problem.lattice, encoding, weights)


def _code_space(problem: CodeProblem, code: ConvolutionalCode) -> PathSpace:
    if problem.num_free_bits > limits.MAX_COMPILED_PATH_QUBITS:
        raise LimitError(
            f"The frame needs {problem.num_free_bits:,} path qubits; circuits are built for up "
            f"to {limits.MAX_COMPILED_PATH_QUBITS:,}. A logical estimate has no such limit."
        )
    register = Register("path", 0, problem.num_free_bits)
    llr = problem.parity_llr
    cost = CodeCost(register, code, tuple(llr.tolist()))
    return _free_bit_space(register, cost, llr, tuple(code.message_parities(problem.message_steps)))


def _linear_table_space(problem: CodeProblem, frame: LinearFrame) -> PathSpace:
    register = Register("path", 0, problem.num_free_bits)
    llr = problem.parity_llr
    weights: dict[int, float] = {}
    for mask, value in zip(frame.outputs, llr.tolist(), strict=True):
        weights[mask] = weights.get(mask, 0.0) + value
    terms = tuple((mask, weight) for mask, weight in weights.items() if mask and weight)
    return _free_bit_space(register, ParityCost(register, terms), llr, frame.message)


def _free_bit_space(
    register: Register, cost: Cost, llr: Floats, message: tuple[int, ...]
) -> PathSpace:
    return PathSpace(
        encoding="branch",
        registers=(register,),
        preparation=(Superpose(register),),
        costs=(cost,),
        cost_offset=float(np.maximum(-llr, 0).sum()),
        readout=ParityReadout(message),
    )
