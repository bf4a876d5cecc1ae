"""The problem that a command line describes."""

import contextlib
import functools
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qvcompile.errors import QVCompileError, QVCompileWarning
from qvcompile.files.formats import text
from qvcompile.files.formats.data import DataFile
from qvcompile.files.formats.document import read_document
from qvcompile.files.problems import schema
from qvcompile.files.problems.load import PROGRAM_FORMAT, problem_keys
from qvcompile.files.problems.model_dict import model_from_dict
from qvcompile.files.problems.problem_dict import frames_from_dict, problem_from_dict
from qvcompile.trellis.codes.code import Code
from qvcompile.trellis.codes.foreign_codes import BLOCK_KEYS
from qvcompile.trellis.hmms.hmm import HMM
from qvcompile.trellis.problem import Problem

_WORDS = {*schema.CODE_WORDS, *schema.HMM_WORDS}
_CODE_OPTIONS = {*schema.POLYNOMIAL_KEYS, *schema.FRAMING_KEYS}
# An option replaces the file's keys that say the same in another form.
_FORMS = (schema.CODE_WORDS, schema.HMM_WORDS, schema.SOFT_KEYS, *schema.HMM_TABLES)
_OTHER_MODELS = (*BLOCK_KEYS, "taps")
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

    @property
    def name(self) -> str:
        """What to call the problem in a report."""
        if self.path is not None:
            return os.path.basename(self.path)
        if not self.options.keys().isdisjoint(_OTHER_MODELS):
            return "the channel" if "taps" in self.options else "the block code"
        return f"the code {self.options['code']}" if "code" in self.options else "the HMM"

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

    def frames(self) -> Sequence[Problem]:
        """Returns one problem for each frame, or only the one that --frame chooses."""
        if "frame" in self.options:
            return [self._problem]
        keys = self._keys_with_word()
        with self._located():
            return frames_from_dict(keys)

    def protect(self, outputs: Iterable[str], also_read: Iterable[str]) -> None:
        """Refuses an output that is PROBLEM, a file that it or an option names, or `also_read`."""
        existing = list(filter(os.path.isfile, outputs))
        for given in [*self._inputs(), *also_read] if existing else ():
            for path in existing:
                if text.is_same_file(given, path):
                    name = "PROBLEM" if given == self.path else "an input"
                    raise QVCompileError(
                        f"Writing {path} would replace {name}. Choose another name."
                    )

    def model(self) -> Code | HMM:
        """Returns the code or HMM alone, for commands that need no received word."""
        keys = self._keys
        with self._located():
            return model_from_dict(keys)

    def _inputs(self) -> Iterator[str]:
        """Yields every input file that is named, even one that an option overrides."""
        tables = [
            schema.with_data_files(self.options, ""),
            schema.code_table(self.options.get("code"), ""),
        ]
        if self.path is not None:
            yield self.path
            tables += [self._stored, *map(self._stored.get, schema.MODELS)]
        for table in filter(None, tables):
            yield from (file.path for file in table.values() if isinstance(file, DataFile))

    @functools.cached_property
    def _stored(self) -> dict[str, Any]:
        """The keys of PROBLEM."""
        document = self.document
        with text.located(self.path and text.display_name(self.path)):
            return problem_keys(document, self.path or "")

    @functools.cached_property
    def _problem(self) -> Problem:
        keys = self._keys_with_word()
        with self._located():
            return problem_from_dict(keys, self.options.get("frame"))

    @functools.cached_property
    def _keys(self) -> dict[str, Any]:
        """The keys of PROBLEM, overridden by the options."""
        models = {"code", *schema.HMM_KEYS, *_OTHER_MODELS}
        if self.path is None and self.options.keys().isdisjoint(models):
            raise QVCompileError("Give a PROBLEM file, or --code.")
        options = schema.with_data_files(self.options, "")
        replaced = {
            key for forms in _FORMS if not options.keys().isdisjoint(forms) for key in forms
        }
        for word in _WORDS & options.keys():
            # Settings that describe the file's word, such as its dtype, carry over to the new word
            # only if that is of the same kind.
            replaced |= {"steps", *(schema.SOFT_KEYS if word != "llr" else ())}
            if word not in self._stored or not isinstance(options[word], DataFile):
                replaced.add("dtype")
        keys = _without(self._stored, replaced)
        if options.keys() & {"code", *BLOCK_KEYS}:
            matrices = {key: options.pop(key) for key in options.keys() & set(BLOCK_KEYS)}
            keys["code"] = schema.code_table(options.pop("code", {}), "") | matrices
        if "taps" in options:
            keys["channel"] = {"taps": options.pop("taps")}
        if amended := {key: options.pop(key) for key in _CODE_OPTIONS & options.keys()}:
            if "code" not in keys:
                raise QVCompileError(f"--{min(amended).replace('_', '-')} applies only to a code.")
            keys["code"] = keys["code"] | amended
        if amended := {key: options.pop(key) for key in options.keys() & set(schema.HMM_KEYS)}:
            if keys.keys() & {"code", "channel"}:
                raise QVCompileError(f"--{min(amended).replace('_', '-')} applies only to an HMM.")
            name = "trellis" if "trellis" in keys else "hmm"
            keys[name] = _without(keys.get(name, {}), replaced) | amended
        return keys | _without(options, {"frame"})

    def _keys_with_word(self) -> dict[str, Any]:
        keys = self._keys
        if self.path is not None or {*_WORDS, "steps", "channel"} & keys.keys():
            return keys
        code = self.model()
        if not isinstance(code, Code):
            return keys
        if "preset" not in keys["code"] and not code.fixed_steps:
            raise QVCompileError(
                "Give the received word with --received or --llr. For a word without errors, give "
                "--message, or --steps for the all-zero message."
            )
        steps = code.fixed_steps or _PRESET_MESSAGE_STEPS + code.tail_steps
        length = "" if code.fixed_steps else f" over {steps} steps"
        flags = "--llr or --message" if code.fixed_steps else "--llr, --message or --steps"
        warnings.warn(
            f"No received word was given, so this is the all-zero message{length}, without "
            f"errors. Choose another with --received, {flags}.",
            QVCompileWarning,
            stacklevel=2,
        )
        return {**keys, "steps": steps}

    def _located(self) -> contextlib.AbstractContextManager[None]:
        """Blames PROBLEM for an error, unless an option may be the cause."""
        alone = self.path is not None and self.options.keys() <= {"frame"}
        return text.located(text.display_name(self.path or "") if alone else None)


def _without(table: Mapping[str, Any], keys: set[str]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}
