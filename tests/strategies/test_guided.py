"""Guided loading against an independent model: its circuits, its simulator and its floor."""

import collections
import math

import cases
import cirq
import frames
import networkx as nx
import numpy as np
import pytest
import reference
import trellises
from scipy import stats

import qvcompile
from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.passes import lower_draws
from qvcompile.simulation.exact import guided_paths
from qvcompile.simulation.exact.guided_backend import GuidedBackend
from qvcompile.simulation.gates.circuits import path_probabilities
from qvcompile.strategies.catalogue import plan_for
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.strategies.parts.runs import NO_ITERATIONS, PhaseRun
from qvcompile.trellis.codes import code_problem
from qvcompile.trellis.codes.foreign_codes import code_arguments

SIGNAL = qvcompile.CodeProblem("wifi", "110000011010000100001010001111100111000000000000")
TARGETS = [(None, None), ("willow", None), ("weber", "sycamore"), ("rainbow", "sqrt-iswap")]


def distribution(compiled):
    return cases.by_start(path_probabilities(compiled).probabilities)


@pytest.mark.parametrize("seed", range(48))
def test_circuits_of_any_code_load_the_models_state(seed):
    problem, paths = cases.random_started_case(seed)
    device, gateset = TARGETS[seed % 4]
    compiled = qvcompile.compile_strategy(problem, "guided", device, gateset=gateset, sharpness=0.9)
    assert compiled.counts.qubits == problem.num_free_bits
    cases.assert_same_distribution(distribution(compiled), reference.guided(paths, 0.9), 1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_state_encoding_and_the_plain_network_agree(seed, monkeypatch):
    problem, paths = cases.random_started_case(seed, most_bits=3)
    expected = reference.guided(paths, 1.3)
    by_states = qvcompile.compile_strategy(problem, "guided", sharpness=1.3, encoding="state")
    cases.assert_same_distribution(distribution(by_states), expected, 1e-5)
    monkeypatch.setattr(lower_draws, "searched_network", lambda *_: None)
    plain = qvcompile.compile_strategy(problem, "guided", "willow", sharpness=1.3)
    cases.assert_same_distribution(distribution(plain), expected, 1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_a_search_iteration_is_grovers(seed):
    problem, paths = cases.random_started_case(seed + 100, most_bits=3)
    costs = cases.total_costs(paths)
    threshold = frames.threshold_between(costs, 1)
    compiled = qvcompile.compile_strategy(
        problem, "guided-search", sharpness=0.7, threshold=threshold, iterations=1
    )
    expected = frames.searched(reference.guided(paths, 0.7), costs, threshold, 1)
    cases.assert_same_distribution(distribution(compiled), expected, 2e-3)


@pytest.mark.parametrize("seed", range(8))
def test_hmms_are_normalised_state_by_state(seed):
    rng = np.random.default_rng(seed)
    start, seen = rng.dirichlet(np.ones(3)), rng.integers(0, 2, 3).tolist()
    transition = rng.dirichlet(np.ones(3), 3) * (np.eye(3) == 0 if seed % 2 else 1)
    transition /= transition.sum(axis=1, keepdims=True)
    emission = rng.dirichlet(np.ones(2), 3)
    paths = {}
    for path in trellises.hmm_costs(start, transition, emission, seen):
        moves = [start[path[0]], *transition[path[:-1], path[1:]]]
        paths[path] = list(zip(path, -np.log(moves * emission[path, seen]), strict=True))
    problem = qvcompile.HMMProblem(qvcompile.HMM(start, transition, emission), seen)
    found = path_probabilities(qvcompile.compile_strategy(problem, "guided", "willow"))
    expected = reference.guided(paths, 1.0)
    cases.assert_same_distribution(trellises.keyed(found.probabilities), expected, 1e-5)


def test_a_linear_table_needs_no_state_registers():
    code = qvcompile.ConvolutionalCode(4, [13, 17], feedback=13, termination="terminated")
    following, outputs = code.advance(np.arange(8)[:, None], np.arange(2)[None])
    table = qvcompile.TableCode(following, outputs, termination="terminated")
    word = "1101100011100101"
    compiled = qvcompile.compile_strategy(qvcompile.CodeProblem(table, word), "guided", sharpness=1)
    llr = qvcompile.CodeProblem(code, word).llr
    expected = reference.guided(reference.code_paths(code_arguments(code), 5, llr), 1)
    assert compiled.counts.qubits == 5
    cases.assert_same_distribution(distribution(compiled), expected, 1e-5)


def test_the_signal_field_on_willow():
    compiled = qvcompile.compile_strategy(SIGNAL, "guided", "willow")
    assert compiled.counts.two_qubit_gates == 84
    assert qvcompile.simulate(compiled).success == pytest.approx(0.23918, abs=1e-5)


@pytest.mark.parametrize("device", ["willow", nx.star_graph(20), None])
def test_verify_follows_wide_circuits_and_sees_damage(device):
    compiled = qvcompile.compile_strategy(SIGNAL, "guided", device, effort=0)
    assert "every parity" in qvcompile.verify(compiled)
    damaged = compiled.circuit.copy()
    damaged.insert(-1, cirq.rx(0.01).on(compiled.measured_qubits[3]), cirq.InsertStrategy.NEW)
    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(compiled, damaged)


@pytest.mark.parametrize("kind", ["cz", "cnot"])
def test_verify_sees_a_network_that_lacks_a_gate(kind, monkeypatch):
    whole = lower_draws.network_gates

    def lacking(network, draws):
        index = max(i for i, move in enumerate(network) if move.kind == kind)
        return whole(network[:index] + network[index + 1 :], draws)

    monkeypatch.setattr(lower_draws, "network_gates", lacking)
    with pytest.raises(qvcompile.VerificationError):
        qvcompile.verify(qvcompile.compile_strategy(SIGNAL, "guided", "willow", effort=0))


def test_verify_follows_a_wide_search():
    problem = frames.hard_frame([15, 13], 14, 0.1, 0)
    options = {"threshold": 3, "iterations": 2, "effort": 0}
    compiled = qvcompile.compile_strategy(problem, "guided-search", **options)
    assert "each reflection" in qvcompile.verify(compiled)


@pytest.mark.parametrize("seed", range(6))
def test_a_template_binds_any_word_from_any_start(seed):
    problem, paths = cases.random_started_case(3 * seed + 1)
    blank = qvcompile.CodeProblem(
        cases.random_code_case(3 * seed + 1, 5).problem.code,
        llr=np.ones(len(problem.llr)),
        steps=problem.steps,
    )
    template = qvcompile.compile_template(blank, "willow", strategy="guided")
    bound = template.bind(problem, sharpness=1.1)
    cases.assert_same_distribution(distribution(bound), reference.guided(paths, 1.1), 1e-5)
    resolved = cirq.resolve_parameters(
        template.circuit, template.parameters(problem, sharpness=1.1)
    )
    found = cases.by_start(cases.circuit_distribution(bound, resolved))
    cases.assert_same_distribution(found, reference.guided(paths, 1.1))
    qvcompile.verify(bound)


def test_heralded_loading_has_no_template():
    with pytest.raises(qvcompile.QVCompileError, match="no template"):
        qvcompile.compile_template(frames.zero_word(4), strategy="sampling")


@pytest.mark.parametrize("seed", range(30))
def test_the_floor_lies_under_every_cheaper_path_at_every_sharpness(seed):
    problem, paths = cases.random_started_case(seed)
    prior, costs = plan_for(problem, "guided").prior, cases.total_costs(paths)
    for cost in sorted({c for c in costs.values() if c <= prior.mean_cost})[:6]:
        for effort in (0.0, 4.0, math.inf):
            preparation, log_floor = prior.aim(cost + 1e-9, effort)
            chances = reference.guided(paths, preparation.sharpness)
            least = min(chances[key] for key in costs if costs[key] <= cost)
            assert log_floor <= math.log(least) + 1e-9


def test_the_floor_charges_one_error_a_factor_of_two():
    prior = plan_for(frames.zero_word(12), "guided").prior
    assert prior.log_probability(0) == pytest.approx(12 * math.log(361 / 362))
    assert prior.log_probability(1) == pytest.approx(11 * math.log(361 / 362) - math.log(2))
    assert prior.log_probability(2) == pytest.approx(11 * math.log(361 / 362) - math.log(362))


@pytest.mark.parametrize("seed", range(18))
def test_the_simulator_weighs_and_draws_as_the_model_does(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(code_problem, "_MOST_WALKED_BRANCHES", 0)
    problem, paths = cases.random_started_case(seed)
    chances, costs = reference.guided(paths, 0.6), cases.total_costs(paths)
    walk = guided_paths.GuidedPaths(problem, np.random.default_rng(seed))
    threshold = frames.threshold_between(costs, 2)
    below = walk.below(threshold, 0.6)
    marked = sum(chance for key, chance in chances.items() if costs[key] < threshold)
    assert (math.exp(below.log_chance), below.is_exact) == (pytest.approx(marked), True)
    assert below.path.cost < threshold
    rows = collections.Counter(map(tuple, walk.draw(3000, 0.6)[0].tolist()))
    drawn = cases.by_start({walk.path(list(row)): times for row, times in rows.items()})
    for key, chance in chances.items():
        assert stats.binomtest(drawn.get(key, 0), 3000, min(chance, 1)).pvalue > 1e-6


def test_thinning_leaves_the_weight_unbiased(monkeypatch):
    problem, rng = frames.soft_frame([15, 13], 11, 1.2, 0), np.random.default_rng(0)
    monkeypatch.setattr(guided_paths, "_FIRST_POOL", 2048)
    walk = guided_paths.GuidedPaths(problem, rng)
    walk.below(30.0, 0.7)
    exact = walk.below(9.0, 0.7)  # From the same pool.
    monkeypatch.setattr(guided_paths, "_FIRST_POOL", 24)
    thinned = [guided_paths.GuidedPaths(problem, rng).below(9.0, 0.7) for _ in range(150)]
    assert exact.is_exact and not any(found.is_exact for found in thinned)
    mean = np.mean([math.exp(found.log_chance) for found in thinned])
    assert mean == pytest.approx(math.exp(exact.log_chance), rel=0.05)


def test_a_great_many_shots_find_a_rare_path_as_often_as_they_should():
    problem = qvcompile.CodeProblem("5,7", "000100010001")
    spec = {"constraint_length": [3], "generators": [[5, 7]]}
    chance = reference.guided(reference.code_paths(spec, 6, problem.llr), 5)[0, (1, 0) * 3]
    shots, run = round(1 / chance), PhaseRun(NO_ITERATIONS, Guided(5.0))
    backends = (GuidedBackend(problem, np.random.default_rng(seed)) for seed in range(120))
    hits = sum(min(path.cost for path in b.sample(run, shots)) == 2 for b in backends)
    assert shots > 10_000
    assert stats.binomtest(hits, 120, 1 - 1 / math.e).pvalue > 1e-3


@pytest.mark.parametrize("strategy", ["guided", "guided-search"])
def test_a_misleading_mode_is_missed_no_more_often_than_promised(strategy):
    problem = qvcompile.CodeProblem("5,7", "000100010001")
    found = [qvcompile.decode(problem, strategy, failure_rate=0.1, seed=s) for s in range(100)]
    assert sum(f.cost > 2 for f in found) <= 15


@pytest.mark.parametrize("scale", [0.01, 1, 127])
def test_llrs_in_any_unit_take_about_as_many_calls(scale):
    problem = frames.soft_frame([171, 133], 24, 0.7, 3)
    found = qvcompile.decode(qvcompile.CodeProblem(problem.code, llr=problem.llr * scale), seed=0)
    assert found.agrees and found.shots + found.oracle_calls < 3000


def test_wspr_is_decoded_and_checked_without_listing_states():
    rng = np.random.default_rng(1)
    message = tuple(rng.integers(0, 2, 50).tolist())
    sent = np.array(qvcompile.as_code("wspr").encode(message))
    # Its generators, with the current input lowest.
    registers = [int("".join(map(str, (*message, *[0] * 31)[: t + 1])), 2) for t in range(81)]
    taps = (0xF2D05351, 0xE4613C47)
    assert sent.tolist() == [(r & g).bit_count() & 1 for r in registers for g in taps]
    problem = qvcompile.CodeProblem("wspr", llr=5 * rng.normal(1 - 2 * sent, 0.62))
    found = qvcompile.decode(problem, seed=0)
    assert (found.message, found.agrees) == (message, True)
    assert found.cost > 0 and found.guessing < 1e-9
    assert "lattice" not in vars(problem)


def test_too_many_outputs_are_refused_but_still_decoded_by_default():
    code = qvcompile.ConvolutionalCode(13, [f"{4096 | 1 << bit:o}" for bit in range(12)])
    problem = qvcompile.CodeProblem(code, code.encode("1011010011011"))
    with pytest.raises(LimitError, match="weighs 11 parities"):
        qvcompile.decode(problem, "guided")
    assert qvcompile.decode(problem).strategy == "minimum"


@pytest.mark.parametrize("sharpness", [0, -1, math.nan, "sharp"])
def test_a_sharpness_is_a_positive_number(sharpness):
    with pytest.raises(qvcompile.QVCompileError, match="sharpness"):
        qvcompile.decode(SIGNAL, "guided", sharpness=sharpness)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("size", [1e6, 1e40])
def test_huge_llrs_beside_small_ones(size):
    llr = [*np.multiply(size, [1, 3, -3, 3, 1, -1, -3, 1]), 0.5]
    assert qvcompile.decode(qvcompile.CodeProblem("7,5,6", llr=llr), "guided", seed=0).agrees


def test_hopeless_decodes_are_refused(monkeypatch):
    word = "111010001110101100010111001"
    terminated = qvcompile.ConvolutionalCode(3, [7, 5, 6], termination="terminated")
    with pytest.raises(LimitError, match="2\\^12000"):
        qvcompile.decode(qvcompile.CodeProblem(terminated, word), "guided", sharpness=1e7, seed=0)
    monkeypatch.setattr(limits, "MAX_FOLLOWED_BRANCHES", 2**18)
    with pytest.raises(LimitError, match="partial paths"):
        qvcompile.decode(qvcompile.CodeProblem("wspr", word * 6), "guided-search", seed=0)
