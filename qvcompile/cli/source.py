"""The problem that a command line describes."""

import contextlib
import functools
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from qvcompile.errors import QVCompileError, QVCompileWarning
from qvcompile.files import schema, text
from qvcompile.files.data import DataFile
from qvcompile.files.document import read_document
from qvcompile.files.load import PROGRAM_FORMAT, problem_keys
from qvcompile.files.model_dict import model_from_dict
from qvcompile.files.problem_dict import frames_from_dict, problem_from_dict
from qvcompile.trellis.code import Code
from qvcompile.trellis.hmm import HMM
from qvcompile.trellis.problem import Problem

_WORDS = {*schema.CODE_WORDS, *schema.HMM_WORDS}
_CODE_OPTIONS = {*schema.POLYNOMIAL_KEYS, *schema.FRAMING_KEYS}
_PRESET_MESSAGE_STEPS = 8


@dataclass(frozen=True)
class ProblemSource:
    """PROBLEM and the options that stand in for it or amend it. Nothing is read until asked.

    Attributes:
        path: PROBLEM, or None.
        options: The problem options that were given.
    """

    path: str | None
    options: Mapping[str, Any]

    @property
    def given(self) -> bool:
        """Whether the command line names any problem."""
        return self.path is not None or bool(self.options)

    @functools.cached_property
    def document(self) -> dict[str, Any]:
        """The contents of PROBLEM, as they are in the file."""
        return {} if self.path is None else read_document(self.path)

    @property
    def is_program(self) -> bool:
        """Whether PROBLEM is a program file. `load` then gives the problem stored in it."""
        return self.document.get("format") == PROGRAM_FORMAT

    def load(self) -> Problem:
        """Returns the one problem. Of many frames, --frame must choose."""
        return self._problem

    def frames(self) -> list[Problem]:
        """Returns one problem for each frame, or only the one that --frame chooses."""
        if "frame" in self.options:
            return [self._problem]
        keys = self._keys_with_word()
        with self._located():
            return frames_from_dict(keys)

    def protect(self, outputs: Iterable[str]) -> None:
        """Refuses an output file that is PROBLEM itself, or a data file given by an option."""
        named = schema.with_data_files(self.options, "").values()
        inputs = [self.path or "", *(file.path for file in named if isinstance(file, DataFile))]
        for path in filter(os.path.isfile, outputs):
            for given in filter(os.path.isfile, inputs):
                if os.path.samefile(path, given):
                    name = "PROBLEM" if given == self.path else "an input"
                    raise QVCompileError(
                        f"Writing {path} would replace {name}. Choose another name."
                    )

    def model(self) -> Code | HMM:
        """Returns the code or HMM alone, for commands that need no received word."""
        keys = self._keys
        with self._located():
            return model_from_dict(keys)

    @functools.cached_property
    def _problem(self) -> Problem:
        keys = self._keys_with_word()
        with self._located():
            return problem_from_dict(keys, self.options.get("frame"))

    @functools.cached_property
    def _keys(self) -> dict[str, Any]:
        """The keys of PROBLEM, overridden by the options."""
        if self.path is None and "code" not in self.options:
            raise QVCompileError("Give a PROBLEM file, or --code.")
        document, options = self.document, schema.with_data_files(self.options, "")
        with text.located(self.path and text.display_name(self.path)):
            keys = problem_keys(document, self.path or "")
        if _WORDS & options.keys():
            replaced = {*_WORDS, "steps", *({"llr_positive"} if "llr" not in options else ())}
            keys = {key: value for key, value in keys.items() if key not in replaced}
        for key, value in options.items():
            if key == "code":
                keys["code"] = schema.code_table(value, "")
            elif key not in (*_CODE_OPTIONS, "frame"):
                keys[key] = value
        if amended := {key: options[key] for key in _CODE_OPTIONS & options.keys()}:
            if "code" not in keys:
                raise QVCompileError(f"--{min(amended).replace('_', '-')} applies only to a code.")
            keys["code"] = keys["code"] | amended
        return keys

    def _keys_with_word(self) -> dict[str, Any]:
        keys = self._keys
        if self.path is not None or {*_WORDS, "steps"} & keys.keys():
            return keys
        code = self.model()
        if "preset" not in keys["code"] or not isinstance(code, Code):
            raise QVCompileError(
                "Give the received word with --received or --llr. For a word without errors, give "
                "--message, or --steps for the all-zero message."
            )
        steps = _PRESET_MESSAGE_STEPS + code.tail_steps
        warnings.warn(
            f"No received word was given, so this is the all-zero message over {steps} steps, "
            "without errors. Choose another with --received, --llr, --message or --steps.",
            QVCompileWarning,
            stacklevel=2,
        )
        return {**keys, "steps": steps}

    def _located(self) -> contextlib.AbstractContextManager[None]:
        """Blames PROBLEM for an error, unless an option may be the cause."""
        alone = self.path is not None and self.options.keys() <= {"frame"}
        return text.located(text.display_name(self.path or "") if alone else None)
