import copy

import cases
import cirq
import cirq_google
import numpy as np
import pytest
import reference

import qvcompile

DEVICES = ["willow", "weber", "rainbow", None]


def blank(problem):
    return qvcompile.CodeProblem(problem.code, "?" * len(problem.llr), steps=problem.steps)


@pytest.mark.parametrize("seed", range(300, 324))
def test_bound_and_resolved_circuits_give_the_model(seed):
    case, iterations = cases.random_code_case(seed), [1, 2, 5, 9, 0, 4][seed % 6]
    template = qvcompile.compile_template(
        blank(case.problem), DEVICES[seed % 4], iterations=iterations, effort=0
    )
    bound = template.bind(case.problem, 0.37)
    expected = reference.distribution(case.costs, [0.37] * iterations)
    cases.assert_same_distribution(cases.by_message(cases.circuit_distribution(bound)), expected)
    if iterations < 3:
        resolved = cirq.resolve_parameters(
            template.circuit, template.parameters(case.problem, 0.37)
        )
        found = cases.by_message(cases.circuit_distribution(bound, resolved))
        cases.assert_same_distribution(found, expected)


def test_one_omega_for_each_iteration():
    case, omegas = cases.random_code_case(3), [0.2, 0.9, 0.5]
    template = qvcompile.compile_template(case.problem, iterations=3, omega_per_iteration=True)
    found = cases.circuit_distribution(template.bind(case.problem, omegas))
    cases.assert_same_distribution(
        cases.by_message(found), reference.distribution(case.costs, omegas)
    )


@pytest.fixture(scope="module")
def template():
    code = qvcompile.ConvolutionalCode(4, ["13", "17"])
    return qvcompile.compile_template(qvcompile.CodeProblem(code, "0" * 10), "willow", iterations=4)


def test_symbols_stand_only_where_the_service_takes_them(template):
    cirq_google.engine.create_device_from_processor_id("willow_pink").validate_circuit(
        template.circuit
    )
    cirq_google.CIRCUIT_SERIALIZER.serialize(template.circuit)
    assert cirq.parameter_names(template.circuit) == {"omega", *(f"llr_{i}" for i in range(10))}
    symbolic = filter(cirq.is_parameterized, template.circuit.all_operations())
    assert {len(gate.qubits) for gate in symbolic} == {1}


def test_a_sweep_decodes_each_word(template):
    code, messages = (
        qvcompile.ConvolutionalCode(4, ["13", "17"]),
        [(1, 0, 1, 1, 0), (0, 1, 1, 1, 1)],
    )
    words = [code.encode(message) for message in messages]
    results = cirq.Simulator(seed=1).run_sweep(template.circuit, template.sweep(words), 200)
    for word, message, result in zip(words, messages, results, strict=True):
        ((mode, _),) = template.bind(word).tally(result.measurements["path"]).most_common(1)
        assert mode.message == message


def test_omega_varies_fastest_in_a_sweep(template):
    points = list(template.sweep(["0" * 10, "1" * 10], np.array([0.1, 0.2])))
    assert [(p["llr_0"], p["omega"]) for p in points] == [(1, 0.1), (1, 0.2), (-1, 0.1), (-1, 0.2)]


def test_what_does_not_fit_the_template_is_refused(template):
    other = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [5, 7]), "0" * 10)
    with pytest.raises(qvcompile.QVCompileError, match="template is for 5 steps"):
        template.bind(other)
    with pytest.raises(qvcompile.QVCompileError, match="10 bits, but 8"):
        template.bind("0" * 8)
    with pytest.raises(qvcompile.QVCompileError, match="omega_per_iteration"):
        template.bind("0" * 10, [0.1, 0.2, 0.3, 0.4])
    with pytest.raises(qvcompile.QVCompileError, match="at least one word"):
        template.sweep([])


def test_an_hmm_has_no_template():
    model = qvcompile.HMM([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], [[0.7, 0.3], [0.1, 0.9]])
    with pytest.raises(qvcompile.QVCompileError, match="compile each problem"):
        qvcompile.compile_template(qvcompile.HMMProblem(model, [0, 1]))


def test_a_copy_of_a_used_template_still_binds(template):
    bound = template.bind("01" * 5)
    assert copy.deepcopy(template).bind("01" * 5).circuit == bound.circuit


def test_a_sweep_takes_one_omega_bare(template):
    assert [point["omega"] for point in template.sweep(["0" * 10, "1" * 10], 0.3)] == [0.3, 0.3]
