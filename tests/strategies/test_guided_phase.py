"""`guided-phase`, against dense matrices that are built from the definitions alone."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
import samplers
from commands import EXAMPLES, run

import qvcompile
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning, VerificationError
from qvcompile.strategies.catalogue import plan_for

ANGLES = {"sharpness": 1.1, "omega": 0.4, "reflection_angle": -0.9}
TAPS = (0o15, 0o13)


def frame(bits, seed, *, soft=False, termination="terminated", taps=TAPS):
    code = qvcompile.ConvolutionalCode(None, [f"{g:o}" for g in taps], termination=termination)
    rng, size = np.random.default_rng(seed), len(code.encode("0" * bits))
    if soft:
        return qvcompile.CodeProblem(code, llr=rng.normal(size=size))
    word = np.array(code.encode(rng.integers(2, size=bits)))
    word[2 * rng.choice(bits, 2, replace=False) + rng.integers(2, size=2)] ^= 1
    return qvcompile.CodeProblem(code, word)


def model(problem, bits, rounds, local_bits, sharpness, omega, reflection_angle):
    """Returns each message's chance. Qubit t holds the first output of step t."""
    messages = list(itertools.product((0, 1), repeat=bits))
    sent = np.array([problem.code.encode(message) for message in messages])
    order = np.argsort(sent[:, : 2 * bits : 2] @ (1 << np.arange(bits)))
    costs = np.abs(problem.llr) * (sent[order] != (problem.llr < 0))
    loading = np.eye(1 << bits)
    for step in range(bits):
        turn, weights = (
            np.zeros_like(loading),
            np.exp(-sharpness * costs[:, 2 * step :][:, :2].sum(1)),
        )
        for zero in (index for index in range(1 << bits) if not index >> step & 1):
            pair = [zero, zero | 1 << step]
            cosine, sine = np.sqrt(weights[pair] / weights[pair].sum())
            turn[np.ix_(pair, pair)] = [[cosine, -sine], [sine, cosine]]
        loading = turn @ loading
    indices = np.arange(1 << bits)
    if local_bits is None:
        zeros = indices == 0
    else:
        zeros = local_bits - np.bitwise_count(indices >> bits - local_bits)
    mirror = loading * np.exp(1j * reflection_angle * zeros) @ loading.T
    state = loading[:, 0]
    for _ in range(rounds):
        state = mirror @ (np.exp(1j * omega * costs.sum(1)) * state)
    return {messages[index]: chance for index, chance in zip(order, abs(state) ** 2, strict=True)}


def distance(compiled, expected):
    found = {path.message: p for path, p in qvcompile.simulate(compiled).probabilities.items()}
    return sum(abs(found.get(message, 0) - chance) for message, chance in expected.items())


def shape(rounds, local_bits):
    kind = {"reflected_bits": local_bits} if local_bits else {"reflection": "whole"}
    return {"iterations": rounds, **kind}


@pytest.mark.parametrize(
    ("device", "rounds", "local_bits", "soft", "termination"),
    [
        (None, 1, 6, False, "terminated"),
        (None, 2, None, True, "terminated"),
        (nx.grid_2d_graph(3, 3), 2, 4, True, "truncated"),
        (nx.path_graph(7), 5, 6, True, "terminated"),
        (nx.star_graph(6), 1, 3, False, "terminated"),
    ],
)
def test_circuits_match_the_definition(device, rounds, local_bits, soft, termination):
    problem = frame(6, rounds, soft=soft, termination=termination)
    options = {**shape(rounds, local_bits), **ANGLES, "effort": 0}
    compiled = qvcompile.compile_strategy(problem, "guided-phase", device, **options)
    assert distance(compiled, model(problem, 6, rounds, local_bits, **ANGLES)) < 1e-4
    assert "Simulated" in qvcompile.verify(compiled)


@pytest.mark.parametrize("local_bits", [None, 3, 5])
def test_shots_without_circuits_match_the_definition(local_bits):
    from qvcompile.simulation.exact.rounds_backend import RoundsBackend

    problem, shots = frame(5, 3, soft=True), 40_000
    run = plan_for(problem, "guided-phase", **shape(2, local_bits), **ANGLES).run
    counts = RoundsBackend(problem, run, np.random.default_rng(0)).sample(run, shots)
    found = {path.message: times / shots for path, times in counts.items()}
    expected = model(problem, 5, 2, local_bits, **ANGLES)
    assert counts.total() == shots
    assert max(abs(found.get(message, 0) - p) for message, p in expected.items()) < 0.008


