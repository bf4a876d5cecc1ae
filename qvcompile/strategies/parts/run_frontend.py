"""From one run of a strategy to the IR."""

import math

from qvcompile.ir.frontend import path_space
from qvcompile.ir.operations import Repeat, TableCost, ThresholdOracle
from qvcompile.ir.path_space import PathSpace
from qvcompile.ir.program import Program
from qvcompile.strategies.parts.rounding import cost_ceiling, rounded
from qvcompile.strategies.parts.runs import PhaseRun, Run, ThresholdRun
from qvcompile.trellis.problem import Problem


def run_program(
    problem: Problem, run: Run, encoding: str = "branch", lowering: str = "optimized"
) -> Program:
    """Returns the program of one run."""
    if isinstance(run, ThresholdRun):
        problem = rounded(problem, run.resolution)
    space = path_space(
        problem, encoding, lowering=lowering, weights=run.preparation.weights(problem)
    )
    if isinstance(run, PhaseRun):
        return space.amplified(run.schedule)
    iteration = (_threshold_oracle(problem, space, run), space.reflection(math.pi))
    return space.program([Repeat(run.iterations, iteration)] if run.iterations else [])


def _threshold_oracle(problem: Problem, space: PathSpace, run: ThresholdRun) -> ThresholdOracle:
    unit, floor = run.resolution, problem.cost_floor
    in_range = min(max(run.threshold, floor), cost_ceiling(problem) + unit)
    threshold = math.ceil(in_range / unit) * unit
    # A raised herald lifts any cost to the threshold, so heralded shots are never amplified.
    penalties = [
        TableCost((register,), ((0, 0.0), (1, threshold - floor)))
        for register in space.registers
        if register.role == "herald"
    ]
    return ThresholdOracle((*space.costs, *penalties), threshold - space.cost_offset, unit)
