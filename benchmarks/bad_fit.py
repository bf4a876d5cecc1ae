"""How often the warning of a bad fit is given, on honest noisy frames and on misread ones.

Each entry is the frames that drew the warning and, in brackets, how many of those were decoded
rightly all the same. Run it as `python benchmarks/bad_fit.py [FRAMES]`.
"""

import sys

import numpy as np

import qvcompile
from qvcompile.trellis.codes.fit import fits_like_noise

FRAMES = int(sys.argv[1]) if sys.argv[1:] else 200
CODES = [("5,7", 32), ("ccsds", 64), ("lte", 40), ("ccsds-3/4", 120)]


def flipped(share):
    """A channel that flips this share of the bits."""
    return lambda sent, _, rng: np.where(rng.random(len(sent)) < share, -sent, sent)


def gaussian(decibels):
    """A Gaussian channel with this Eb/N0."""
    return lambda sent, rate, rng: rng.normal(sent, (2 * rate * 10 ** (decibels / 10)) ** -0.5)


CHANNELS = {
    "1% flips": flipped(0.01),
    "5% flips": flipped(0.05),
    "4 dB": gaussian(4),
    "2 dB": gaussian(2),
    "offset": lambda *given: np.roll(gaussian(4)(*given), 1),
    "random": flipped(0.5),
}


def entry(code, bits, channel, rng):
    """Returns the warnings, and the needless ones."""
    warned = needless = 0
    for _ in range(FRAMES):
        message = tuple(rng.integers(0, 2, bits).tolist())
        sent = 1.0 - 2 * np.array(code.encode(message))
        llr = channel(sent, bits / len(sent), rng)
        problem = qvcompile.CodeProblem(code, llr=llr, llr_positive=0)
        path = qvcompile.viterbi(problem)
        if fits_like_noise(problem.cost_terms, problem.num_free_bits, path.cost):
            warned, needless = warned + 1, needless + (path.message == message)
    return f"{warned} ({needless})"


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    print(f"| Code | Message bits | {' | '.join(CHANNELS)} |\n|{'---|' * (len(CHANNELS) + 2)}")
    for name, bits in CODES:
        entries = (entry(qvcompile.as_code(name), bits, own, rng) for own in CHANNELS.values())
        print(f"| {name} | {bits} | {' | '.join(entries)} |", flush=True)
