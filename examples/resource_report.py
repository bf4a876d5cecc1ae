"""Writes a resource report for convolutional codes, from a toy to 2^60 states.

The report shows that our circuit's cost hardly grows with |Q| while Viterbi's does, and for which
frames that outweighs the √(F^N) iterations.
"""

import argparse
import pathlib

import qvcompile


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default=".", type=pathlib.Path, help="where to write")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)

    report = qvcompile.estimate_family(
        "code", steps=[4, 8, 16, 32, 48, 64, 96], states=[4, 64, 2**30, 2**60], fanout=2
    )
    print("\n".join(report.verdict))
    for name in ("report.html", "report.csv", "report.tex", "cost.png"):
        report.save(folder / name)
        print(f"Wrote {folder / name}")


if __name__ == "__main__":
    main()
