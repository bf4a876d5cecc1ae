"""Writes an interference experiment for Google's service, and rehearses it on the virtual Willow.

The frame has 12 message bits of the GSM code, and three channel errors. The question is whether one
round of `guided-phase` on a noisy device finds the best path more often than guided loading does
with no noise at all. Control circuits run beside it.

Each circuit is written as an Engine program (.pb), and as a program file (.qvc) that reads its
shots. For real hardware, compile with that day's `calibration`, and give `simulate` your Engine's
`sampler` in place of `noise=True`.
"""

import argparse
import math
import pathlib

import cirq
import numpy as np
from matplotlib.figure import Figure

import qvcompile
from qvcompile.ir.readout import ParityReadout
from qvcompile.trellis import gf2

MESSAGE, ERRORS, CROSSOVER = "101100111000", [2, 9, 16], 0.1


def without_entanglement(
    like: qvcompile.CompiledProgram, stream: int, flip_chance: float
) -> qvcompile.CompiledProgram:
    """Returns a circuit that copies one received stream, and flips each bit with some chance."""
    frame, size = like.problem.linear_form.frame, len(MESSAGE)
    ones = np.where(like.problem.llr[stream::2][:size] < 0, 1 - flip_chance, flip_chance)
    turns = cirq.Moment(
        cirq.PhasedXZGate(x_exponent=x, z_exponent=0, axis_phase_exponent=0).on(qubit)
        for x, qubit in zip(np.arccos(1 - 2 * ones) / math.pi, like.measured_qubits, strict=True)
    )
    # The readout solves for the message that would have sent those bits.
    copied = gf2.Span(frame.outputs[stream::2][:size])
    readout = ParityReadout(tuple(map(copied.express, frame.message)))
    circuit = cirq.Circuit(turns, like.circuit[-1])
    return qvcompile.CompiledProgram(like.problem, like.target, circuit, readout, like.encoding)


def experiment(problem: qvcompile.CodeProblem) -> dict[str, qvcompile.CompiledProgram]:
    """Returns the circuit with interference, and then its controls."""

    def compiled(strategy: str, **options: object) -> qvcompile.CompiledProgram:
        program = qvcompile.compile_strategy(problem, strategy, "willow", **options)
        return qvcompile.mitigate(program, ["cancel-phases"])

    rounds = compiled("guided-phase", crossover=CROSSOVER)
    return {
        "guided-phase": rounds,
        "omega-0": compiled("guided-phase", **{**rounds.strategy_options, "omega": 0.0}),
        "guided": compiled("guided", crossover=CROSSOVER),
        "gate-free-1": without_entanglement(rounds, 0, CROSSOVER),
        "gate-free-2": without_entanglement(rounds, 1, CROSSOVER),
        "coins": without_entanglement(rounds, 0, 0.5),
    }


def plot(results: dict[str, qvcompile.Simulation], noiseless: float, path: pathlib.Path) -> None:
    chances = np.array([result.measured_success for result in results.values()])
    low, high = np.transpose([result.interval for result in results.values()])
    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axes = figure.subplots()
    colours = ["tab:blue"] + ["silver"] * (len(results) - 1)
    axes.bar([*results], chances, yerr=np.abs([chances - low, high - chances]), color=colours)
    axes.axhline(noiseless, color="black", linestyle="--", label="guided loading with no noise")
    axes.set(ylabel="Share of shots that are a best path", title="Virtual Willow, 95% intervals")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=150)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=pathlib.Path, default="experiment")
    parser.add_argument("--shots", type=int, default=500, help="shots of each circuit")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)

    code = qvcompile.as_code("gsm")
    word = np.array(code.encode(MESSAGE))
    word[ERRORS] ^= 1
    problem, results = qvcompile.CodeProblem(code, word), {}
    print("circuit       CZ gates  best path  95% interval")
    for seed, (name, program) in enumerate(experiment(problem).items()):
        assert program.runnable, program.why_not
        for ending in ("pb", "qvc"):
            qvcompile.export(program, arguments.folder / f"{name}.{ending}")
        result = qvcompile.simulate(program, noise=True, shots=arguments.shots, seed=seed)
        results[name], (low, high) = result, result.interval
        gates, chance = program.counts.two_qubit_gates, result.measured_success
        print(f"{name:12}  {gates:8}  {chance:9.3f}  {low:.3f} to {high:.3f}")

    sampler = qvcompile.compile_strategy(problem, "guided", crossover=CROSSOVER)
    noiseless = qvcompile.simulate(sampler).success
    plot(results, noiseless, arguments.folder / "result.png")
    print(f"\nGuided loading with no noise, which a classical program can draw: {noiseless:.3f}")
    print(f"The shots are from {results['guided-phase'].sampler}.")
    print(f"Wrote the circuits and result.png to {arguments.folder}.")


if __name__ == "__main__":
    main()
