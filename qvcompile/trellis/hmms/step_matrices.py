"""Transitions that change with time: a matrix between each two steps."""

from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Floats, depth, real_array, shape_text
from qvcompile.trellis.hmms import hmm_tables
from qvcompile.trellis.names import Names


def step_matrices(transition: Any) -> Floats | None:
    """Returns the matrices as steps × states × states, or None if there is only one for all."""
    if depth(transition) != 3:
        return None
    matrices = real_array("transition", transition)
    if not len(matrices):
        raise QVCompileError(
            "transition has no matrices. For one observation, give any one matrix."
        )
    if matrices.shape[1] != matrices.shape[2]:
        raise QVCompileError(
            f"transition is {shape_text(matrices.shape)}, but a matrix between each two steps "
            "makes it steps × states × states. For a model with a longer memory, give its order."
        )
    hmm_tables.check_size("transition", matrices.size)
    hmm_tables.check_probabilities("transition", matrices)
    return matrices


def mean_matrix(matrices: Floats, states: Any, end: Any) -> Floats:
    """Checks the rows of every matrix, and returns each row's mean where it is no dead end."""
    names, sums = Names.of("state", states, matrices.shape[1]), matrices.sum(axis=2)
    hmm_tables.check_sums(
        hmm_tables.leaving_sums(sums, hmm_tables.end_weights(end, names)).ravel(),
        lambda row: (
            f"In matrix {row // len(names)} of transition, "
            + hmm_tables.row_name(row % len(names), names)
        ),
        hmm_tables.transposed_hint(matrices.sum(axis=1)),
    )
    return np.asarray(matrices.sum(axis=0) / np.maximum((sums > 0).sum(axis=0), 1)[:, None])
