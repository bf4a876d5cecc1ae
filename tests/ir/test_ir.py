import dataclasses

import cases
import cirq
import pytest
import reference

import qvcompile
from qvcompile.ir import operations as ops
from qvcompile.ir.frontend import path_space
from qvcompile.ir.meaning import path_probabilities
from qvcompile.ir.schedule import Schedule
from qvcompile.ir.verifier import verify

PROBLEM = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(4, ["13", "17"]), "11 0? 10")
PROGRAM = path_space(PROBLEM).amplified(Schedule(2, (0.5,)))
(PATH,) = PROGRAM.registers


@pytest.mark.parametrize("seed", range(500, 516))
def test_the_meaning_is_the_models_after_every_pass(seed):
    case, iterations, programs = cases.random_code_case(seed), seed % 5, {}
    qvcompile.compile(
        case.problem,
        ["willow", None][seed % 2],
        iterations=iterations,
        omega=0.6,
        effort=0,
        observer=lambda _, step: programs.setdefault(step.program),
    )
    expected = reference.distribution(case.costs, [0.6] * iterations)
    for program in programs:
        found = cases.by_message(path_probabilities(program, case.problem))
        cases.assert_same_distribution(found, expected)


def test_a_program_prints():
    assert str(PROGRAM).splitlines() == [
        "path register path[3]",
        "superpose path",
        "repeat 2",
        "  phase omega=0.5",
        "    6 parities of path",
        "      -1 * parity[0]",
        "      -1 * parity[0]",
        "      1 * parity[1]",
        "      0 * parity[0, 1]",
        "      -1 * parity[0, 2]",
        "      1 * parity[0, 1, 2]",
        "  reflect path about the prepared state",
        "measure path",
    ]


def test_a_huge_code_lists_no_states():
    code = qvcompile.ConvolutionalCode(31, ["12345670123", "17654321077"])
    problem = qvcompile.CodeProblem(code, "01" * 8)
    assert qvcompile.compile(problem, iterations=1).counts.two_qubit_gates < 100
    assert "lattice" not in vars(problem)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (ops.Superpose(ops.Register("other", 0, 1)), "register other is not declared"),
        (ops.Repeat(-1, ()), "count is -1"),
        (ops.Repeat(1, (ops.Repeat(1, ()),)), "may not nest"),
        (ops.Measure((PATH,)), "only the last"),
        (ops.PhaseOracle((ops.ParityCost(PATH, ((8, 1.0),)),), 1.0), "does not fit 3 bits"),
        (ops.Prepare((), (PATH,), ((0, ((1, 0.5),)),)), "squared norm 0.25"),
        (ops.Gates("x", (cirq.X(cirq.NamedQubit("a")),)), "LineQubits"),
    ],
)
def test_the_verifier_names_position_and_fault(operation, message):
    broken = dataclasses.replace(PROGRAM, body=(PROGRAM.body[0], operation, *PROGRAM.body[1:]))
    with pytest.raises(qvcompile.VerificationError, match=rf"body\[1\].*{message}"):
        verify(broken)
