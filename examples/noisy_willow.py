"""Decodes the start of an IEEE 802.11a frame on a simulated Willow, with and without noise.

Iterations amplify the best path, up to a point, but each adds gates that can fail. The table
sets the noisy success beside the ideal one.
"""

import argparse

import qvcompile

MESSAGE = "1011"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=1000, help="noisy shots for each row")
    shots = parser.parse_args().shots

    code = qvcompile.ConvolutionalCode(7, ["133", "171"])
    problem = qvcompile.CodeProblem(code, code.encode(MESSAGE))
    print(f"Sent {MESSAGE} as {problem.received}. A guess is right 1 time in {problem.num_paths}.")
    print("\niterations  CZ gates  duration  fidelity   ideal   noisy  95% interval")
    for iterations in range(1, 5):
        compiled = qvcompile.compile(problem, "willow", iterations=iterations)
        result = qvcompile.simulate(compiled, noise=True, shots=shots, seed=iterations)
        low, high = result.interval
        print(
            f"{iterations:10}  {compiled.counts.two_qubit_gates:8}  "
            f"{compiled.duration_ns / 1000:5.1f} us  {compiled.estimated_fidelity:8.2f}  "
            f"{result.success:6.3f}  {result.measured_success:6.3f}  {low:.3f} to {high:.3f}"
        )
    print(f"\nDuration and fidelity are modelled. The shots are from {result.sampler}.")
    print(f"Classical Viterbi finds {problem.label(result.classical)} with certainty.")


if __name__ == "__main__":
    main()
