"""Problems as plain dicts, with the keys of a problem file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qvcompile.trellis.code import Code
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.convolutional import ConvolutionalCode
from qvcompile.trellis.hmm import HMM
from qvcompile.trellis.hmm_problem import HMMProblem
from qvcompile.trellis.presets import preset_arguments
from qvcompile.trellis.problem import Problem


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """Returns JSON-ready data from which `problem_from_dict` rebuilds the same problem."""
    if isinstance(problem, CodeProblem):
        word = {"llr": problem.llr.tolist()} if problem.is_soft else {"received": problem.received}
        return {**word, "steps": problem.steps, "code": code_to_dict(problem.code)}
    assert isinstance(problem, HMMProblem)
    hmm = problem.hmm
    edges = [
        [hmm.states[source], hmm.states[target], weight]
        for source, target, weight in zip(hmm.source, hmm.target, hmm.probability.tolist())
    ]
    model = {"states": list(hmm.states), "symbols": list(hmm.symbols), "start": hmm.start.tolist()}
    if hmm.emits_on_transitions:
        edges = [[*edge, row] for edge, row in zip(edges, hmm.emission.tolist())]
    elif hmm.emission is not None:
        model["emission"] = hmm.emission.tolist()
    return {"observations": [hmm.symbols[i] for i in problem.observations], "hmm": model | {"edges": edges}}


def problem_from_dict(data: Mapping[str, Any]) -> Problem:
    """Builds the problem that `data` describes. It opens no files."""
    if "hmm" in data:
        return HMMProblem((HMM.from_edges if "edges" in data["hmm"] else HMM)(**data["hmm"]), data["observations"])
    code = code_from_dict(data["code"])
    return CodeProblem(code, data.get("received"), llr=data.get("llr"), steps=data.get("steps"))


def code_to_dict(code: Code) -> dict[str, Any]:
    """Returns a problem file's [code] table."""
    assert isinstance(code, ConvolutionalCode)
    return {
        "constraint_length": list(code.constraint_length),
        "generators": [list(row) for row in code.generators],
        **({"feedback": list(code.feedback)} if code.feedback else {}),
        "termination": code.termination,
        "puncture": list(code.puncture),
        "invert": list(code.invert),
    }


def code_from_dict(data: Mapping[str, Any]) -> Code:
    """Builds the code that a [code] table describes."""
    table = {"constraint_length": None, **data}
    if "preset" in table:
        table = {**preset_arguments(table.pop("preset")), **table}
    return ConvolutionalCode(**table)
