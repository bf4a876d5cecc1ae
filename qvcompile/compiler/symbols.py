"""The symbols of a template: where they stand in the IR, and what a word makes of them."""

import dataclasses
import itertools

import numpy as np
import sympy

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.strategies.parts.rounding import cost_ceiling, rounded
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.codes.code_problem import CodeProblem


def symbolic_program(program: Program, problem: CodeProblem) -> Program:
    """Puts symbols in place of the LLRs and thresholds of oracles, and the angles of draws."""
    symbols = iter(sympy.symbols(f"llr_:{len(problem.llr)}"))
    places = zip(
        problem.code.sent_places(problem.steps), _inversions(problem).tolist(), strict=True
    )
    llr = tuple(int(sign) * next(symbols) if sent else 0.0 for sent, sign in places)

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if isinstance(operation, ops.PhaseOracle | ops.ThresholdOracle):
            (cost,) = operation.costs
            assert isinstance(cost, ops.CodeCost)
            costs = (dataclasses.replace(cost, llr=llr),)
            if isinstance(operation, ops.PhaseOracle):
                return [dataclasses.replace(operation, costs=costs)]
            bits = cost_bits(problem, operation.resolution)
            return [ops.ThresholdOracle(costs, sympy.Symbol("threshold"), cost_bits=bits)]
        if not isinstance(operation, ops.DrawParities):
            return None
        angles = sympy.numbered_symbols("angle_")
        draws = (
            dataclasses.replace(draw, angles=tuple(itertools.islice(angles, len(draw.angles))))
            for draw in operation.draws
        )
        return [dataclasses.replace(operation, draws=tuple(draws))]

    return program.rewritten(rewrite)


def symbol_values(compiled: CompiledProgram, num_omegas: int) -> dict[str, float]:
    """Returns the values that a program's own word and IR give. With no `num_omegas`, ω is one."""
    problem, source, schedule = compiled.problem, compiled.source, compiled.schedule
    assert isinstance(problem, CodeProblem) and source is not None
    values: dict[str, float] = {}
    if isinstance(first := source.body[0], ops.DrawParities):
        angles = (angle for draw in first.draws for angle in draw.angles)
        values = {f"angle_{index}": float(angle) for index, angle in enumerate(angles)}
        if len(source.body) == 2:
            return values
    # These are the word's own LLRs, but for the signs that a start state flips.
    signed = problem.parity_llr
    for step in source.walk():
        if isinstance(step, ops.ThresholdOracle) and isinstance(step.costs[0], ops.CodeCost):
            signed = np.array(step.costs[0].llr) / step.resolution
            values["threshold"] = float(step.threshold) / step.resolution
    llr = (signed * _inversions(problem))[problem.code.sent_places(problem.steps)]
    values |= {f"llr_{index}": value for index, value in enumerate(llr.tolist())}
    if schedule is None:
        return values
    names = [f"omega_{index}" for index in range(num_omegas)] or ["omega"]
    return values | {n: float(v) for n, v in zip(names, itertools.cycle(schedule.omega))}


def cost_bits(problem: CodeProblem, resolution: float) -> int:
    """Returns the bits of any cost in units of `resolution`. Hard words of one length agree."""
    units = round(cost_ceiling(rounded(problem, resolution)) / resolution)
    return max(units, len(problem.llr)).bit_length()


def _inversions(problem: CodeProblem) -> Floats:
    return np.tile(np.where(problem.code.invert, -1.0, 1.0), problem.steps)
