"""Problems as plain dicts, with the keys of a problem file."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning, whole_number
from qvcompile.files import schema
from qvcompile.files.data import read_data
from qvcompile.files.model_dict import arranged, model_from_dict, model_to_dict, one_key
from qvcompile.files.text import located
from qvcompile.trellis.arrays import is_list, real_array
from qvcompile.trellis.code import Code
from qvcompile.trellis.code_problem import CodeProblem
from qvcompile.trellis.hmm import HMM
from qvcompile.trellis.hmm_problem import HMMProblem
from qvcompile.trellis.problem import Problem, check_steps

# The data of each frame, and what makes a problem of one.
_Frames = tuple[Sequence[Any], Callable[[Any], Problem]]


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """Returns data for strict JSON, from which `problem_from_dict` rebuilds the same problem."""
    if isinstance(problem, CodeProblem):
        word = {"llr": problem.llr.tolist()} if problem.is_soft else {"received": problem.received}
        return {**word, "steps": problem.steps, **model_to_dict(problem.code)}
    if not isinstance(problem, HMMProblem):
        raise QVCompileError(f"Only codes and HMMs can be saved, not a {type(problem).__name__}.")
    if problem.log_likelihoods is None:
        names = [problem.hmm.symbols[symbol] for symbol in problem.observations]
        return {"observations": names, **model_to_dict(problem.hmm)}
    rows = problem.log_likelihoods.tolist()
    logs = [[value if math.isfinite(value) else "-inf" for value in row] for row in rows]
    return {"log_likelihoods": logs, **model_to_dict(problem.hmm)}


def problem_from_dict(document: Mapping[str, Any], frame: int | None = None) -> Problem:
    """Builds the one problem that `document` describes, or the given one of its frames.

    A string is never taken for the name of a file here, so `document` may come from anywhere.
    """
    frames, build = _frames(document)
    if frame is None and len(frames) > 1:
        raise QVCompileError(
            f"There are {len(frames):,} frames, one a row. Choose one with --frame (in Python, "
            "frame=), or read them all with load_frames. If it is one frame, put it on one line."
        )
    if (index := whole_number("frame", frame or 0)) >= len(frames):
        raise QVCompileError(f"There is no frame {index}: they run from 0 to {len(frames) - 1}.")
    return build(frames[index])


def frames_from_dict(document: Mapping[str, Any]) -> list[Problem]:
    """Builds a problem for each frame of `document`. They share one code or HMM."""
    frames, build = _frames(document)
    if len(frames) > limits.MAX_FRAMES:
        raise LimitError(
            f"There are {len(frames):,} frames; the limit is {limits.MAX_FRAMES:,}. Split the file."
        )
    problems = []
    for index, frame in enumerate(frames):
        with located(f"Frame {index} (counting from 0)" if len(frames) > 1 else None):
            problems.append(build(frame))
    if len({problem.steps for problem in problems}) > 1 and isinstance(problems[0], CodeProblem):
        warnings.warn(
            "The rows differ in length. Each was read as a frame of its own: check that no word "
            "is wrapped over lines, and that no spreadsheet dropped leading zeros.",
            QVCompileWarning,
            stacklevel=2,
        )
    return problems


def _frames(document: Mapping[str, Any]) -> _Frames:
    data = schema.checked_document(document)
    model = model_from_dict(data)
    is_hmm = isinstance(model, HMM)
    words, kind = (schema.HMM_WORDS, "an HMM") if is_hmm else (schema.CODE_WORDS, "a code")
    allowed = ("hmm", *words) if is_hmm else ("code", "steps", "llr_positive", *words)
    for key in data:
        if key not in allowed:
            raise QVCompileError(
                f"{key} does not apply to {kind}, which takes {' or '.join(words)}."
            )
    if "llr_positive" in data and "llr" not in data:
        raise QVCompileError("llr_positive applies only to llr.")
    if isinstance(model, Code) and "steps" in data and not data.keys() & set(words):
        steps = whole_number("steps", data["steps"], model.tail_steps + 1)
        check_steps(steps)
        data["message"] = "0" * (steps - model.tail_steps) * model.num_inputs
    key = one_key(data, words, f"A problem for {kind}")
    if isinstance(model, HMM):
        return _hmm_frames(model, key, data[key])
    return _code_frames(model, key, data)


def _code_frames(code: Code, key: str, data: Mapping[str, Any]) -> _Frames:
    steps, positive = data.get("steps"), data.get("llr_positive", 0)
    if positive not in (0, 1) or isinstance(positive, bool):
        raise QVCompileError(
            f"llr_positive is the bit that a positive LLR means, not {positive!r}."
        )

    def build(word: Any) -> Problem:
        if key == "llr":
            sign = -1 if positive else 1
            return CodeProblem(code, llr=sign * real_array(key, word) + 0.0, steps=steps)
        if key == "received":
            return CodeProblem(code, word, steps=steps)
        states, sent = code.trace(word)
        return CodeProblem(code, sent, steps=steps or len(states) - 1)

    value, step_size = data[key], code.num_inputs if key == "message" else code.num_outputs
    if key != "llr" and isinstance(value, str) and not set("[;") & set(value):
        return [value], build
    if isinstance(value, str) and "[" not in value:
        value = value.replace("\n", " ")
    rows = read_data(value, "llr" if key == "llr" else "received").values
    if key != "llr" and is_list(rows) and len(rows) and all(isinstance(row, str) for row in rows):
        rows = ["".join(row.split()) for row in rows]
        return ["".join(rows)] if _are_steps(rows, step_size) else rows, build
    return _split_frames(rows, step_size), build


def _hmm_frames(hmm: HMM, key: str, value: Any) -> _Frames:
    if key != "observations":
        table = arranged(read_data(value, key), key, None, hmm.states)
        array = real_array(key, table)
        return list(array) if array.ndim == 3 else [array], lambda f: HMMProblem(hmm, **{key: f})
    if hmm.emission is not None and not (isinstance(value, str) and "[" not in value):
        value = read_data(value, key, hmm.symbols).values
    # MATLAB's 'GGCA' is one string, and so is each row of a matrix of characters.
    is_text = isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.ndim == 1
    if is_text and set("".join(value)) <= set(hmm.symbols) and not set(value) <= set(hmm.symbols):
        value = [list(row) for row in value]
    return _split_frames(value, 1), lambda frame: HMMProblem(hmm, frame)


def _split_frames(rows: Any, step_size: int) -> Sequence[Any]:
    """Each row is a frame, unless the rows are single values or single steps of one frame."""
    if not is_list(rows) or not len(rows) or not all(map(is_list, rows)):
        return [rows]
    if _are_steps(rows, step_size):
        return [[value for row in rows for value in row]]
    return list(rows)


def _are_steps(rows: Sequence[Sized], step_size: int) -> bool:
    return set(map(len, rows)) in ({1}, {step_size})
