"""Reads an HMM's tables from their natural logarithms."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import real_array, refuse_where, warn
from qvcompile.trellis.hmms.hmm_tables import SUM_TOLERANCE, by_label
from qvcompile.trellis.hmms.labels import Labelled

# A little below this, a probability underflows.
_LEAST = -700


def plain_or_log(name: str, table: Any, logs: Any, *, needed: bool = True) -> Any:
    """Returns the probabilities of the table `name`, in whichever form it was given."""
    if table is not None and logs is not None:
        raise QVCompileError(f"Give {name} or log_{name}, not both.")
    if table is None and logs is None and needed:
        raise QVCompileError(f"The model needs {name}, or log_{name}.")
    if hasattr(logs, "tocoo"):
        raise QVCompileError(f"log_{name} cannot be sparse, since its zeros would mean certainty.")
    if logs is None:
        return table
    return _exponential(f"log_{name}", by_label(logs, square=name == "transition"))


def _exponential(name: str, logs: Any) -> Any:
    """Takes exp of every entry. Dicts and labels are kept, so that names still apply."""
    if isinstance(logs, Labelled):
        return dataclasses.replace(logs, values=_exponential(name, logs.values))
    if isinstance(logs, Mapping):
        return {key: _exponential(name, row) for key, row in logs.items()}
    if isinstance(logs, list | tuple) and any(isinstance(row, Mapping) for row in logs):
        return [_exponential(name, row) for row in logs]
    values = real_array(name, logs)
    advice = "the logarithm of a probability is at most 0, and that of 0 is -inf"
    refuse_where(name, values, ~(values <= SUM_TOLERANCE / 2), advice)
    if ((values < _LEAST) & (values > -np.inf)).any():
        warn(f"{name} has values below {_LEAST}, which count as impossible. Write -inf for that.")
    return np.where(values < _LEAST, 0.0, np.exp(values))
