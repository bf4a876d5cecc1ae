"""Equalisation: which bits went into a channel that smears each symbol over the next ones?

With the taps (1, 0.5), the symbols +1, −1, −1 come out as 1.5, −0.5, −1.5. A sample's squared
distance from such a sum is quadratic in the ±1 symbols. A product of two symbols is the parity of
their bits, so the whole cost is a sum of parities of one and two bits.
"""

import functools
import itertools
import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats, Ints, shape_text, unmasked
from qvcompile.trellis.lattice import Lattice, Section
from qvcompile.trellis.linear_form import FrameStep, LinearForm, LinearFrame
from qvcompile.trellis.problem import LARGEST_COST, Path, Problem, check_steps
from qvcompile.trellis.recent import recent_property

Signal = NDArray[np.inexact[Any]]  # Real or complex.


class ChannelProblem(Problem):
    """The search for the BPSK bits that best explain samples with intersymbol interference.

    Bit 0 is sent as +1, and bit 1 as −1. The channel starts full of +1. A path's message has one
    bit for each sample, and its cost is Σ|sample − output|². A state holds the latest bits, the
    newest one lowest.

    Args:
        taps: The channel's impulse response, real or complex. The first tap weighs the current
            symbol, and the second the one before.
        samples: One received value for each symbol, real or complex. Text such as "1-2j" counts.

    Attributes:
        taps: The taps, without any zeros at their end.
        samples: The samples.

    Example:
        >>> problem = qvcompile.ChannelProblem(taps=[1, 0.5], samples=[1.4, -0.4, -1.6, 0.6])
        >>> qvcompile.viterbi(problem).message
        (0, 1, 1, 0)
    """

    kind = "channel"

    def __init__(self, taps: ArrayLike, samples: ArrayLike) -> None:
        self.taps, self.samples = (
            np.trim_zeros(_signal("taps", taps), "b"),
            _signal("samples", samples),
        )
        if not self.taps.size:
            raise QVCompileError("Every tap is 0, so the samples say nothing about the bits.")
        if len(self.taps) > limits.MAX_TAPS:
            raise LimitError(
                f"The channel has {len(self.taps):,} taps; the limit is {limits.MAX_TAPS}."
            )
        check_steps(len(self.samples))
        self._rounded_terms: Floats | None = None

    def __repr__(self) -> str:
        return f"<ChannelProblem with {len(self.taps)} taps and {self.steps} samples>"

    @property
    def steps(self) -> int:
        return len(self.samples)

    @property
    def num_sections(self) -> int:
        return self.steps

    @property
    def num_states(self) -> int:
        return 1 << len(self.taps) - 1

    @property
    def fanout(self) -> int:
        return 2

    @property
    def num_paths(self) -> int:
        return 1 << self.steps

    @property
    def is_listable(self) -> bool:
        return self.steps << min(len(self.taps), self.steps) <= limits.MAX_CHANNEL_BRANCHES

    @recent_property
    def lattice(self) -> Lattice:
        if not self.is_listable:
            raise LimitError(
                f"{self.steps:,} samples through {len(self.taps)} taps take over "
                f"{limits.MAX_CHANNEL_BRANCHES:,} branches to list. Use fewer taps or samples."
            )
        sections = list[Section]()
        for step in range(self.steps):
            if step < len(self.taps):  # After that, the steps share their arrays.
                registers = np.arange(2 << step)
                states = registers[: self.num_states]
                arrays = (registers >> 1, registers % self.num_states, registers & 1, states)
                shape = Section(*arrays, np.zeros(len(registers)), registers)
            sections.append(shape.with_costs(self._costs(step, registers)))
        return Lattice(tuple(sections))

    @recent_property
    def linear_form(self) -> LinearForm:
        constants, weights = self._terms[:, 0], self._terms[:, 1:].ravel()
        floor = float(constants.sum() + np.minimum(weights, 0).sum())
        return LinearForm(_frame(self._masks, self.steps), weights, floor)

    @property
    def is_linear(self) -> bool:
        return True

    @property
    def mean_cost(self) -> float:
        # A parity is 1 on half of the paths, unless all its bits lie before the first symbol.
        newest = np.array([next(gf2.support(mask)) for mask in self._masks])
        varies = newest <= np.arange(self.steps)[:, None]
        return float(self._terms[:, 0].sum() + (self._terms[:, 1:] * varies).sum() / 2)

    @functools.cached_property
    def cost_floor(self) -> float:
        if self.is_listable:
            return sum(float(section.cost_table.min()) for section in self.lattice.sections)
        return 0.0 if self._rounded_terms is None else self.linear_form.floor

    @property
    def cost_ceiling(self) -> float:
        return float(np.abs(self._terms).sum())

    @property
    def cost_terms(self) -> Floats:
        return self._terms.ravel()

    @property
    def terms_per_path(self) -> int:
        return self._terms.size

    def rounded(self, rounding: Callable[[Floats], Floats]) -> "ChannelProblem":
        twin = ChannelProblem(self.taps, self.samples)
        twin._rounded_terms = rounding(self._terms)
        return twin

    def resized(self, steps: int) -> "ChannelProblem":
        return ChannelProblem(self.taps, np.resize(self.samples, steps))

    def redrawn(self, crossover: float | None, rng: np.random.Generator) -> "ChannelProblem":
        # The noise is judged by how far each sample lies from the nearest possible output.
        noise = rng.normal(size=(2, self.steps)) * (max(self.cost_floor, 0) / self.steps) ** 0.5
        sent = self.outputs(rng.integers(0, 2, self.steps))
        is_complex = np.iscomplexobj(self.samples)
        return self.with_received(sent + ([1, 1j] @ noise / 2**0.5 if is_complex else noise[0]))

    def with_received(self, received: Any) -> "ChannelProblem":
        return ChannelProblem(self.taps, received)

    def outputs(self, bits: ArrayLike) -> Signal:
        """Sends some bits through the channel, without noise.

        Args:
            bits: The message. Bit 0 is sent as +1, and bit 1 as −1.

        Returns:
            One sample for each bit.
        """
        symbols = np.concatenate([np.ones(len(self.taps) - 1), 1.0 - 2 * np.asarray(bits)])
        return np.convolve(symbols, self.taps, "valid")

    def paths_of(self, messages: NDArray[np.uint8]) -> list[Path]:
        bits: Ints = messages.astype(np.int64)
        registers = np.zeros_like(bits)
        for age in range(min(len(self.taps), self.steps)):
            registers[:, age:] |= bits[:, : self.steps - age] << age
        costs = sum(self._costs(step, registers[:, step]) for step in range(self.steps))
        states = np.mod(registers, self.num_states).tolist()
        rows = zip(bits.tolist(), states, np.asarray(costs).tolist(), strict=True)
        return [Path(tuple(message), tuple(visited), cost) for message, visited, cost in rows]

    def repriced(self, path: Path) -> Path:
        return self.paths_of(np.array([path.message], np.uint8))[0]

    def received_at(self, step: int) -> str:
        return f"{self.samples[step]:.2g}"

    def to_dict(self) -> dict[str, Any]:
        return {"samples": _listed(self.samples), "channel": {"taps": _listed(self.taps)}}

    def _costs(self, step: int, registers: Ints) -> Floats:
        """Prices some branches of a step. Bit i of a *register* is the bit sent i steps before."""
        if self._rounded_terms is None:
            sent = (tap * (1 - 2 * (registers >> age & 1)) for age, tap in enumerate(self.taps))
            return np.asarray(np.abs(self.samples[step] - sum(sent)) ** 2)
        constant, *weights = self._rounded_terms[step]
        parities = (np.bitwise_count(registers & mask) & 1 for mask in self._masks)
        return np.asarray(constant + sum(map(np.multiply, weights, parities)))

    @functools.cached_property
    def _masks(self) -> tuple[int, ...]:
        """The parities of a register that its step pays for: each bit, and then each pair."""
        return (*(1 << age for age in np.flatnonzero(self.taps).tolist()), *self._pair_weights)

    @functools.cached_property
    def _pair_weights(self) -> dict[int, float]:
        """What a step pays if two bits differ. Taps at right angles, as 1 and 1j are, cost 0."""
        pairs = itertools.combinations(enumerate(self.taps), 2)
        weights = {1 << i | 1 << j: -4 * (a * np.conj(b)).real for (i, a), (j, b) in pairs}
        return {mask: weight for mask, weight in weights.items() if weight}

    @recent_property
    def _terms(self) -> Floats:
        """A row for each step: its cost if all bits are 0, and what each parity adds to that."""
        if self._rounded_terms is not None:
            return self._rounded_terms
        taps, pairs = self.taps[self.taps != 0], list(self._pair_weights.values())
        singles = 4 * np.outer(self.samples, taps.conj()).real
        constants = np.abs(self.samples - taps.sum()) ** 2
        return np.column_stack([constants, singles, np.tile(pairs, (self.steps, 1))])


