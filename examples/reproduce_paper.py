"""Recomputes the table of Grice and Meyer (2015) from circuits compiled for Willow."""

import qvcompile

# Steps, iterations, omega and success, as the paper prints them.
PAPER = [
    (3, 2, 0.84, 0.73),
    (4, 3, 0.68, 0.67),
    (5, 5, 0.61, 0.73),
    (6, 7, 0.51, 0.76),
    (7, 9, 0.44, 0.76),
    (8, 13, 0.39, 0.79),
    (9, 19, 0.35, 0.82),
    (10, 25, 0.31, 0.73),
]

code = qvcompile.ConvolutionalCode(3, ["5", "7"])
print(" N  iterations  omega  qubits    CZ  paper  simulated")
for steps, iterations, omega, printed in PAPER:
    problem = qvcompile.CodeProblem(code, "00" * steps)
    compiled = qvcompile.compile(problem, "willow", iterations=iterations, omega=omega)
    run, counts = qvcompile.simulate(compiled), compiled.counts
    print(
        f"{steps:2}  {iterations:10}  {omega:5}  {counts.qubits:6}  {counts.two_qubit_gates:4}  "
        f"{printed:5}  {run.success:9.4f}  ({run.simulator})"
    )
