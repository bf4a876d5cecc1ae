"""Counts the T gates of Clifford+T circuits beside Qiskit's, and what cheap guided angles cost.

Qiskit gets the textbook circuit with exact angles, at optimization level 3. Both compilers share
the same error budget equally among a circuit's rotations, in the diamond norm.
"""

import argparse
import math
import pathlib
import statistics
from collections.abc import Iterator, Sequence

import numpy as np
import peer_circuits
import qiskit
import qiskit_hmm
from peer_circuits import Gate
from qiskit.transpiler import generate_preset_clifford_t_pass_manager

import qvcompile
from qvcompile.ir import meaning
from qvcompile.ir import operations as ops
from qvcompile.strategies.catalogue import plan_for
from qvcompile.strategies.parts.run_frontend import prepared_space
from qvcompile.trellis import gf2

SIGNAL = qvcompile.load(pathlib.Path(__file__).parents[1] / "examples" / "signal.toml")
BUDGET, OMEGA = 0.01, 0.37
# The error of each rotation when Qiskit, too, is told that guided angles need no precision.
COARSE = 0.1
# The textbook's reflection turns by π.
RUNS = {
    "guided": {},
    "guided-phase": {"iterations": 1, "omega": OMEGA, "reflection_angle": math.pi},
    "guided-search": {"iterations": 1},
    "minimum": {"iterations": 1},
    "adaptive": {"iterations": 1, "omega": OMEGA},
}
CODES = {
    "1/2": [[15, 17], [23, 35], [53, 75], [133, 171]],
    "1/3": [[13, 15, 17], [25, 33, 37], [47, 53, 75], [133, 145, 175]],
}


def qiskit_t_gates(circuit: qiskit.QuantumCircuit, error: float | None = None) -> int:
    """Compiles with the given error in each rotation, or with a share of the budget."""
    if error is None:
        plain = qiskit.transpile(circuit, basis_gates=["cx", "h", "rz", "ry"], optimization_level=0)
        angles = [step.params[0] for step in plain if step.params]
        rotations = sum(abs(math.remainder(angle, math.pi / 4)) > 1e-9 for angle in angles)
        error = BUDGET / max(rotations, 1)
    settings = {"rz_synthesis_error": error, "rz_cache_error": 0.0}
    manager = generate_preset_clifford_t_pass_manager(3, rz_synthesis_config=settings)
    gates = manager.run(circuit).count_ops()
    return gates.get("t", 0) + gates.get("tdg", 0)


def as_qiskit(gates: Sequence[Gate]) -> qiskit.QuantumCircuit:
    circuit = qiskit.QuantumCircuit(1 + max(qubit for gate in gates for qubit in gate.qubits))
    for gate in gates:
        getattr(circuit, gate.name)(*gate.angles, *gate.qubits)
    return circuit


def guided_loading(problem: qvcompile.Problem) -> qiskit.QuantumCircuit:
    """Draws each bit by a multiplexed rotation. Qubit i of a code holds the parity of draw i."""
    loading = plan_for(problem, "guided").run.preparation
    if not isinstance(drawing := prepared_space(problem, loading).preparation[0], ops.DrawParities):
        return qiskit_hmm.textbook_circuit(problem, "branch", loading=loading)
    drawn, gates = gf2.Span(draw.parity for draw in drawing.draws), []
    for qubit, draw in enumerate(drawing.draws):
        for subset, angle in enumerate(draw.angles):
            taps = gf2.support(drawn.express(gf2.combine(subset, draw.controls)))
            fan = [Gate("cx", (tap, qubit)) for tap in taps]
            gates += [*fan, Gate("ry", (qubit,), angle), *fan]
    return as_qiskit(gates)


def textbook(problem: qvcompile.Problem, strategy: str) -> qiskit.QuantumCircuit:
    """Returns a run of one iteration, or of none for `guided`."""
    if strategy == "guided":
        return guided_loading(problem)
    if not problem.is_linear:
        return qiskit_hmm.textbook_circuit(problem, "branch", 1, OMEGA)
    plan, size = plan_for(problem, strategy, **RUNS[strategy]), problem.message_length
    if "omega" in plan.strategy.options:
        oracle = peer_circuits.phase_oracle(problem, OMEGA)
    else:
        oracle = peer_circuits.threshold_oracle(problem, plan.run.threshold, plan.run.resolution)
    run = peer_circuits.amplified(oracle, size, 1)[0]
    if not plan.run.preparation.is_loaded:
        return as_qiskit(run)
    # The run is H, the oracle, H, the sign on zero, and H. Loading takes the place of each H.
    loading = as_qiskit(peer_circuits.guided_loading(problem, plan.run.preparation.sharpness))
    circuit = qiskit.QuantumCircuit(as_qiskit(run).num_qubits)
    on_zero = as_qiskit(run[2 * size + len(oracle) : -size])
    for part in (loading, as_qiskit(oracle), loading.inverse(), on_zero, loading):
        circuit.compose(part, inplace=True)
    return circuit


