"""Guided loading of a linear code, as parities that are drawn one after another.

A step's branches differ in as many outputs as it has inputs. Each other output is a sum of those
and of a *syndrome*, a parity of the past. So the chance of each branch depends on the state only
through the step's syndromes, and the received word sets nothing but angles.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir.linear_table import linear_frame
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.problem import Problem


@dataclass(frozen=True)
class Choice:
    """A parity of the free bits to draw, given the parities in `controls`.

    Attributes:
        terms: The outputs that bear on it: each one's serial place, and its mask over the
            controls, this parity and those that its step draws later. With none, it is a coin.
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

    def angles(self, llr: Floats, sharpness: float) -> Floats:
        """Returns the `angles` of its `Draw`."""
        zero, one = np.logaddexp.reduce(-sharpness * self.costs(llr), axis=0)
        top = np.maximum(zero, one)
        turns = 2 * np.arctan2(np.exp((one - top) / 2), np.exp((zero - top) / 2))
        values = np.arange(len(turns))
        signs = 1.0 - 2 * (np.bitwise_count(values[:, None] & values) & 1)
        return np.asarray(signs @ turns / len(turns))


def linear_guide(problem: Problem) -> tuple[Choice, ...] | None:
    """Returns a choice for each free bit, or None unless the trellis is that of a linear code."""
    if not isinstance(problem, CodeProblem):
        return None
    code, sent = problem.code, problem.code.sent_places(problem.steps).tolist()
    if isinstance(code, ConvolutionalCode):
        return _code_guide(code, problem.message_steps, tuple(sent))
    # A ring is drawn from its start state, whose parities a table does not tell.
    if code.termination == "tail-biting" or (frame := linear_frame(problem)) is None:
        return None
    return tuple(
        _choices((), frame.message, frame.outputs, sent, code.num_inputs, code.num_outputs)
    )


def step_costs(choices: Sequence[Choice], llr: Floats) -> tuple[list[Floats], float]:
    """Returns each step's branch costs, a row for each syndrome, and ln of the coins' chance."""
    steps = [choice.costs(llr) for choice in choices if choice.terms and choice.opens_step]
    coins = sum(not choice.terms for choice in choices)
    return [costs.reshape(-1, costs.shape[-1]).T for costs in steps], -coins * math.log(2)


@functools.lru_cache(16)
def _code_guide(code: ConvolutionalCode, steps: int, sent: tuple[bool, ...]) -> tuple[Choice, ...]:
    k, start = code.num_inputs, list(range(code.start_bits))
    if code.termination == "tail-biting":
        ages = range(max(code.constraint_length) - 1, 0, -1)
        lengths = list(enumerate(code.constraint_length))
        start = [-age % steps * k + index for age in ages for index, size in lengths if age < size]
    inputs = [1 << code.start_bits + bit for bit in range(steps * k)]
    outputs = list(code.output_parities(steps))
    return tuple(_choices([1 << bit for bit in start], inputs, outputs, sent, k, code.num_outputs))


def _choices(
    start: Sequence[int],
    inputs: Sequence[int],
    outputs: Sequence[int],
    sent: Sequence[bool],
    k: int,
    n: int,
) -> Iterator[Choice]:
    known = gf2.Span()
    yield from (Choice(parity) for parity in start if known.add(parity))
    for step in range(len(inputs) // k):
        past = len(known.basis)
        fresh = [parity for parity in inputs[step * k : step * k + k] if known.add(parity)]
        places = [place for place in range(step * n, step * n + n) if sent[place]]
        # How each output depends on the step's inputs.
        news, drawn = {place: known.express(outputs[place]) >> past for place in places}, gf2.Span()
        leads = [outputs[place] for place in places if drawn.add(news[place])]
        terms = [(p, outputs[p], drawn.express(news[p])) for p in places if news[p]]
        yield from (_choice(index, leads, terms) for index in range(len(leads)))
        yield from (Choice(parity) for bit, parity in enumerate(fresh) if drawn.add(1 << bit))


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
    masks = tuple((p, controls.express(settled) | rest << size) for p, settled, rest in open_terms)
    return Choice(leads[index], tuple(controls.basis), masks, later, opens_step=not index)
