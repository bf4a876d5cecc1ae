"""A compiler and resource estimator for the quantum Viterbi algorithm."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qvcompile.compiler.compile import compile
    from qvcompile.compiler.compiled import CompiledProgram
    from qvcompile.errors import QVCompileError
    from qvcompile.exports.export import export
    from qvcompile.exports.program_file import load_program
    from qvcompile.files.load import load
    from qvcompile.trellis.code_problem import CodeProblem
    from qvcompile.trellis.convolutional import ConvolutionalCode
    from qvcompile.trellis.hmm import HMM
    from qvcompile.trellis.hmm_problem import HMMProblem
    from qvcompile.trellis.problem import Path, Problem
    from qvcompile.trellis.viterbi import viterbi

# Names load on first use, so that reading a problem never waits for Cirq.
_HOMES = {
    "CodeProblem": "trellis.code_problem",
    "CompiledProgram": "compiler.compiled",
    "ConvolutionalCode": "trellis.convolutional",
    "HMM": "trellis.hmm",
    "HMMProblem": "trellis.hmm_problem",
    "Path": "trellis.problem",
    "Problem": "trellis.problem",
    "QVCompileError": "errors",
    "compile": "compiler.compile",
    "export": "exports.export",
    "load": "files.load",
    "load_program": "exports.program_file",
    "viterbi": "trellis.viterbi",
}

__all__ = [
    "HMM",
    "CodeProblem",
    "CompiledProgram",
    "ConvolutionalCode",
    "HMMProblem",
    "Path",
    "Problem",
    "QVCompileError",
    "compile",
    "export",
    "load",
    "load_program",
    "viterbi",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qvcompile' has no attribute {name!r}")
    return getattr(importlib.import_module(f"qvcompile.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