@pytest.mark.parametrize(
    "code",
    [
        qvcompile.ConvolutionalCode(3, ["7", "5", "3"], termination="terminated"),
        qvcompile.ConvolutionalCode(3, ["7", "5"], termination="tail-biting"),
        qvcompile.ConvolutionalCode(3, ["7", "5"], feedback="7", puncture="1110"),
        qvcompile.ConvolutionalCode([2, 2], [["3", "1", "3"], ["1", "2", "2"]]),
    ],
)
def test_the_local_reflection_serves_other_linear_codes(code):
    llr = np.random.default_rng(0).normal(size=len(code.encode("0" * 6)))
    problem = qvcompile.CodeProblem(code, llr=llr)
    options = {"reflection": "local", "effort": 0, **ANGLES}
    compiled = qvcompile.compile_strategy(
        problem, "guided-phase", nx.grid_2d_graph(2, 4), **options
    )
    assert "Simulated" in qvcompile.verify(compiled)


@pytest.fixture(scope="module")
def on_willow():
    problem = frame(8, 1)
    return qvcompile.compile_strategy(problem, "guided-phase", "willow", crossover=0.1)


def test_a_round_beats_the_noiseless_sampler_under_noise_but_not_without_its_oracle(on_willow):
    problem, options = on_willow.problem, {**on_willow.strategy_options, "omega": 0.0}
    sampler = qvcompile.simulate(qvcompile.compile_strategy(problem, "guided", crossover=0.1))
    control = qvcompile.compile_strategy(problem, "guided-phase", "willow", **options)
    noisy = {"noise": True, "shots": 600, "seed": 0, "mitigation": ["cancel-phases"]}
    assert (on_willow.iterations, on_willow.strategy_options["reflection"]) == (1, "local")
    assert control.counts.two_qubit_gates >= 0.9 * on_willow.counts.two_qubit_gates
    assert qvcompile.simulate(control).success == pytest.approx(sampler.success, abs=1e-4)
    assert qvcompile.simulate(on_willow, **noisy).interval[0] > sampler.success
    assert qvcompile.simulate(control, **noisy).interval[0] < sampler.success


def test_verify_names_dropped_terms_and_finds_a_missing_gate(on_willow):
    assert "out of the oracle" in qvcompile.verify(on_willow)
    broken = on_willow.circuit.copy()
    middle = len(broken) // 2
    del broken[middle : middle + 2]
    with pytest.raises(VerificationError):
        qvcompile.verify(on_willow, broken)


def test_the_choices_and_the_readout_do_not_depend_on_the_word(on_willow):
    other = qvcompile.compile_strategy(frame(8, 2), "guided-phase", "willow", crossover=0.1)
    assert other.strategy_options == on_willow.strategy_options
    assert other.readout == on_willow.readout


def test_cancelling_phases_leaves_waiting_qubits_at_rest(on_willow):
    mitigated = qvcompile.mitigate(on_willow, ["cancel-phases"])
    assert mitigated.counts.single_qubit_gates >= on_willow.counts.single_qubit_gates
    assert mitigated.counts.two_qubit_depth == on_willow.counts.two_qubit_depth


def test_a_stored_program_keeps_its_reflection(on_willow, tmp_path):
    qvcompile.export(on_willow, tmp_path / "run.qvc")
    stored = qvcompile.load_program(tmp_path / "run.qvc")
    assert (stored.schedule, stored.circuit) == (on_willow.schedule, on_willow.circuit)


def test_a_template_binds_other_words(on_willow):
    options = {"strategy": "guided-phase", "crossover": 0.1}
    template = qvcompile.compile_template(frame(8, 5), "willow", **options)
    bound = template.bind(on_willow.problem, on_willow.schedule.omega[0])
    expected = qvcompile.simulate(on_willow).probabilities
    assert distance(bound, {path.message: p for path, p in expected.items()}) < 1e-4
    assert "Simulated" in qvcompile.verify(bound)


def test_tune_and_estimate_report_the_run_that_is_compiled(on_willow):
    options = {"strategy": "guided-phase", "device": "willow", "crossover": 0.1}
    tuning = qvcompile.tune(on_willow.problem, **options)
    assert (tuning.omega,) == on_willow.schedule.omega
    assert tuning.reflected_bits == on_willow.schedule.local_bits
    assert tuning.success > tuning.noisy_success > tuning.by_iterations[0][2]
    (row,) = qvcompile.estimate(on_willow.problem, levels="device,logical", **options).rows
    assert row["two_qubit_gates"] == on_willow.counts.two_qubit_gates
    assert row["decode"]["runs"] == row["decode"]["iterations"] > 0
    assert "no failure bound" in row["note"]


