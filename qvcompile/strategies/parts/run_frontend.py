"""From one run of a strategy to the IR."""

import dataclasses
import math

from qvcompile.errors import QVCompileError
from qvcompile.ir.frontend import path_space
from qvcompile.ir.guide import linear_guide
from qvcompile.ir.operations import Draw, DrawParities, Repeat, TableCost, ThresholdOracle
from qvcompile.ir.path_space import PathSpace
from qvcompile.ir.program import Program
from qvcompile.strategies.parts.preparations import Guided, Preparation
from qvcompile.strategies.parts.rounding import rounded
from qvcompile.strategies.parts.runs import PhaseRun, Run, ThresholdRun
from qvcompile.trellis.problem import Problem


def run_program(
    problem: Problem, run: Run, encoding: str = "branch", lowering: str = "optimized"
) -> Program:
    """Returns the program of one run."""
    if isinstance(run, ThresholdRun):
        problem = rounded(problem, run.resolution)
    space = prepared_space(problem, run.preparation, encoding, lowering)
    if isinstance(run, PhaseRun):
        if run.schedule.local_bits and not isinstance(space.preparation[0], DrawParities):
            raise QVCompileError(
                "The local reflection needs the encoding 'branch' and the lowering 'optimized'. "
                "With others, use the reflection 'whole'."
            )
        return space.amplified(run.schedule)
    iteration = (_threshold_oracle(problem, space, run), space.reflection(math.pi))
    return space.program([Repeat(run.iterations, iteration)] if run.iterations else [])


def prepared_space(
    problem: Problem,
    preparation: Preparation,
    encoding: str = "branch",
    lowering: str = "optimized",
) -> PathSpace:
    """Returns the paths as a preparation loads them. A guided linear code needs no states."""
    is_plain = isinstance(preparation, Guided) and (encoding, lowering) == ("branch", "optimized")
    if not is_plain or (choices := linear_guide(problem)) is None:
        return path_space(
            problem, encoding, lowering=lowering, weights=preparation.weights(problem)
        )
    assert problem.linear_form is not None and isinstance(preparation, Guided)
    space, llr = path_space(problem), problem.linear_form.llr
    draws = tuple(
        Draw(c.parity, c.controls, tuple(preparation.angles(c, llr).tolist()), c.sign(llr))
        for c in choices
    )
    return dataclasses.replace(space, preparation=(DrawParities(space.registers[0], draws),))


def _threshold_oracle(problem: Problem, space: PathSpace, run: ThresholdRun) -> ThresholdOracle:
    unit, floor = run.resolution, problem.cost_floor
    in_range = min(max(run.threshold, floor), problem.cost_ceiling + unit)
    threshold = math.ceil(in_range / unit) * unit
    # A herald that is 1 adds enough to bring any cost up to the threshold, so that shots to be
    # discarded are never amplified.
    penalties = [
        TableCost((register,), ((0, 0.0), (1, threshold - floor)))
        for register in space.registers
        if register.role == "herald"
    ]
    return ThresholdOracle((*space.costs, *penalties), threshold - space.cost_offset, unit)
