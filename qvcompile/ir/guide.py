"""Guided loading of a linear code, as parities that are drawn one after another.

Take the code (5,7), whose step t sends a = u[t] + u[t−2] and b = u[t] + u[t−1] + u[t−2]. Drawing a
in place of u[t] chooses the branch just as well. Then b = a + u[t−1], so the chance of each branch
depends on the past only through u[t−1]. Such a parity of earlier bits is called a *syndrome*.

In general, a step with k inputs draws k of its outputs, and each other output is a sum of those and
a syndrome. The received word sets only the angles of the draws, never the gates.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.linear_form import LinearFrame
from qvcompile.trellis.problem import Problem


@dataclass(frozen=True)
class Choice:
    """A parity of the free bits to draw, given the parities in `controls`.

    Attributes:
        terms: The outputs whose costs guide this draw, and any others of its step that the controls
            already fix. Each is given as its index in the frame, and a mask over the controls, this
            parity and the parities that its step draws later. With no terms, the draw is a fair
            coin.
        later: How many of those later parities there are.
        opens_step: Whether it is the first of its step.
    """

    parity: int
    controls: tuple[int, ...] = ()
    terms: tuple[tuple[int, int], ...] = ()
    later: int = 0
    opens_step: bool = True

    def costs(self, llr: Floats) -> Floats:
        """Returns the terms' total cost, indexed by [later parities, this parity, controls]."""
        values = np.arange(2 << len(self.controls) + self.later)
        total = np.zeros(len(values))
        for place, mask in self.terms:
            total += abs(llr[place]) * ((np.bitwise_count(values & mask) & 1) != (llr[place] < 0))
        return total.reshape(1 << self.later, 2, -1)

    def sign(self, llr: Floats) -> int:
        """Returns −1 if this parity is an output that was received as 1, and otherwise 1."""
        own = [llr[place] for place, mask in self.terms if mask == 1 << len(self.controls)]
        return -1 if sum(own) < 0 else 1

    def angles(self, llr: Floats, sharpness: float) -> Floats:
        """Returns the `angles` of its `Draw`."""
        zero, one = np.logaddexp.reduce(-sharpness * self.costs(llr), axis=0)
        top = np.maximum(zero, one)
        turns = 2 * np.arctan2(np.exp((one - top) / 2), np.exp((zero - top) / 2))
        values = np.arange(len(turns))
        signs = 1.0 - 2 * (np.bitwise_count(values[:, None] & values) & 1)
        return np.asarray(signs @ turns / len(turns))


def linear_guide(problem: Problem) -> tuple[Choice, ...] | None:
    """Returns a choice for each free bit, or None where guided loading needs the lattice."""
    form = problem.linear_form
    return None if form is None or form.frame.steps is None else _frame_guide(form.frame)


def step_costs(choices: Sequence[Choice], llr: Floats) -> tuple[list[Floats], float]:
    """Returns each step's branch costs, with a row for each syndrome, and ln(2^−coins)."""
    steps = [choice.costs(llr) for choice in choices if choice.terms and choice.opens_step]
    coins = sum(not choice.terms for choice in choices)
    return [costs.reshape(-1, costs.shape[-1]).T for costs in steps], -coins * math.log(2)


@functools.lru_cache(16)
def _frame_guide(frame: LinearFrame) -> tuple[Choice, ...]:
    known, outputs, choices = gf2.Span(), frame.outputs, list[Choice]()
    for inputs, places in frame.steps or ():
        past = len(known.basis)
        fresh = [parity for parity in inputs if known.add(parity)]
        # How each output depends on the step's inputs.
        news, drawn = {place: known.express(outputs[place]) >> past for place in places}, gf2.Span()
        leads = [outputs[place] for place in places if drawn.add(news[place])]
        terms = [(p, outputs[p], drawn.express(news[p])) for p in places]
        choices += [_choice(index, leads, terms) for index in range(len(leads))]
        choices += [Choice(parity) for bit, parity in enumerate(fresh) if drawn.add(1 << bit)]
    return tuple(choices)


def _choice(index: int, leads: Sequence[int], terms: Sequence[tuple[int, int, int]]) -> Choice:
    """Builds the draw of `leads[index]`, where `leads` are the outputs that the step draws.

    Each term is an output's index, its parity, and a mask of the leads that it contains.
    """
    open_terms = [
        (place, parity ^ gf2.combine(held >> index, leads[index:]), held >> index)
        for place, parity, held in terms
        if held >> index
    ]
    controls = gf2.Span(settled for _, settled, _ in open_terms)
    size, later = len(controls.basis), len(leads) - index - 1
    if size + later > limits.MAX_GUIDED_CONTROLS:
        raise LimitError(
            f"Guided loading weighs {size + later} parities in one step of this code; the limit is "
            f"{limits.MAX_GUIDED_CONTROLS}. Use fewer outputs, or {limits.FOR_LONG_FRAMES}."
        )
    # An output that the controls already fix changes no angle, but including its cost tightens the
    # lower bound on a path's chance.
    open_terms += [(p, parity, 0) for p, parity, held in terms if not held and parity in controls]
    masks = tuple((p, controls.express(settled) | rest << size) for p, settled, rest in open_terms)
    return Choice(leads[index], tuple(controls.basis), masks, later, opens_step=not index)
