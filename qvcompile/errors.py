"""The errors that qvcompile raises, and the checks that every layer shares."""

import difflib
import numbers
from collections.abc import Iterable
from typing import Any


class QVCompileError(ValueError):
    """Input that the user can mend. The message names the cause.

    Example:
        >>> qvcompile.CodeProblem("5,7", "110")
        Traceback (most recent call last):
        qvcompile.errors.QVCompileError: 3 values were received, but no frame of this code sends...
    """


class LimitError(QVCompileError):
    """A request past one of the documented limits."""


class DoesNotFitError(QVCompileError):
    """A problem that needs more qubits than the device has. `needed` says how many."""

    def __init__(self, message: str, needed: int = 0) -> None:
        super().__init__(message)
        self.needed = needed


class JobError(QVCompileError):
    """A sampler's job that failed.

    When `decode` raises this error, `partial` is a `Decoding` of the windows that were finished, or
    None. Its path covers only the beginning of the frame, and has a cost of NaN.

    Example:
        >>> import cirq
        >>> class Offline(cirq.Sampler):
        ...     def run_sweep(self, program, params, repetitions=1):
        ...         raise ConnectionError("no service")
        >>> qvcompile.decode(qvcompile.CodeProblem("5,7", "1101"), sampler=Offline())
        Traceback (most recent call last):
        qvcompile.errors.JobError: ...
    """

    partial: Any = None


class VerificationError(Exception):
    """Malformed IR, or a circuit that does not do what its problem asks.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> wrong = qvcompile.compile(problem, omega=0.1).circuit
        >>> qvcompile.verify(qvcompile.compile(problem), wrong)
        Traceback (most recent call last):
        qvcompile.errors.VerificationError: ...
    """


class QVCompileWarning(UserWarning):
    """A request that runs, but whose result may mislead."""


def unknown_name(kind: str, name: object, choices: Iterable[str]) -> QVCompileError:
    """Builds the error for a name outside `choices`, pointing to the nearest one."""
    known = list(choices)
    by_case = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_case, n=1)
    hint = f" Did you mean {by_case[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(known[:40]) + (", ..." if len(known) > 40 else "")
    return QVCompileError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed}.")


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    """Returns `value` as an int, or says why it cannot serve as `name`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise QVCompileError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def most_telling(refusals: Iterable[QVCompileError]) -> QVCompileError:
    """Picks the error to show when every attempt failed.

    Any other error comes before "does not fit", because that attempt got further. Among the errors
    that say "does not fit", the one that needs the fewest qubits is shown.
    """
    return min(refusals, key=lambda r: r.needed if isinstance(r, DoesNotFitError) else 0)
