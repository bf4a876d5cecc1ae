"""Problems as plain dicts, with the keys of a problem file."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from qvcompile.errors import QVCompileError, whole_number
from qvcompile.files.formats import text
from qvcompile.files.problems import schema
from qvcompile.files.problems.frames import Frames, code_frames, hmm_frames
from qvcompile.files.problems.model_dict import model_from_dict, model_name, one_key
from qvcompile.files.problems.scores import signal_frames, trellis_problem
from qvcompile.files.sheets.cells import check_count
from qvcompile.trellis.arrays import is_list, real_array, warn
from qvcompile.trellis.channel_problem import ChannelProblem
from qvcompile.trellis.codes import words
from qvcompile.trellis.codes.code import Code
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.hmms.hmm import HMM
from qvcompile.trellis.hmms.hmm_problem import HMMProblem
from qvcompile.trellis.problem import Problem, check_steps

_FRAMES_JUDGED = 100
# For each kind of problem: what messages call it, the keys for what was received, and its others.
_KINDS = {
    "code": (
        "a code",
        schema.CODE_WORDS,
        ("steps", "dtype", "streams", "initial_state", *schema.SOFT_KEYS),
    ),
    "hmm": ("an HMM", schema.HMM_WORDS, ()),
    "channel": ("a channel", ("samples",), ("dtype",)),
    "trellis": ("a trellis", (), ()),
}


@dataclass(frozen=True)
class Problems(Sequence[Problem]):
    """The problem of each frame. Each is built when it is asked for, and is not kept."""

    frames: Frames
    build: Callable[[Any], Problem]

    def __repr__(self) -> str:
        return f"<{len(self):,} frames>"

    def __len__(self) -> int:
        return len(self.frames.stored)

    @overload
    def __getitem__(self, index: int) -> Problem: ...

    @overload
    def __getitem__(self, index: slice) -> list[Problem]: ...

    def __getitem__(self, index: int | slice) -> Problem | list[Problem]:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        stored = self.frames.stored[index]
        with text.located(f"Frame {index} (counting from 0)" if len(self) > 1 else None):
            return self.build(self.frames.unpack(stored))


def problem_from_dict(document: Mapping[str, Any], frame: int | None = None) -> Problem:
    """Builds the one problem that `document` describes, or the given one of its frames.

    A string is never taken for the name of a file here, so `document` may come from anywhere.
    """
    frames = _problems(document)
    if frame is None and len(frames) > 1:
        raise QVCompileError(
            f"There are {len(frames):,} frames, one a row. Choose one with --frame (in Python, "
            "frame=), or read them all with load_frames. If it is one frame, put it on one line."
        )
    if (index := whole_number("frame", frame or 0)) >= len(frames):
        raise QVCompileError(f"There is no frame {index}: they run from 0 to {len(frames) - 1}.")
    return frames[index]


def frames_from_dict(document: Mapping[str, Any]) -> Sequence[Problem]:
    """Checks every frame of `document`, and returns their problems. They share one code or HMM."""
    problems = _problems(document)
    if len(problems) == 1:
        return [problems[0]]
    for _ in problems:  # A wrong frame is refused now, and not after hours of decoding.
        pass
    return problems


def _problems(document: Mapping[str, Any]) -> Problems:
    data = schema.checked_document(document)
    kind, keys, others = _KINDS[name := model_name(data)]
    for key in data:
        if key not in (name, *keys, *others):
            takes = " or ".join(keys) or "only its own scores"
            raise QVCompileError(f"{key} does not apply to {kind}, which takes {takes}.")
        if key in schema.SOFT_KEYS and "llr" not in data:
            raise QVCompileError(f"{key} applies only to llr.")
    if name == "trellis":
        return Problems(Frames([data[name]]), trellis_problem)
    if name == "channel":
        return _channel_problems(data)
    model = model_from_dict(data)
    if isinstance(model, Code) and "steps" in data and not data.keys() & set(keys):
        steps = whole_number("steps", data["steps"], model.tail_steps + 1)
        check_steps(steps)
        data["message"] = "0" * (steps - model.tail_steps) * model.num_inputs
    key = one_key(data, keys, f"A problem for {kind}")
    frames = (
        hmm_frames(model, key, data[key])
        if isinstance(model, HMM)
        else code_frames(model, key, data)
    )
    check_count(len(frames.stored))
    if isinstance(model, HMM):
        return Problems(frames, lambda frame: HMMProblem(model, **{key: frame}))
    return _code_problems(model, key, frames, data)


def _channel_problems(data: Mapping[str, Any]) -> Problems:
    if "taps" not in data["channel"] or "samples" not in data:
        raise QVCompileError("A channel needs samples, and taps under [channel].")
    taps = signal_frames(data["channel"]["taps"], "taps").stored
    frames = signal_frames(data["samples"], "samples", data.get("dtype"))
    check_count(len(frames.stored))
    return Problems(frames, functools.partial(ChannelProblem, taps[0] if len(taps) == 1 else taps))


def _code_problems(code: Code, key: str, frames: Frames, data: Mapping[str, Any]) -> Problems:
    steps, soft = data.get("steps"), {name: data[name] for name in schema.SOFT_KEYS if name in data}
    if len(frames.stored) > 1 and len(set(map(len, frames.stored))) > 1:
        warn(
            "The rows differ in length. Each was read as a frame of its own: check that no word "
            "is wrapped over lines, and that no spreadsheet dropped leading zeros."
        )
    if key == "llr" and not soft and len(frames.stored) > 1:
        # One frame among many may well have no negative value.
        first = [
            real_array(key, word, gaps=True).ravel() for word in frames.stored[:_FRAMES_JUDGED]
        ]
        words.warn_if_unsigned(np.concatenate(first))
        soft = {"llr_positive": 0}

    streams = data.get("streams", False)

    def build(word: Any) -> Problem:
        if is_list(word):
            check_steps(len(word) // code.num_outputs)
        if key != "message":
            return CodeProblem(code, **{key: word}, **soft, steps=steps, streams=streams)
        states, sent = code.trace(word)
        return CodeProblem(code, sent, steps=steps or len(states) - 1)

    return Problems(frames, build)
