"""Follows guided loading with cheap angles, whose probabilities do not follow from the costs."""

import functools
from collections.abc import Sequence

import numpy as np

from qvcompile.passes.clifford_t.cheap_guided import CheapGuided, draw_steps
from qvcompile.simulation.exact.guided_paths import GuidedPaths
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.linear_form import LinearForm
from qvcompile.trellis.problem import Path, Problem
from qvcompile.trellis.walk import Branches, LatticeWalk, Walk


class CheapPaths(GuidedPaths):
    """Takes the steps that `CheapGuided` draws, with the probabilities that it gives them."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(problem, rng)
        self._logs = functools.cache(lambda sharpness: CheapGuided(sharpness).log_shares(problem))
        if problem.linear_form is not None and draw_steps(problem):
            self.walk = walk = _DrawWalk(problem, problem.linear_form)
            self.path = walk.path
        else:
            self.walk, self.path = LatticeWalk(problem.lattice), problem.path_along

    def log_shares(self, step: int, branches: Branches, sharpness: float) -> Floats:
        logs = self._logs(sharpness)
        return logs[step][branches.labels] if step < len(logs) else np.zeros(len(branches.labels))


class _DrawWalk(Walk):
    """Walks a linear code's draws. A last step adds the cost of outputs that guided no draw.

    The parities that later steps need are *watched*: each step's syndromes, and those last outputs.
    A node stands for what the bits drawn so far contribute to each watched parity. Paths with the
    same contributions have the same future, so they share a node.
    """

    def __init__(self, problem: Problem, form: LinearForm) -> None:
        self._problem, self._form, self._steps = problem, form, draw_steps(problem)
        self.num_steps = len(self._steps) + 1
        drawn = gf2.Span(choice.parity for step in self._steps for choice in step)
        weighed = {place for step in self._steps for place, _ in step[0].terms}
        self._unweighed = sorted(set(range(len(form.llr))) - weighed)
        watched = [control for step in self._steps for control in step[0].controls]
        watched += [form.frame.outputs[place] for place in self._unweighed]
        effects = iter(gf2.transposed([*map(drawn.express, watched), 0], len(drawn.basis)))
        self._effects = [[next(effects) for _ in step] for step in self._steps]
        self._message = [drawn.express(parity) for parity in form.frame.message]
        self._sums, self._nodes = [0], {0: 0}

    def branches(self, step: int, nodes: Ints) -> Branches:
        used = sum(len(earlier[0].controls) for earlier in self._steps[:step])
        sums, llr = [self._sums[node] for node in nodes.tolist()], self._form.llr
        if step == len(self._steps):
            weights = llr[self._unweighed]
            paid = [sum(weights[place] for place in gf2.support(value)) for value in sums]
            costs = np.array(paid) + np.maximum(-weights, 0).sum()
            return Branches(np.arange(len(nodes)), np.zeros_like(nodes), nodes, costs)
        first, fanout = self._steps[step][0], 1 << len(self._steps[step])
        size = len(first.controls)
        added = [gf2.combine(branch, self._effects[step]) >> used for branch in range(fanout)]
        targets = [self._node((value ^ more) >> size) for value in sums for more in added]
        rows = np.array([value % (1 << size) for value in sums])
        labels = (rows[:, None] * fanout + np.arange(fanout)).ravel()
        costs = first.costs(llr).reshape(fanout, -1).T.ravel()[labels]
        # The cost's constant term may be negative. It is added in the first step, so that a partial
        # path's cost never falls later.
        costs = costs + self._form.floor * (step == 0)
        return Branches(np.arange(len(nodes)).repeat(fanout), labels, np.array(targets), costs)

    def path(self, labels: Sequence[int]) -> Path:
        taken = zip(self._steps, labels, strict=False)
        drawn = gf2.pack(label >> bit & 1 for step, label in taken for bit in range(len(step)))
        message = [gf2.dot(drawn, parity) for parity in self._message]
        return self._problem.paths_of(np.array([message], np.uint8))[0]

    def _node(self, sums: int) -> int:
        """Returns a small number that stands for `sums`, which may be too wide for NumPy."""
        if sums not in self._nodes:
            self._nodes[sums] = len(self._sums)
            self._sums.append(sums)
        return self._nodes[sums]
