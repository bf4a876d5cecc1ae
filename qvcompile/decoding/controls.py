"""Three simple samplers to hold a decode against, and each one's chance of drawing a path.

A right answer from a circuit shows little if a sampler without entanglement finds it as soon:

- `coins` draws every path with the same chance.
- `gate_free` has no two-qubit gate. For a linear code it picks one output stream at random, copies
  the bits received there, flips each with the channel's chance, and solves for the message in the
  readout. A block code has no streams, so there it copies an *information set*: the most reliable
  bits that determine the message, with ties broken at random. For any other trellis it draws each
  step alone, from that step's own costs.
- `noiseless` is guided loading without noise, which a classical program can draw.

The chances are computed, not sampled. They are natural logarithms, so no frame is too long.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.ir.guide import Choice, linear_guide
from qvcompile.strategies.parts.budgets import ceil_exp
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.strategies.parts.prior import ASSUMED_CROSSOVER
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.linear_form import LinearForm
from qvcompile.trellis.problem import Path, Problem

CONTROLS = ("coins", "gate_free", "noiseless")

# There may be very many ways to pick k streams, or to break ties among a block code's bits.
_MOST_SETS = 64


def log_chances(
    problem: Problem, path: Path, crossover: float | None = None, sharpness: float | None = None
) -> dict[str, float]:
    """Returns, for each control, ln of the chance that one of its shots is this path.

    Args:
        problem: What was received.
        path: Any path of the problem.
        crossover: The bit error rate behind hard decisions, 0.05 by default.
        sharpness: β of guided loading, by default the channel's own. Where costs are real, it
            also turns them into the gate-free control's chances.
    """
    channel = sharpness or 1.0
    if problem.hard_bits is not None:
        rate = ASSUMED_CROSSOVER if crossover is None else crossover
        channel = Guided.for_crossover(rate).sharpness
    sharpness = sharpness or channel
    coins, choices = -math.log(problem.num_paths), None
    if (form := problem.linear_form) is not None:
        agreement = problem.agreement(path)
        with contextlib.suppress(LimitError):
            choices = linear_guide(problem)
    if form is None or (problem.kind != "code" and problem.is_listable):
        gate_free = _steps_alone(problem, path, channel)
    else:
        gate_free = _copied_bits(_places_to_copy(form, problem.fanout), channel * agreement, coins)
    if choices is None:
        noiseless = _guided_on_lattice(problem, path, sharpness)
    else:
        noiseless = _guided_by_parities(choices, agreement, sharpness)
    return dict(zip(CONTROLS, (coins, gate_free, noiseless), strict=True))


def mean_shots(windows: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Returns the mean shots that each control needs, summed over the `log_chances` of windows.

    A count too large for a float is an int, and one too large to write down is infinite.
    """
    means: dict[str, float] = {}
    for name in CONTROLS:
        log_shots = float(np.logaddexp.reduce([-chances[name] for chances in windows]))
        if log_shots > limits.MAX_COUNT_BITS * math.log(2):
            means[name] = math.inf
        else:
            # Rounding undoes the error of the logarithm, so that 2^18 paths take 262,144 shots.
            means[name] = ceil_exp(log_shots) if log_shots > 700 else _rounded(math.exp(log_shots))
    return means


def _rounded(value: float) -> float:
    return float(f"{value:.13g}")


def _copied_bits(copied: Sequence[list[int]], log_odds: Floats, log_coins: float) -> float:
    """Returns ln of the chance that just the copied bits in which a path differs are flipped."""
    # Each copied bit takes the place of one of the coins.
    log_gains = math.log(2) - np.logaddexp(0, -log_odds)
    by_set = [log_coins + log_gains[places].sum() for places in copied]
    return float(np.logaddexp.reduce(by_set)) - math.log(len(by_set))


def _places_to_copy(form: LinearForm, fanout: int) -> list[list[int]]:
    """Returns the sets of independent outputs, of which each shot copies one."""
    parities, sizes = form.frame.outputs, np.abs(form.llr)
    if (streams := form.frame.streams) is not None:
        return _stream_sets(parities, tuple((sizes > 0).tolist()), fanout.bit_length() - 1, streams)
    return _reliable_sets(parities, tuple(sizes.tolist()))


@functools.lru_cache(16)
def _reliable_sets(parities: tuple[int, ...], sizes: tuple[float, ...]) -> list[list[int]]:
    rng, sets = np.random.default_rng(0), []
    for _ in range(_MOST_SETS if len(set(sizes)) < len(sizes) else 1):
        known, in_turn = gf2.Span(), np.lexsort((rng.random(len(sizes)), np.negative(sizes)))
        sets.append([place for place in in_turn.tolist() if known.add(parities[place])])
    return sets


@functools.lru_cache(16)
def _stream_sets(
    parities: tuple[int, ...], is_received: tuple[bool, ...], inputs: int, outputs: int
) -> list[list[int]]:
    """Returns, for each choice of streams, the places of independent outputs to copy.

    Where puncturing or an erasure leaves a stream with too few bits, the others supply the rest.
    """
    received = list(itertools.compress(range(len(parities)), is_received))
    choices = itertools.combinations(range(outputs), min(inputs, outputs))
    sets = []
    for streams in itertools.islice(choices, _MOST_SETS):
        known = gf2.Span()
        in_turn = sorted(received, key=lambda place: place % outputs not in streams)
        sets.append([place for place in in_turn if known.add(parities[place])])
    return sets


def _guided_by_parities(choices: Sequence[Choice], agreement: Floats, sharpness: float) -> float:
    """Returns ln of the chance that guided loading of a linear code draws a path.

    With `agreement` as the LLRs, the path becomes the all-zero word, in which every draw gives 0.
    """
    total = 0.0
    for choice in choices:
        zero, one = np.logaddexp.reduce(-sharpness * choice.costs(agreement)[:, :, 0], axis=0)
        total -= float(np.logaddexp(0, one - zero))
    return total


def _steps_alone(problem: Problem, path: Path, sharpness: float) -> float:
    """Returns ln of a path's chance if each step draws its input, or else its state, alone."""
    total = 0.0
    for index, branch in enumerate(problem.branches_of(path)):
        section = problem.lattice.sections[index]
        if len(section.source) > len(section.first_branch):
            labels, logs = problem.branch_symbols(index), -sharpness * section.cost
            total += np.logaddexp.reduce(logs[labels == labels[branch]]) - np.logaddexp.reduce(logs)
    return float(total)


def _guided_on_lattice(problem: Problem, path: Path, sharpness: float) -> float:
    taken = zip(Guided(sharpness).weights(problem), problem.branches_of(path), strict=True)
    return sum(math.log(weights[branch]) for weights, branch in taken)
