"""Measures the memory that a frame takes in `qvcompile decode`, and how soon a file is refused.

It runs the command as a user would, start-up included. It needs Unix.
"""

import argparse
import os
import pathlib
import subprocess
import sys
import tempfile
from collections.abc import Iterable

import numpy as np

from qvcompile import limits

WEATHER = pathlib.Path(__file__).parents[1] / "examples" / "weather.toml"
SOFT, HARD = "--code 15,17 --llr", "--code 15,17 --received"


def decode(arguments: str, text: Iterable[str]) -> tuple[str, float, int]:
    """Returns the command's error, CPU seconds and peak bytes, for a file with this text."""
    with tempfile.NamedTemporaryFile("w") as file:
        # A child's peak starts at its parent's, so the text is never held here.
        file.writelines(text)
        file.flush()
        command = [sys.executable, "-m", "qvcompile", "decode", "--strategy", "classical"]
        command += [*arguments.split(), file.name]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        error = process.stderr.read().decode()
        _, _, usage = os.wait4(process.pid, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return error, usage.ru_utime + usage.ru_stime, peak


def memory(frames: int) -> None:
    rng = np.random.default_rng(0)
    kinds = {
        "12 LLRs, as JSON": (f"--json {SOFT}", lambda: rng.normal(size=12).round(3)),
        "6 observations, as a table": (
            f"{WEATHER} --observations",
            lambda: rng.choice(["hat", "nothing", "umbrella"], 6),
        ),
    }
    print("| A frame of | Frames | Peak MB | Bytes a frame |\n|---|---|---|---|")
    for name, (arguments, draw) in kinds.items():
        peaks = []
        for count in (10, frames):
            error, _, peak = decode(
                arguments, (",".join(map(str, draw())) + "\n" for _ in range(count))
            )
            assert not error, error
            peaks.append(peak)
        each = (peaks[1] - peaks[0]) / (frames - 10)
        print(f"| {name} | {frames:,} | {peak / 1e6:.0f} | {each:.0f} |")


def refusals() -> None:
    def repeated(text: str, size: float, before: str = "", after: str = "") -> Iterable[str]:
        yield before
        yield from (text * 1000 for _ in range(int(size / len(text) / 1000) + 1))
        yield after

    large, code = 0.9 * limits.MAX_TEXT_BYTES, 'code = "15,17"\n'
    files = {
        "Too many frames": (SOFT, repeated("0.5,-1.5,2.5,-0.5\n", large)),
        "Too many frames, as JSON": (
            SOFT,
            repeated("[0.5,-1.5,2.5,-0.5],\n", large, "[", "[1,1]]"),
        ),
        "Too many steps, in a column": (SOFT, repeated("-1.5\n", large)),
        "Too many steps, in a row": (SOFT, repeated("-1.5,", large)),
        "Too many steps, as a printed array": (SOFT, repeated(" -1.5  0.5\n", large, "[", "1]")),
        "Too many steps, as bits": (HARD, repeated("01", large)),
        "Too many steps, in TOML": ("", repeated("-1.5, ", large, code + "llr = [", "1]")),
        "Too many steps, as bits in TOML": ("", repeated("01", large, code + 'received = "', '"')),
        "Too many bytes": (SOFT, repeated("-1.5,", 1.1 * limits.MAX_FILE_BYTES)),
    }
    print("\n| A file with | CPU seconds |\n|---|---|")
    for name, (arguments, text) in files.items():
        error, seconds, _ = decode(arguments, text)
        assert "limit" in error, error
        print(f"| {name} | {seconds:.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=63_000)
    memory(parser.parse_args().frames)
    refusals()