def frames(kind: str, count: int) -> Iterator[qvcompile.Problem]:
    """Random frames of 16 bits with K from 4 to 7, or dense models of 4 states over 6 steps."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        if kind == "HMM":
            start, transition, emission = (rng.dirichlet([1] * 4, size) for size in (None, 4, 4))
            yield qvcompile.HMMProblem(
                qvcompile.HMM(start, transition, emission), rng.integers(4, size=6)
            )
            continue
        generators = CODES[kind[-3:]][seed % 4]
        length = int(str(max(generators)), 8).bit_length()
        code = qvcompile.ConvolutionalCode(length, generators, termination="terminated")
        sent = np.array(code.encode(rng.integers(2, size=16)))
        if "soft" in kind:
            yield qvcompile.CodeProblem(code, llr=rng.normal(1 - 2.0 * sent, 0.7) * 2 / 0.7**2)
        else:
            yield qvcompile.CodeProblem(code, sent ^ (rng.random(len(sent)) < 0.05))


def compiled(problem: qvcompile.Problem, strategy: str) -> qvcompile.CompiledProgram:
    options = {"gateset": "clifford-t", "error_budget": BUDGET, **RUNS[strategy]}
    return qvcompile.compile_strategy(problem, strategy, **options)


def against_qiskit(count: int) -> None:
    codes = ["hard, rate 1/2", "soft, rate 1/2"]
    cases = [("guided", kind) for kind in [*codes, "hard, rate 1/3", "HMM"]]
    cases += [(name, kind) for name in list(RUNS)[1:] for kind in codes]
    print("| Strategy | Frames | Ours | Qiskit | Ratio | Qiskit, coarse | Qubits |")
    print("|---|---|---|---|---|---|---|")
    for strategy, kind in [*cases, ("adaptive", "HMM")]:
        rows = []
        for problem in frames(kind, count):
            ours, theirs = compiled(problem, strategy).counts, textbook(problem, strategy)
            coarse = qiskit_t_gates(theirs, COARSE) if strategy == "guided" else 1
            rows.append(
                (ours.t_gates, qiskit_t_gates(theirs), coarse, ours.qubits, theirs.num_qubits)
            )
        mine, peer, coarse, *qubits = map(statistics.geometric_mean, zip(*rows, strict=True))
        cells = [f"{mine:,.0f}", f"{peer:,.0f}", f"{mine / peer:.2f}"]
        cells += [f"{coarse:,.0f}" * (strategy == "guided"), "{:.0f} and {:.0f}".format(*qubits)]
        print(f"| `{strategy}` | {kind} | {' | '.join(cells)} |", flush=True)


def best_chance(problem: qvcompile.Problem, **options: str) -> float:
    """Returns the chance that guided loading gives the best path, from the IR's angles."""
    source, best = (
        qvcompile.compile_strategy(problem, "guided", effort=0, **options).source,
        qvcompile.viterbi(problem),
    )
    if not isinstance(drawing := source.body[0], ops.DrawParities):
        return meaning.path_probabilities(source, problem)[best]
    message = gf2.Span(source.readout.parities)
    return (
        float(
            meaning.drawn_amplitudes(
                drawing, lambda mask: gf2.dot(message.express(mask), gf2.pack(best.message))
            )
        )
        ** 2
    )


def price_of_cheap_angles(count: int) -> None:
    print("\n| Frames | Chance of the best path, cheap over exact | Lowest | Most T a step |")
    print("|---|---|---|---|")
    for kind in ("hard, rate 1/2", "soft, rate 1/2", "hard, rate 1/3", "HMM"):
        problems = list(frames(kind, count))
        ratios = [best_chance(p, gateset="clifford-t") / best_chance(p) for p in problems]
        most = max(compiled(p, "guided").counts.t_gates for p in problems) / (
            6 if kind == "HMM" else 16
        )
        print(
            f"| {kind} | {statistics.geometric_mean(ratios):.2f} | {min(ratios):.2f} | {most:.1f} |"
        )


def signal_field() -> None:
    chances = best_chance(SIGNAL, gateset="clifford-t"), best_chance(SIGNAL)
    print(f"\nThe SIGNAL field loads in {compiled(SIGNAL, 'guided').counts.t_gates} T gates.")
    print("Its best path has the chance {:.3f}, and {:.3f} with exact angles.\n".format(*chances))
    print("| Angles | T-equivalents an iteration | Iterations a decode | T-equivalents a decode |")
    print("|---|---|---|---|")
    for phasing, synthesis in [
        ("auto", "mixed-fallback"),
        ("synthesis", "mixed-fallback"),
        ("synthesis", "gridsynth"),
    ]:
        options = {"strategy": "guided-search", "phasing": phasing, "synthesis": synthesis}
        (row,) = qvcompile.estimate(SIGNAL, levels="logical", **options).rows
        each, whole = row["iteration"]["logical"], row["decode"]["logical"]
        name = "cheap" if whole["angles"] == "cheap" else f"arbitrary, by {synthesis}"
        counts = (each["t_equivalent"], whole["iterations"], whole["t_equivalent"])
        print(f"| {name} | {' | '.join(f'{count:,}' for count in counts)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=4)
    count = parser.parse_args().frames
    against_qiskit(count)
    price_of_cheap_angles(4 * count)
    signal_field()
