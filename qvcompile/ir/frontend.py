"""From a problem to the IR."""

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError, unknown_name
from qvcompile.ir.lattice_frontend import lattice_space
from qvcompile.ir.operations import CodeCost, Register, Superpose
from qvcompile.ir.path_space import PathSpace
from qvcompile.ir.readout import ParityReadout
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.convolutional import ConvolutionalCode
from qvcompile.trellis.problem import Problem

ENCODINGS = ("branch", "state")


def path_space(problem: Problem, encoding: str = "branch") -> PathSpace:
    """Encodes a problem's paths. A convolutional code's branch encoding lists no states."""
    if encoding not in ENCODINGS:
        raise unknown_name("encoding", encoding, ENCODINGS)
    if (
        encoding == "branch"
        and isinstance(problem, CodeProblem)
        and isinstance(problem.code, ConvolutionalCode)
    ):
        return _free_bit_space(problem, problem.code)
    return lattice_space(problem.lattice, encoding)


def _free_bit_space(problem: CodeProblem, code: ConvolutionalCode) -> PathSpace:
    if problem.message_length > limits.MAX_COMPILED_PATH_QUBITS:
        raise LimitError(
            f"The frame needs {problem.message_length:,} path qubits; circuits are built for up "
            f"to {limits.MAX_COMPILED_PATH_QUBITS:,}. A logical estimate has no such limit."
        )
    register = Register("path", 0, problem.message_length)
    llr = problem.step_llr.ravel()
    return PathSpace(
        encoding="branch",
        registers=(register,),
        preparation=(Superpose(register),),
        costs=(CodeCost(register, code, tuple(llr.tolist())),),
        cost_offset=float(np.maximum(-llr, 0).sum()),
        readout=ParityReadout(tuple(code.message_parities(problem.message_steps))),
    )
