"""The symbols of a template: where they stand in the IR, and what a word makes of them."""

import dataclasses
import itertools

import numpy as np
import sympy

from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.strategies.parts.rounding import rounded
from qvcompile.trellis.arrays import Ints
from qvcompile.trellis.problem import Problem


def symbolic_program(program: Program, problem: Problem) -> Program:
    """Puts symbols in place of the LLRs and thresholds of oracles, and the angles of draws."""
    symbols = sympy.numbered_symbols("llr_")
    llr = [sign * next(symbols) if sign else 0.0 for sign in _signs(problem).tolist()]

    def rewrite(operation: ops.Operation) -> list[ops.Operation] | None:
        if isinstance(operation, ops.PhaseOracle | ops.ThresholdOracle):
            (cost,) = operation.costs
            assert isinstance(cost, ops.ParityCost)
            terms = tuple(zip((parity for parity, _ in cost.terms), llr, strict=True))
            costs = (dataclasses.replace(cost, terms=terms),)
            if isinstance(operation, ops.PhaseOracle):
                return [dataclasses.replace(operation, costs=costs)]
            bits = cost_bits(problem, operation.resolution)
            return [ops.ThresholdOracle(costs, sympy.Symbol("threshold"), cost_bits=bits)]
        if not isinstance(operation, ops.DrawParities):
            return None
        angles, signs = sympy.numbered_symbols("angle_"), sympy.numbered_symbols("sign_")
        draws = (
            dataclasses.replace(
                draw, angles=tuple(itertools.islice(angles, len(draw.angles))), sign=next(signs)
            )
            for draw in operation.draws
        )
        return [dataclasses.replace(operation, draws=tuple(draws))]

    return program.rewritten(rewrite)


def symbol_values(compiled: CompiledProgram, num_omegas: int) -> dict[str, float]:
    """Returns each symbol's value for a program's word. `num_omegas` is 0 for a single `omega`."""
    problem, source, schedule = compiled.problem, compiled.source, compiled.schedule
    assert problem.linear_form is not None and source is not None
    values: dict[str, float] = {}
    if isinstance(first := source.body[0], ops.DrawParities):
        angles = (angle for draw in first.draws for angle in draw.angles)
        values = {f"angle_{index}": float(angle) for index, angle in enumerate(angles)}
        if len(source.body) == 2:
            return values
        if schedule is not None and schedule.local_bits:
            values |= {f"sign_{index}": float(draw.sign) for index, draw in enumerate(first.draws)}
    # These are the word's own LLRs, but for the signs that a start state flips.
    signed = problem.linear_form.llr
    for step in source.walk():
        if isinstance(step, ops.ThresholdOracle) and isinstance(step.costs[0], ops.ParityCost):
            signed = np.array([weight for _, weight in step.costs[0].terms]) / step.resolution
            values["threshold"] = float(step.threshold) / step.resolution
    signs = _signs(problem)
    llr = (signed * signs)[signs != 0]
    values |= {f"llr_{index}": value for index, value in enumerate(llr.tolist())}
    if schedule is None:
        return values
    names = [f"omega_{index}" for index in range(num_omegas)] or ["omega"]
    return values | {n: float(v) for n, v in zip(names, itertools.cycle(schedule.omega))}


def cost_bits(problem: Problem, resolution: float) -> int:
    """Returns the bits that hold any cost, in units of `resolution`.

    All words of hard decisions of one length get the same answer, so they can share a template.
    """
    units = round(rounded(problem, resolution).cost_ceiling / resolution)
    return max(units, problem.terms_per_path).bit_length()


def _signs(problem: Problem) -> Ints:
    assert problem.linear_form is not None
    return np.array(problem.linear_form.frame.signs)
