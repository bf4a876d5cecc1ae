"""A compiler and resource estimator for the quantum Viterbi algorithm."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qvcompile.compiler.compile import compile
    from qvcompile.compiler.compiled import CompiledProgram
    from qvcompile.compiler.strategies import compile_strategy
    from qvcompile.decoding.decode import decode
    from qvcompile.decoding.result import Decoding
    from qvcompile.decoding.tuning import Tuning, tune
    from qvcompile.errors import QVCompileError
    from qvcompile.exports.export import export
    from qvcompile.exports.program_file import load_program
    from qvcompile.files.load import load, load_frames
    from qvcompile.simulation.spectrum import success_probability
    from qvcompile.trellis.code_problem import CodeProblem
    from qvcompile.trellis.convolutional import ConvolutionalCode
    from qvcompile.trellis.foreign_codes import as_code
    from qvcompile.trellis.foreign_hmms import as_hmm
    from qvcompile.trellis.hmm import HMM
    from qvcompile.trellis.hmm_problem import HMMProblem
    from qvcompile.trellis.problem import Path, Problem
    from qvcompile.trellis.table_code import TableCode
    from qvcompile.trellis.viterbi import viterbi

# Names load on first use, so that reading a problem never waits for Cirq.
_HOMES = {
    "CodeProblem": "trellis.code_problem",
    "CompiledProgram": "compiler.compiled",
    "ConvolutionalCode": "trellis.convolutional",
    "Decoding": "decoding.result",
    "HMM": "trellis.hmm",
    "HMMProblem": "trellis.hmm_problem",
    "Path": "trellis.problem",
    "Problem": "trellis.problem",
    "QVCompileError": "errors",
    "TableCode": "trellis.table_code",
    "Tuning": "decoding.tuning",
    "as_code": "trellis.foreign_codes",
    "as_hmm": "trellis.foreign_hmms",
    "compile": "compiler.compile",
    "compile_strategy": "compiler.strategies",
    "decode": "decoding.decode",
    "export": "exports.export",
    "load": "files.load",
    "load_frames": "files.load",
    "load_program": "exports.program_file",
    "success_probability": "simulation.spectrum",
    "tune": "decoding.tuning",
    "viterbi": "trellis.viterbi",
}

__all__ = [
    "HMM",
    "CodeProblem",
    "CompiledProgram",
    "ConvolutionalCode",
    "Decoding",
    "HMMProblem",
    "Path",
    "Problem",
    "QVCompileError",
    "TableCode",
    "Tuning",
    "as_code",
    "as_hmm",
    "compile",
    "compile_strategy",
    "decode",
    "export",
    "load",
    "load_frames",
    "load_program",
    "success_probability",
    "tune",
    "viterbi",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qvcompile' has no attribute {name!r}")
    return getattr(importlib.import_module(f"qvcompile.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