@functools.lru_cache(16)
def _frame(masks: Sequence[int], steps: int) -> LinearFrame:
    """Lists the parities of each step.

    A parity that occurs in several steps is listed once for each, so that a draw is guided only by
    the sample of its own step.
    """
    outputs = tuple(
        sum(1 << step - age for age in gf2.support(mask) if age <= step)
        for step in range(steps)
        for mask in masks
    )
    size, message = len(masks), tuple(1 << step for step in range(steps))
    places = (tuple(range(step * size, step * size + size)) for step in range(steps))
    order = tuple(map(FrameStep, zip(message), places))
    return LinearFrame(outputs, message, order, signs=(1,) * len(outputs))


def _signal(name: str, values: Any) -> Signal:
    """Reads a list of finite numbers. It is complex only if one of them is."""
    given = np.asarray(unmasked(values), dtype=None if type(values) is np.ndarray else object)
    if not given.size or given.size != max(given.shape, default=1):
        raise QVCompileError(
            f"{name} must be one list of numbers, but is {shape_text(given.shape)}."
        )
    signal = np.empty(given.size, np.complex128)
    for index, item in enumerate(given.ravel().tolist()):
        try:
            text = "".join(item.split()).replace("i", "j") if isinstance(item, str) else item
            signal[index] = np.nan if isinstance(item, bool) else complex(text)
        except (TypeError, ValueError, OverflowError):
            signal[index] = np.nan
        if not abs(signal[index]) < LARGEST_COST**0.25:
            raise QVCompileError(
                f"{name} has {reprlib.repr(item)} at position {index}; use a finite number of a "
                'moderate size, such as 0.5 or "0.5-2j".'
            )
    read: Signal = signal if signal.imag.any() else signal.real
    read.flags.writeable = False
    return read


def _listed(signal: Signal) -> list[Any]:
    """JSON has no complex numbers, so those are written as text."""
    return [str(v).strip("()") if isinstance(v, complex) else v for v in signal.tolist()]
