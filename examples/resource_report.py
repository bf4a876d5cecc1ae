"""Writes a resource report for convolutional codes of 64 and 2^60 states.

It sets two quantum decoders beside the best classical one. Viterbi on the full trellis, which the
paper compares with, is beaten at 2^60 states. The best one never is.
"""

import argparse
import pathlib

import qvcompile
from qvcompile.estimates import Report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default=".", type=pathlib.Path, help="where to write")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)

    steps, states = [4, 8, 16, 32, 48, 64, 96], [64, 2**60]
    report = Report(
        row
        for strategy in ("minimum", "guided-search")
        for row in qvcompile.estimate_family(
            "code", steps, states, 2, strategy=strategy, levels="logical,physical"
        ).rows
    )
    print("\n".join(report.verdict))
    for name in ("report.html", "report.csv", "report.tex", "cost.png"):
        report.save(folder / name)
        print(f"Wrote {folder / name}")


if __name__ == "__main__":
    main()
