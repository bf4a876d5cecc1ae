"""The problem that a command line describes."""

import functools
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qvcompile.errors import QVCompileError, QVCompileWarning
from qvcompile.files.load import read_document
from qvcompile.files.problem_dict import code_from_dict, problem_from_dict
from qvcompile.trellis.code import Code
from qvcompile.trellis.hmm import HMM
from qvcompile.trellis.problem import Problem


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
        return self.document.get("format") == "qvcompile.program"

    def load(self) -> Problem:
        """Returns the one problem. Of many frames, --frame must choose."""
        data = self._data()
        if "code" in data and not {"received", "llr"} & set(data):
            code = code_from_dict(data["code"])
            steps = data.pop("steps", 8 + code.tail_steps) - code.tail_steps
            warnings.warn("No word was given: using a clean codeword.", QVCompileWarning, 2)
            data["received"] = code.encode(data.pop("message", [0] * steps * code.num_inputs))
        return problem_from_dict(data)

    def frames(self) -> list[Problem]:
        """Returns one problem for each frame."""
        return [self.load()]

    def model(self) -> Code | HMM:
        """Returns the code or HMM alone, for commands that need no received word."""
        data = self._data()
        return HMM(**data["hmm"]) if "hmm" in data else code_from_dict(data["code"])

    def _data(self) -> dict[str, Any]:
        if self.path is None and "code" not in self.options:
            raise QVCompileError("Give a PROBLEM file, or --code.")
        data = dict(self.document["problem"] if self.is_program else self.document)
        for key, value in self.options.items():
            if key == "code":
                octal = re.fullmatch("[0-9, ]+", value)
                data["code"] = {"generators": value.split(",")} if octal else {"preset": value}
            elif key == "llr":
                data[key] = [float(item) for item in value.replace(",", " ").split()]
            elif key in ("received", "steps", "message"):
                data[key] = value
        if "termination" in self.options:
            data["code"] = {**data["code"], "termination": self.options["termination"]}
        return data
