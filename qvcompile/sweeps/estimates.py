"""A point of a grid of resource estimates."""

from qvcompile.estimates.workloads.grid import SIZES, estimate_point, with_rival
from qvcompile.sweeps.points import Point, Result


class EstimatePoint(Point):
    """Its parameters are one of an estimate's `grid_points`, and its result a row."""

    def run(self, trials: range) -> Result:
        return estimate_point(self.parameters)

    def merge(self, total: Result | None, batch: Result) -> Result:
        if any(batch[name] != self.parameters[name] for name in SIZES):
            raise TypeError("The row belongs to another point.")
        return with_rival(self.parameters, batch)
