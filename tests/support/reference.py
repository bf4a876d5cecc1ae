"""An independent model of codes and of the algorithm. It shares no code with qvcompile."""

import collections
import itertools

import numpy as np


def _taps(octal, length):
    return [int(bit) for bit in format(int(str(octal), 8), f"0{length}b")]


def _run_registers(spec, registers, blocks):
    """Shifts blocks through the registers. A block of None shifts zeros in."""
    lengths, sent = spec["constraint_length"], []
    for block in blocks:
        windows = []
        for index, register in enumerate(registers):
            loop = _taps(spec["feedback"][index], lengths[index]) if spec.get("feedback") else [1]
            fed_back = sum(tap * bit for tap, bit in zip(loop[1:], register, strict=False))
            windows.append([0 if block is None else (block[index] + fed_back) % 2, *register])
        for column in zip(*spec["generators"], strict=True):
            taps = map(_taps, column, lengths)
            sent.append(int(sum(map(np.dot, taps, windows))) % 2)
        registers = [window[:-1] for window in windows]
    return registers, sent


def _started(spec, message):
    """Returns what the registers hold at first, newest bit first, and each step's input."""
    lengths, k = spec["constraint_length"], len(spec["generators"])
    blocks = [message[start : start + k] for start in range(0, len(message), k)]
    registers, state = [], spec.get("initial_state", 0)
    for length in lengths:  # The first input's register is lowest, and its newest bit highest.
        registers.append([state >> bit & 1 for bit in reversed(range(length - 1))])
        state >>= length - 1
    if spec.get("termination") == "terminated":
        blocks += [None] * (max(lengths) - 1)
    if spec.get("termination") == "tail-biting":
        fillings = (map(list, itertools.product([0, 1], repeat=len(r))) for r in registers)
        starts = map(list, itertools.product(*fillings))
        (registers,) = [s for s in starts if _run_registers(spec, s, blocks)[0] == s]
    return registers, blocks


def encode(spec, message):
    """Encodes with explicit shift registers. `spec` has a problem file's [code] keys, as lists."""
    registers, blocks = _started(spec, message)
    sent = _run_registers(spec, registers, blocks)[1]
    flips = itertools.cycle(spec.get("invert") or [False])
    kept = itertools.cycle(spec.get("puncture") or [1])
    return [bit ^ flip for bit, flip, keep in zip(sent, flips, kept, strict=False) if keep]


def code_costs(spec, message_length, llr):
    """Returns {message: cost} for every message. Hard decisions are LLRs of ±1."""
    llr = np.array(llr, dtype=float)
    return {
        message: float(np.abs(llr)[np.array(encode(spec, list(message))) != (llr < 0)].sum())
        for message in itertools.product([0, 1], repeat=message_length)
    }


def amplitudes(costs, omegas, angles=None):
    """Returns {path: amplitude} after one iteration per omega, given {path: cost}."""
    values = np.array(list(costs.values()))
    uniform = np.full(len(values), len(values) ** -0.5, dtype=complex)
    state = uniform
    for omega, angle in zip(omegas, angles or [np.pi] * len(omegas), strict=True):
        state = state * np.exp(1j * omega * values)
        state = (1 - np.exp(1j * angle)) * np.vdot(uniform, state) * uniform - state
    return dict(zip(costs, state, strict=True))


def distribution(costs, omegas, angles=None):
    """Returns {path: probability} after one iteration per omega."""
    return {path: abs(value) ** 2 for path, value in amplitudes(costs, omegas, angles).items()}


def guided(paths, sharpness):
    """Returns {key: probability}, given {key: [(choice, cost) for each step]} for every path.

    Each choice is weighed against those that other paths with the same past make.
    """
    options = collections.defaultdict(dict)
    for steps in paths.values():
        for time, (choice, cost) in enumerate(steps):
            options[tuple(c for c, _ in steps[:time])][choice] = np.exp(-sharpness * cost)
    chances = dict.fromkeys(paths, 1.0)
    for key, steps in paths.items():
        for time, (choice, _) in enumerate(steps):
            weights = options[tuple(c for c, _ in steps[:time])]
            chances[key] *= weights[choice] / sum(weights.values())
    return chances


def code_paths(spec, message_length, llr):
    """Returns {(start state, message): [(choice, cost) for each step]}, the start being a step."""
    k, n = len(spec["generators"]), len(spec["generators"][0])
    count = 1 << sum(spec["constraint_length"]) - k
    first = spec.get("initial_state", 0)
    paths = {}
    for start in range(count) if first == "unknown" else [first]:
        for message in itertools.product([0, 1], repeat=message_length):
            registers, blocks = _started(spec | {"initial_state": start}, message)
            kept = np.resize(spec.get("puncture") or [1], len(blocks) * n) == 1
            wrong, sent = np.zeros(len(kept)), encode(spec | {"initial_state": start}, message)
            wrong[kept] = np.abs(llr) * (np.array(sent) != (np.array(llr) < 0))
            steps = zip(map(str, blocks), wrong.reshape(-1, n).sum(axis=1), strict=True)
            number = int("".join(str(bit) for r in registers[::-1] for bit in r) or "0", 2)
            paths[number, message] = [(number, 0.0), *steps]
    return paths
