"""Reads the IR's tables, for both lowerings."""

from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from qvcompile.errors import QVCompileError
from qvcompile.ir import operations as ops
from qvcompile.trellis.arrays import Ints


def columns(entries: Sequence[tuple[int, float]]) -> tuple[Ints, NDArray[Any]]:
    """Returns a table's addresses and its values."""
    return np.array([entry[0] for entry in entries]), np.array([entry[1] for entry in entries])


def tables_of(oracle: ops.PhaseOracle) -> list[ops.TableCost]:
    """Returns an oracle's costs if they are all tables, and otherwise none."""
    tables = [cost for cost in oracle.costs if isinstance(cost, ops.TableCost)]
    return tables if len(tables) == len(oracle.costs) else []


def numeric_omega(oracle: ops.PhaseOracle) -> float:
    """Returns ω. A table's angles are reduced as they are fitted, so it cannot stay a symbol."""
    if cirq.is_parameterized(oracle.omega):
        raise QVCompileError(f"A table of costs needs a number for omega, not {oracle.omega}.")
    return float(oracle.omega)
