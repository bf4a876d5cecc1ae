"""The unit of a sweep: a point, made of trials that can each run anywhere, in any order."""

import abc
import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from qvcompile.errors import QVCompileError

Result: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Point(abc.ABC):
    """One setting of a sweep.

    Attributes:
        parameters: Plain data that holds everything on which the results depend.
        trials: How many trials are wanted. It is no part of the identity, so it can be raised.
    """

    parameters: Mapping[str, Any]
    trials: int = 1

    @functools.cached_property
    def identity(self) -> str:
        """The same for equal parameters, whatever else the sweep holds."""
        return digest(self.parameters)

    @property
    def batch_size(self) -> int:
        """The trials in one task. An interruption loses at most this many for each worker."""
        return 1

    @abc.abstractmethod
    def run(self, trials: range) -> Result:
        """Returns plain data that depends on nothing but the parameters and `trials`."""

    @abc.abstractmethod
    def merge(self, total: Result | None, batch: Result) -> Result:
        """Adds a batch's result to those before it. The order of batches must not matter.

        Raises:
            KeyError, TypeError: If `batch` is not what `run` returns.
        """


def digest(data: object) -> str:
    """Returns 96 bits, in hexadecimal, that stand for some plain data."""
    try:
        text = json.dumps(data, sort_keys=True, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise QVCompileError(
            f"A sweep's options must be finite numbers, names or lists of them: {error}."
        ) from None
    return hashlib.sha256(text.encode()).hexdigest()[:24]
