"""A compiler and resource estimator for the quantum Viterbi algorithm."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qvcompile.compiler.compile import compile
    from qvcompile.compiler.compiled import CompiledProgram
    from qvcompile.compiler.strategies import compile_strategy
    from qvcompile.compiler.template import Template, compile_template
    from qvcompile.decoding.decode import decode
    from qvcompile.decoding.result import Decoding
    from qvcompile.decoding.tuning import Tuning, tune
    from qvcompile.errors import QVCompileError, VerificationError
    from qvcompile.estimates.api import estimate, estimate_family
    from qvcompile.exports.export import export
    from qvcompile.exports.program_file import load_program
    from qvcompile.files.load import load, load_frames
    from qvcompile.simulation.simulate import Simulation, simulate
    from qvcompile.simulation.spectrum import success_probability
    from qvcompile.sweeps.sweep import sweep
    from qvcompile.trellis.code_problem import CodeProblem
    from qvcompile.trellis.convolutional import ConvolutionalCode
    from qvcompile.trellis.foreign_codes import as_code
    from qvcompile.trellis.foreign_hmms import as_hmm
    from qvcompile.trellis.hmm import HMM
    from qvcompile.trellis.hmm_problem import HMMProblem
    from qvcompile.trellis.problem import Path, Problem
    from qvcompile.trellis.table_code import TableCode
    from qvcompile.trellis.viterbi import viterbi
    from qvcompile.verification.check import verify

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
    "Template": "compiler.template",
    "Tuning": "decoding.tuning",
    "VerificationError": "errors",
    "as_code": "trellis.foreign_codes",
    "as_hmm": "trellis.foreign_hmms",
    "Simulation": "simulation.simulate",
    "compile": "compiler.compile",
    "compile_strategy": "compiler.strategies",
    "compile_template": "compiler.template",
    "decode": "decoding.decode",
    "estimate": "estimates.api",
    "estimate_family": "estimates.api",
    "export": "exports.export",
    "load": "files.load",
    "load_frames": "files.load",
    "load_program": "exports.program_file",
    "success_probability": "simulation.spectrum",
    "simulate": "simulation.simulate",
    "sweep": "sweeps.sweep",
    "tune": "decoding.tuning",
    "verify": "verification.check",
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
    "Simulation",
    "TableCode",
    "Template",
    "Tuning",
    "VerificationError",
    "as_code",
    "as_hmm",
    "compile",
    "compile_strategy",
    "compile_template",
    "decode",
    "estimate",
    "estimate_family",
    "export",
    "load",
    "load_frames",
    "load_program",
    "simulate",
    "success_probability",
    "sweep",
    "tune",
    "verify",
    "viterbi",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qvcompile' has no attribute {name!r}")
    return getattr(importlib.import_module(f"qvcompile.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
