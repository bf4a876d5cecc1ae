"""Costs that are weighted parities, which compile to far fewer gates than tables do.

A *parity* is a sum of bits modulo 2. It is written as a mask: 0b101 is bit 0 plus bit 2.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qvcompile.display import short_repr
from qvcompile.trellis.arrays import Floats

_Weight = TypeVar("_Weight", bound=Any)  # A number, or a template's symbol.


class FrameStep(NamedTuple):
    """One step: the parities that it draws, and the indices of the outputs whose cost it adds."""

    inputs: tuple[int, ...]
    places: tuple[int, ...]


@short_repr
@dataclass(frozen=True)
class LinearFrame:
    """Describes each path by some *free bits*. The description holds for any received word.

    Two steps of the code (5,7) have the free bits u0 and u1, and send u0, u0, u1 and u0 + u1.
    So `outputs` is (0b01, 0b01, 0b10, 0b11), and `message` is (0b01, 0b10).

    Attributes:
        outputs: The parities that the cost depends on: for a code, each bit before puncturing.
        message: The parity that gives each message bit, and then each bit of an unknown start
            state. There are as many of these as free bits.
        steps: The order in which guided loading draws a path, or None if it needs the lattice.
        signs: How a template's symbols stand for the outputs' weights: 1 for a weight that is
            its symbol, −1 for an inverted bit and 0 for a punctured one. None if the frame has
            no template.
        streams: For a code that sends n outputs at every step, n. Otherwise None.
    """

    outputs: tuple[int, ...]
    message: tuple[int, ...]
    steps: tuple[FrameStep, ...] | None = None
    signs: tuple[int, ...] | None = None
    streams: int | None = None


@short_repr
@dataclass(frozen=True, eq=False)
class LinearForm:
    """A path's cost as `floor`, plus |llr| for each output that disagrees with its LLR's sign.

    Attributes:
        frame: The outputs.
        llr: One weight for each output. A positive one favours the parity 0.
        floor: The cost of a path that agrees with every LLR, whether or not there is one.
    """

    frame: LinearFrame
    llr: Floats
    floor: float = 0.0

    @property
    def terms(self) -> tuple[tuple[int, float], ...]:
        """(parity, weight) for each output. A path costs `offset` + Σ weight·parity."""
        return tuple(zip(self.frame.outputs, self.llr.tolist(), strict=True))

    @property
    def offset(self) -> float:
        """The cost of the path whose free bits are all 0."""
        return self.floor + float(np.maximum(-self.llr, 0).sum())


def merged_parities(terms: Iterable[tuple[int, _Weight]]) -> dict[int, _Weight]:
    """Adds up the weights of equal parities, and drops the constant parity 0."""
    weights: dict[int, Any] = {}
    for parity, weight in terms:
        if parity:
            weights[parity] = weights.get(parity, 0) + weight
    return weights
