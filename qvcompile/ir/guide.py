"""Guided loading of a linear code, as parities that are drawn one after another.

A step's branches differ in as many outputs as it has inputs. Each other output is a sum of those
and of a *syndrome*, a parity of the past. So the chance of each branch depends on the state only
through the step's syndromes, and the received word sets nothing but angles.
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
        terms: The outputs that bear on it, and any others of its step that the controls settle:
            each one's serial place, and its mask over the controls, this parity and those that
            its step draws later. With none, it is a coin.
        later: How many of those later parities there are.
        opens_step: Whether it is the first of its step.
    """

    parity: int
    controls: tuple[int, ...] = ()
    terms: tuple[tuple[int, int], ...] = ()
    later: int = 0
    opens_step: bool = True

    def costs(self, llr: Floats) -> Floats:
        """Returns the terms' cost by the values of later parities, this one and the controls."""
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
    """Returns each step's branch costs, a row for each syndrome, and ln of the coins' chance."""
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
    """Each term is a place, its parity, and which of the step's leading outputs it holds."""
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
    # An output that the controls settle changes no angle, but counting it raises the floor.
    open_terms += [(p, parity, 0) for p, parity, held in terms if not held and parity in controls]
    masks = tuple((p, controls.express(settled) | rest << size) for p, settled, rest in open_terms)
    return Choice(leads[index], tuple(controls.basis), masks, later, opens_step=not index)
