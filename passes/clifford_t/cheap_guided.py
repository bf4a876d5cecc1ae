"""Guided loading for Clifford+T, with its probabilities rounded to ones that take few T gates.

Rounding cannot make an answer wrong, since each shot's cost is checked. But the lower bound on a
path's chance, on which the failure bound rests, must use the rounded probabilities.
"""

import dataclasses
import functools
import itertools
from collections.abc import Sequence

import numpy as np
from scipy.linalg import hadamard

from qvcompile.ir.guide import Choice, linear_guide
from qvcompile.ir.lattice_frontend import branch_numbers
from qvcompile.passes.clifford_t.words import cheap_pair, cheap_rows
from qvcompile.strategies.parts.floors import KnapsackFloor
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.lattice import Section
from qvcompile.trellis.problem import Problem


class CheapGuided(Guided):
    """Draws one bit at a time, each with the cheap probability nearest to that of `Guided`."""

    has_cheap_angles = True

    def angles(self, choice: Choice, llr: Floats) -> Floats:
        exact = super().angles(choice, llr)
        wanted = _chances(exact)
        if np.allclose(wanted, 0.5, rtol=0, atol=1e-12):  # A fair coin takes no T gate.
            return exact
        is_pair = len(wanted) <= 2
        chances = cheap_pair(wanted[[0, -1]])[: len(wanted)] if is_pair else cheap_rows(wanted)
        return np.asarray(hadamard(len(exact)) @ (2 * np.arcsin(np.sqrt(chances))) / len(exact))

    def weights(self, problem: Problem) -> list[Floats]:
        return list(map(_cheap_weights, problem.lattice.sections, super().weights(problem)))

    def log_shares(self, problem: Problem) -> list[Floats]:
        """Returns ln of each branch's probability, for each step of the lattice or `draw_steps`."""
        if (form := problem.linear_form) is None or not (steps := draw_steps(problem)):
            return [np.log(weights) for weights in self.weights(problem)]
        return [self._step_logs(step, form.llr) for step in steps]

    def floor(self, problem: Problem, is_fixed: bool = True) -> KnapsackFloor:
        floor = super().floor(problem, is_fixed)
        # The floor of `Guided` has no steps for the fair coins, and may have an extra last step for
        # the cost's constant. The shares must line up with those steps.
        is_weighed = [bool(step[0].terms) for step in draw_steps(problem)]

        @functools.cache
        def log_shares(sharpness: float) -> list[Floats]:
            logs = CheapGuided(sharpness).log_shares(problem)
            return [*itertools.compress(logs, is_weighed), np.zeros(1)] if is_weighed else logs

        return dataclasses.replace(floor, log_shares=log_shares)

    def _step_logs(self, step: Sequence[Choice], llr: Floats) -> Floats:
        """Returns ln of each branch's probability in one step, for each syndrome."""
        syndromes = len(step[0].controls)
        known = gf2.Span([*step[0].controls, *(choice.parity for choice in step)])
        rows, branches = np.divmod(np.arange(1 << syndromes + len(step)), 1 << len(step))
        values, logs = rows | branches << syndromes, np.zeros(len(rows))
        for index, choice in enumerate(step):
            address = np.zeros_like(values)
            for place, control in enumerate(choice.controls):
                address[np.bitwise_count(values & known.express(control)) % 2 == 1] += 1 << place
            ones = _chances(self.angles(choice, llr))[address]
            logs += np.log(np.maximum(np.where(branches >> index & 1, ones, 1 - ones), 1e-300))
        return logs


def draw_steps(problem: Problem) -> list[Sequence[Choice]]:
    """Returns the choices of each step of a linear guide, or nothing if there is no such guide.

    A step's branches are listed syndrome by syndrome, and bit i of a branch is choice i.
    """
    choices = linear_guide(problem) or ()
    return [choices[i : i + 1 + first.later] for i, first in enumerate(choices) if first.opens_step]


def _chances(angles: Floats) -> Floats:
    """Returns a draw's chance of a 1, for each value of its controls."""
    return np.asarray(np.sin(hadamard(len(angles)) @ angles / 2) ** 2)


def _cheap_weights(section: Section, weights: Floats) -> Floats:
    """Rounds the chance of each bit of a branch's number, from the highest bit down."""
    numbers, cheap = branch_numbers(section), np.ones(len(weights))
    bits = int(numbers.max()).bit_length()
    for place in range(bits):
        # Branches that share a source and all higher bits compete for this one.
        contest, bit = (section.source << bits | numbers) >> place + 1, numbers >> place & 1
        zeros, ones = (np.bincount(contest, weights * (bit == side))[contest] for side in (0, 1))
        chance = cheap_rows(ones / (zeros + ones))
        cheap *= np.where(np.minimum(zeros, ones) == 0, 1, np.where(bit, chance, 1 - chance))
    return cheap