def test_a_local_round_costs_about_three_loadings():
    problem = frame(12, 0, taps=(5, 7))
    guided = qvcompile.compile_strategy(problem, "guided", "willow")
    options = {"reflected_bits": 12, **ANGLES}
    local = qvcompile.compile_strategy(problem, "guided-phase", "willow", **options)
    assert local.counts.two_qubit_gates <= 3.5 * guided.counts.two_qubit_gates


def test_rounds_raise_the_chance_of_a_models_best_path():
    weather = qvcompile.load("examples/weather.toml")
    guided, rounds = (qvcompile.compile_strategy(weather, s) for s in ("guided", "guided-phase"))
    assert qvcompile.simulate(rounds).success > 1.2 * qvcompile.simulate(guided).success
    assert "Simulated" in qvcompile.verify(rounds)
    assert qvcompile.decode(weather, "guided-phase", seed=0).agrees


def test_a_decode_needs_its_shots_and_claims_no_bound():
    problem, options = frame(16, 4), {"crossover": 0.1, "shots": 40, "seed": 0}
    found = qvcompile.decode(problem, "guided-phase", **options)
    assert (found.agrees, found.failure_bound, found.oracle_calls) == (True, None, 40)
    coins = {"sampler": samplers.Coins(), "reflection": "local", "effort": 0, **ANGLES}
    assert not qvcompile.decode(problem, "guided-phase", **options, **coins).agrees
    unfixed = qvcompile.decode(problem, "guided-phase", seed=0)
    assert (unfixed.agrees, unfixed.failure_bound) == (True, None)
    assert qvcompile.decode(frame(40, 4), "guided-phase", window=16, seed=0).agrees


@pytest.mark.parametrize("rounds", [0, 1])
def test_the_command_says_that_rounds_prove_nothing(rounds):
    options = ["--strategy", "guided-phase", "--iterations", rounds, "--seed", 0]
    printed = run("decode", EXAMPLES / "weather.toml", *options).stdout
    assert ("give no failure bound" in printed) == bool(rounds)
    assert ("Failure bound" in printed) != bool(rounds)


@pytest.mark.parametrize("kind", [{}, {"reflected_bits": 6}])
def test_where_no_round_pays_a_decode_says_so(kind):
    problem, options = frame(6, 1), {"device": "rainbow", "effort": 0, **kind}
    with pytest.warns(QVCompileWarning, match="takes none"):
        found = qvcompile.decode(problem, "guided-phase", seed=0, **options)
    assert (found.agrees, found.oracle_calls) == (True, 0)
    with pytest.warns(QVCompileWarning, match="takes none"):
        report = qvcompile.estimate(problem, strategy="guided-phase", levels="device", **options)
    assert report.rows[0]["decode"]["iterations"] == 0


@pytest.mark.filterwarnings("ignore:On this device no round")
def test_the_device_chooses_no_reflection_that_the_encoding_lacks():
    problem = qvcompile.CodeProblem("5,7", "11 01 00 10")
    options = {"device": "willow", "encoding": "state", "effort": 0}
    assert qvcompile.compile_strategy(problem, "guided-phase", **options).encoding == "state"
    assert qvcompile.decode(problem, "guided-phase", seed=0, **options).agrees
    report = qvcompile.estimate(problem, strategy="guided-phase", levels="device", **options)
    assert report.rows[0]["encoding"] == "state"


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"reflection": "half"}, QVCompileError, "reflection"),
        ({"reflection": "whole", "reflected_bits": 3}, QVCompileError, "for the local"),
        ({"reflected_bits": 0}, QVCompileError, "reflected_bits"),
        ({"reflection": "local", "encoding": "state"}, QVCompileError, "encoding 'branch'"),
        ({"omega": math.nan}, QVCompileError, "finite"),
        ({"iterations": 1000}, LimitError, "rounds"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        qvcompile.compile_strategy(frame(4, 0), "guided-phase", **options)


def test_tables_have_no_local_reflection():
    weather = qvcompile.load("examples/weather.toml")
    with pytest.raises(QVCompileError, match=r"needs a linear code.*spell none"):
        qvcompile.compile_strategy(weather, "guided-phase", reflection="local")
