"""Decodes a hidden Markov model, and compares our circuit with the paper's construction."""

import qvcompile

model = qvcompile.HMM(
    start=[0.6, 0.3, 0.1],
    transition=[[0.7, 0.3, 0.0], [0.3, 0.4, 0.3], [0.0, 0.5, 0.5]],
    emission=[[0.8, 0.2], [0.5, 0.5], [0.1, 0.9]],
    states=["Sun", "Cloud", "Rain"],
    symbols=["dry", "wet"],
)
problem = qvcompile.HMMProblem(model, ["dry", "wet", "wet", "wet"])

found = qvcompile.decode(problem, seed=1)
print(f"Best path: {problem.label(found.path)} (cost {found.cost:.3f})")
print(f"{found.strategy} took {found.shots} shots and {found.oracle_calls} oracle calls")
print(f"Simulator: {found.simulator}. Classical Viterbi agrees: {found.agrees}")

for lowering in ("paper", "optimized"):
    counts = qvcompile.compile(problem, "willow", iterations=1, lowering=lowering).counts
    print(f"{lowering:>9}: {counts.qubits} qubits, {counts.two_qubit_gates} CZ on Willow (counted)")
