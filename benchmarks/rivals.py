"""The classical rivals of an estimate, compiled and run, beside their models.

Run `python benchmarks/rivals.py`, or name one of: information_sets, tree.
"""

import math
import sys
import time

import numba
import numpy as np
from peers import table

import qvcompile
from qvcompile.estimates.costs.classical.information_sets import InformationSets
from qvcompile.estimates.workloads.channel import modelled_frames
from qvcompile.estimates.workloads.workload import Workload
from qvcompile.options import DEFAULT_FAILURE_RATE
from qvcompile.trellis.decoders.classical import best_path

FRAMES = 500
ONE = np.uint64(1)


@numba.extending.intrinsic
def popcount(_context, word):
    return numba.int64(numba.uint64), lambda _c, builder, _s, values: builder.ctpop(values[0])


# These helpers allocate nothing, and Numba's counting of references would take most of their time.
inner_loop = numba.njit(_nrt=False)


@inner_loop
def _add_to_set(rows, rank, place, errors, masks):
    """Solves for one more place, if it is independent. Returns the rows added, or else -1."""
    word, bit, pivot = place // 64, np.uint64(place % 64), rank
    while not rows[word, pivot] >> bit & ONE:
        if (pivot := pivot + 1) == len(masks):
            return -1
    added, is_wrong = 0, errors[word] >> bit & ONE
    for row in range(len(masks)):
        masks[row] = np.uint64(0) - (rows[word, row] >> bit & ONE)
        added += np.int64(masks[row] & ONE)
    for w in range(len(rows)):
        part = rows[w, pivot]
        for row in range(len(masks)):
            rows[w, row] ^= part & masks[row]
        rows[w, pivot] = rows[w, rank]
        rows[w, rank] = part
        errors[w] ^= part * is_wrong
    return added - 1


@inner_loop
def _cheapest_flip(rows, count, errors, weights, least_costs, best):
    """Returns the least of `best` and the costs of `errors` plus one of the first `count` rows."""
    for row in range(count):
        wrong = 0
        for w in range(len(rows)):
            wrong += popcount(errors[w] ^ rows[w, row])
        if least_costs[wrong] < best:
            cost = 0.0
            for w in range(len(rows)):
                left = errors[w] ^ rows[w, row]
                while left and cost < best:
                    cost += weights[64 * w + popcount(~left & (left - ONE))]
                    left &= left - ONE
            best = min(best, cost)
    return best


@numba.njit
def lee_brickell(generator, received, weights, flips, errors_per_cost, rounds_to_prove, rng):
    """Returns the least cost that was found, and the rows that were added.

    Bits are packed in 64-bit words: generator[w, i] is word w of row i. Its rank must be full.
    """
    rows, errors, k = generator.copy(), received.copy(), generator.shape[1]
    least_costs = np.concatenate((np.zeros(1), np.sort(weights).cumsum()))
    # Each place holds tickets in proportion to its reliability.
    tickets = np.repeat(
        np.arange(len(weights)), np.ceil(16 * weights / weights.mean()).astype("i8")
    )
    no_row, flipped, masks = np.zeros_like(rows), errors.copy(), np.zeros(k, np.uint64)
    best, added, rounds, drawn_in = weights.sum(), 0, 0, np.zeros(len(weights), np.int64)
    while rounds < rounds_to_prove[min(round(best * errors_per_cost), len(weights))]:
        rounds, rank = rounds + 1, 0
        while rank < k:
            place = tickets[int(rng.random() * len(tickets))]
            if drawn_in[place] < rounds:
                drawn_in[place], work = rounds, _add_to_set(rows, rank, place, errors, masks)
                rank, added = rank + (work >= 0), added + max(work, 0)
        # `errors` is what the codeword that agrees with the word on the set gets wrong.
        best, added = _cheapest_flip(no_row, 1, errors, weights, least_costs, best), added + 1
        if flips >= 1:
            best, added = _cheapest_flip(rows, k, errors, weights, least_costs, best), added + k
        for i in range(k * (flips >= 2)):
            # With j = i only row i is added here, and the tries are of two flips.
            for j in range(0 if flips >= 3 else i, i + 1):
                for w in range(len(errors)):
                    flipped[w] = errors[w] ^ rows[w, i] ^ rows[w, j] * np.uint64(j != i)
                best = _cheapest_flip(rows, j, flipped, weights, least_costs, best)
                added += j
    return best, added


@numba.njit
def bucket_search(taps, received, message_steps, room):
    """Best-first search of a terminated rate-1/2 code's tree, with one stack for each cost.

    It returns the least cost and the branches visited. `room` is scratch space for the nodes.
    """
    tops, nodes, cost = np.full(2 * len(received) + 3, -1), 1, 0
    room[0, 0], room[0, 1], room[0, 2], tops[0] = 0, 0, -1, 0
    while True:
        while tops[cost] < 0:
            cost += 1
        node = tops[cost]
        register, step, tops[cost] = room[node, 0], room[node, 1], room[node, 2]
        if step == len(received) or nodes + 2 > len(room):
            return cost, nodes
        for bit in range(2 if step < message_steps else 1):
            shifted, total = register << 1 | bit, cost
            for output in range(2):
                total += popcount(np.uint64(shifted & taps[output])) & 1 ^ received[step, output]
            room[nodes, 0], room[nodes, 1], room[nodes, 2] = shifted, step + 1, tops[total]
            room[nodes, 3], tops[total], nodes = node, nodes, nodes + 1


