"""Times `qvcompile sweep` on one worker and on two, and follows its memory as frames grow.

It runs the command as a user would, start-up included. It needs two idle cores, and Unix.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

SWEEP = "--code 171,133 --steps 12 --crossover 0.03,0.06 --strategy adaptive,minimum --json"
POINTS = 4


@dataclass(frozen=True)
class Run:
    workers: int
    frames: int
    seconds: float
    peak_mib: float
    rows: bytes


def measure(workers: int, frames: int) -> Run:
    command = [sys.executable, "-m", "qvcompile", "sweep", *SWEEP.split()]
    command += ["--workers", str(workers), "--frames", str(frames)]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE)
        rows = process.stdout.read()
        # The peak is that of the largest process, the workers included.
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        raise SystemExit("The sweep failed.")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(workers, frames, seconds, peak, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=250, help="a point, in the short runs")
    frames = parser.parse_args().frames
    runs = [measure(workers, size) for size in (frames, 10 * frames) for workers in (1, 2)]

    print(f"`qvcompile sweep {SWEEP}`\n")
    print("| Workers | Frames | Seconds | Frames per second | Peak MiB of a process |")
    print("|--:|--:|--:|--:|--:|")
    for run in runs:
        total = POINTS * run.frames
        cells = f"{run.seconds:.1f} | {total / run.seconds:.0f} | {run.peak_mib:.1f}"
        print(f"| {run.workers} | {total:,} | {cells} |")
    print()
    one, two = runs[2:]
    speed_up = one.seconds / two.seconds
    growth = max(
        long.peak_mib / short.peak_mib for short, long in zip(runs, runs[2:], strict=False)
    )
    print(f"- Two workers are {speed_up:.2f} times as fast as one.")
    print(f"- Ten times the frames take {growth:.3f} times the memory.")
    print(f"- One worker and two give {'the same' if one.rows == two.rows else 'different'} rows.")


if __name__ == "__main__":
    main()
