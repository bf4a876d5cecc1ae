"""Gaussian emissions, whose features are independent given the state."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qvcompile.errors import QVCompileError
from qvcompile.trellis.arrays import Floats, real_array, refuse_where, shape_text
from qvcompile.trellis.hmms.hmm_tables import by_label
from qvcompile.trellis.lattice import check_branches
from qvcompile.trellis.names import Names


@dataclass(frozen=True, eq=False)
class Gaussians:
    """The means and the variances, each with a row for each state and a column for each feature."""

    means: Floats
    variances: Floats

    @classmethod
    def of(cls, means: Any, variances: Any, states: Names) -> "Gaussians":
        """Checks the arguments of `HMM`."""
        if means is None or variances is None:
            raise QVCompileError("Gaussian emissions need both means and variances.")
        centres, spreads = (
            _by_state("means", means, states),
            _by_state("variances", variances, states),
        )
        if spreads.shape[1] not in (1, centres.shape[1]):
            raise QVCompileError(
                f"variances is {shape_text(spreads.shape)}, but means is "
                f"{shape_text(centres.shape)}."
            )
        refuse_where("variances", spreads.squeeze(), spreads.squeeze() <= 0, "use numbers above 0")
        return cls(centres, np.broadcast_to(spreads, centres.shape))

    def log_likelihoods(self, observations: Any) -> Floats:
        """Returns ln of each step's density in each state. A missing feature is left out."""
        values, features = real_array("observations", observations, gaps=True), self.means.shape[1]
        rows = values.reshape(-1, 1) if features == 1 and values.size in values.shape else values
        if rows.ndim != 2 or rows.shape[1] != features or not rows.size:
            raise QVCompileError(
                f"observations is {shape_text(values.shape)}, but needs {features} "
                f"number{'s' * (features > 1)} for each step, as means has for each state."
            )
        refuse_where("observations", values, np.abs(values) > 1e40, "use finite numbers")
        check_branches(len(rows) * self.means.size)
        misfits = (rows[:, None] - self.means) ** 2 / self.variances
        return np.asarray(-np.nansum(misfits + np.log(math.tau * self.variances), axis=2) / 2)


def _by_state(name: str, table: Any, states: Names) -> Floats:
    if isinstance(table := by_label(table), Mapping):
        given = dict(zip(states.indices(list(table), lambda _: name), table.values(), strict=True))
        table = [given[state] for state in sorted(given)]
    values = real_array(name, table)
    refuse_where(name, values, ~(np.abs(values) < 1e40), "use finite numbers")
    if name == "variances" and values.size == 1:
        return np.full((len(states), 1), values.item())
    rows = values.reshape(-1, 1) if values.shape in ((len(states),), (1, len(states))) else values
    if rows.ndim != 2 or len(rows) != len(states) or not rows.size:
        raise QVCompileError(
            f"{name} is {shape_text(values.shape)}, but needs a number, or a row of features, for "
            f"each of the {len(states)} states. For a full covariance matrix, give log_likelihoods."
        )
    return rows