def _packed(bits: np.ndarray) -> np.ndarray:
    padding = [(0, 0)] * (bits.ndim - 1) + [(0, -bits.shape[-1] % 64)]
    return np.packbits(np.pad(bits, padding), -1, "little").view(np.uint64)


def _generator(code: qvcompile.ConvolutionalCode, bits: int) -> np.ndarray:
    return np.array([code.encode(row) for row in np.eye(bits, dtype=int)], np.uint8)


def information_sets() -> None:
    print(f"## Information-set decoding of {FRAMES} frames, failing at {DEFAULT_FAILURE_RATE}")
    lines = []
    for name, bits, crossover, sigma in (
        ("wspr", 50, 0.05, None),
        ("wspr", 50, 0.12, None),
        ("wspr", 50, None, 1.0),
        ("lte", 40, 0.12, None),
        ("wifi", 18, 0.12, None),
        ("wifi", 42, 0.08, None),
    ):
        rng, code = np.random.default_rng(0), qvcompile.as_code(name)
        generator = _generator(code, bits)
        length, has_exact = generator.shape[1], code.num_states <= 64
        # Soft frames share their LLRs' sizes, which state the channel, as in an estimate.
        weights = np.abs(2 / sigma**2 * rng.normal(1, sigma, length)) if sigma else np.ones(length)
        chances = 1 / (1 + np.exp(weights)) if sigma else crossover
        word = {"llr": weights} if sigma else {"received": "0" * length}
        frames = modelled_frames(Workload.of(qvcompile.CodeProblem(code, **word)), crossover)
        model = InformationSets.cheapest(weights, bits, frames, DEFAULT_FAILURE_RATE)
        rounds = [model.rounds_to_prove(e, DEFAULT_FAILURE_RATE) for e in range(length + 1)]
        setup = (weights, model.flips, model.errors_per_cost, np.array(rounds, float))
        rows, work, seconds, missed = _packed(generator).T.copy(), 0, 0.0, 0
        lee_brickell(rows, rows[:, 0].copy(), *setup, rng)  # Compiles it.
        for _ in range(FRAMES):
            errors = rng.random(length) < chances
            received = (rng.integers(2, size=bits) @ generator + errors).astype(np.uint8) % 2
            packed, start = _packed(received), time.process_time()
            cost, added = lee_brickell(rows, packed, *setup, rng)
            seconds, work = seconds + time.process_time() - start, work + added * len(rows)
            to_match = errors @ weights
            if has_exact:
                to_match = best_path(qvcompile.CodeProblem(code, received)).cost
            missed += cost > to_match + 1e-9
        modelled = model.operations(frames, DEFAULT_FAILURE_RATE)
        channel = f"σ = {sigma}" if sigma else f"{crossover}"
        misses = f"{missed}, of the {'best' if has_exact else 'sent'} cost"
        figures = [f"{modelled:.2g}", f"{work / FRAMES:.2g}", modelled * FRAMES / work]
        lines.append([name, bits, channel, model.flips, *figures, misses, 1e9 * seconds / work])
    header = ["Code", "Bits", "Channel", "Flips", "Modelled operations", "Counted", "Ratio"]
    table([*header, "Misses", "ns an operation"], lines)


def tree() -> None:
    print(f"\n## Best-first tree search of {FRAMES} frames")

    @numba.njit
    def search_all(taps, words, message_steps, room):
        return [bucket_search(taps, word, message_steps, room) for word in words]

    lines, room = [], np.ones((2**23, 4), np.int64)
    for name, bits, crossover in (("wifi", 18, 0.05), ("wifi", 18, 0.12), ("wspr", 50, 0.03)):
        rng, code = np.random.default_rng(0), qvcompile.as_code(name)
        generator = _generator(code, bits)
        response = generator[0].reshape(-1, 2)[: code.tail_steps + 1].astype(np.int64)
        taps = 2 ** np.arange(len(response)) @ response
        sent = rng.integers(2, size=(FRAMES, bits)) @ generator
        words = ((sent + (rng.random(sent.shape) < crossover)) % 2).reshape(FRAMES, -1, 2)
        seconds = math.inf
        for _ in range(3):  # The first time compiles it.
            start = time.process_time()
            costs, branches = np.array(search_all(taps, words, bits, room)).T
            seconds = min(seconds, time.process_time() - start)
        for word, cost in zip(words[:5], costs, strict=False):
            assert best_path(qvcompile.CodeProblem(code, word.ravel())).cost == cost
        lines.append([name, bits, f"{crossover}", branches.mean(), 1e9 * seconds / branches.sum()])
    table(["Code", "Bits", "Crossover", "Branches", "ns a branch"], lines)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (information_sets, tree)}
    for name in sys.argv[1:] or parts:
        parts[name]()
