"""Sends a text in an IEEE 802.11a packet, flips 2% of its bits, and decodes it on a noisy Willow.

Each circuit holds a window of 20 steps. A few words take seconds, and the whole text, of 100
bytes, a minute or two: give --bytes 100.
"""

import argparse
import sys

import numpy as np

import qvcompile

TEXT = (
    b"Hello, Willow! Every bit of this line came back from noisy shots, a few steps at a time, "
    b"unharmed..."
)


def as_text(bits) -> str:
    return np.packbits(bits).tobytes().decode("ascii", "backslashreplace")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bytes", type=int, default=6, help="how much of the text to send")
    message = np.unpackbits(np.frombuffer(TEXT[: parser.parse_args().bytes], np.uint8))

    code = qvcompile.as_code("wifi")
    word = np.array(code.encode(message))
    flipped = np.random.default_rng(0).choice(len(word), round(0.02 * len(word)), replace=False)
    word[flipped] ^= 1
    found = qvcompile.decode(
        qvcompile.CodeProblem(code, word),
        device="willow",
        noise=True,
        window=20,
        seed=0,
        window_progress=lambda done, total: print(f"Window {done} of {total}", file=sys.stderr),
    )
    print(f"Sent     {as_text(message)}\nDecoded  {as_text(found.message)}")
    print(f"{len(flipped)} bits were flipped, and {np.sum(message != found.message)} are wrong.")
    print(f"{found.shots:,} shots from {found.simulator}.")
    print(
        f"To draw each window's path once, they took {found.shots_per_hit:,.0f} shots. A sampler "
        f"with no two-qubit gate needs {found.controls['gate_free']:,.0f}."
    )
    print("Windows are not exact, and sampling is no speed-up: Viterbi takes milliseconds.")


if __name__ == "__main__":
    main()
