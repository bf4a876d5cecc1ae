"""Wide noisy circuits, the service's limits, users' calibrations and mitigation."""

import dataclasses

import cirq
import cirq_google
import frames
import networkx as nx
import numpy as np
import pytest
import samplers
from cirq_google import engine
from commands import document
from scipy import stats

import qvcompile
from qvcompile.errors import JobError, QVCompileWarning
from qvcompile.simulation.gates import noise, reuse
from qvcompile.targets import service
from qvcompile.targets.calibration import restricted_noise
from qvcompile.targets.resolve import resolve_target


@pytest.fixture(scope="module")
def validating():
    return engine.create_noiseless_virtual_engine_from_latest_templates().get_sampler("weber")


def counts_of(rows):
    return np.bincount(rows @ (1 << np.arange(rows.shape[1]))[::-1], minlength=2 ** rows.shape[1])


@pytest.mark.parametrize("device", ["willow", "weber"])
def test_folding_gives_the_density_matrix_of_googles_model(device):
    # Short lives make each idle moment count.
    bundled = resolve_target(device).noise
    frail = dataclasses.replace(bundled, t1_ns={q: t / 12 for q, t in bundled.t1_ns.items()})
    problem = frames.soft_frame([7, 5], 6, 1.0, 0)
    compiled = qvcompile.compile_strategy(problem, "guided", device, calibration=frail)
    assert reuse.folded_width(compiled.circuit) < 6
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(
        restricted_noise(frail, compiled.circuit.all_qubits())
    )
    noisy = cirq.drop_terminal_measurements(compiled.circuit.with_noise(model))
    state = cirq.DensityMatrixSimulator().simulate(noisy, qubit_order=compiled.measured_qubits)
    expected = state.final_density_matrix.diagonal().real.astype(float)

    def p_value(is_noisy):
        counts = counts_of(noise.folded_rows(compiled, 5000, 1, noise=is_noisy)[0])
        cells = np.where(expected > 2e-3, np.arange(64), 64)
        found, meant = (np.bincount(cells, v)[np.unique(cells)] for v in (counts, expected))
        return stats.chisquare(found, meant / meant.sum() * 5000).pvalue

    assert p_value(True) > 1e-3 > 1e-30 > p_value(False)


def test_folded_shots_are_like_those_of_plain_qsim():
    qsimcirq = pytest.importorskip("qsimcirq")
    compiled = qvcompile.compile_strategy(
        frames.hard_frame([15, 13], 10, 0.08, 1), "guided", "willow"
    )
    machine = engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", qsimcirq.QSimSimulator, seed=1
    )
    theirs = qvcompile.simulate(compiled, shots=500, sampler=machine.get_sampler("willow_pink"))
    ours = qvcompile.simulate(compiled, shots=3000, noise=True, seed=1)
    assert "reusing finished qubits" in ours.sampler
    assert (
        theirs.interval[0] - 0.03
        < ours.measured_success
        < min(theirs.interval[1] + 0.03, ours.success)
    )


def test_a_frame_as_wide_as_willow_is_simulated_and_modelled():
    compiled = qvcompile.compile_strategy(
        frames.hard_frame([7, 5], 96, 0, 0), "guided", "willow", effort=0
    )
    assert reuse.folded_width(compiled.circuit) <= 8
    assert qvcompile.simulate(compiled, shots=50, seed=0).measured_success > 0.5
    noisy = qvcompile.simulate(compiled, shots=50, noise=True, seed=0)
    assert noisy.success is None and noisy.measured_success < 0.2


def test_the_modelled_fidelity_is_near_that_of_noisy_shots():
    compiled = qvcompile.compile_strategy(frames.hard_frame([23, 35], 18, 0, 0), "guided", "willow")
    result = qvcompile.simulate(compiled, shots=1500, noise=True, seed=0)
    assert compiled.estimated_fidelity * result.success == pytest.approx(
        result.measured_success, rel=0.25
    )


def test_a_long_run_is_not_runnable_but_is_still_simulated():
    problem = frames.zero_word(4)
    short, long, longer = (qvcompile.compile(problem, "willow", iterations=n) for n in (3, 80, 600))
    assert (short.runnable, short.why_not, long.runnable) == (True, None, False)
    assert "40 µs" in long.why_not and "moments" not in long.why_not and "10,000" in longer.why_not
    assert qvcompile.compile(problem).runnable is None
    assert qvcompile.simulate(long, shots=1).shots == 1
    found = qvcompile.decode(frames.zero_word(12), "minimum", device="willow", seed=0)
    assert (found.cost, found.runnable) == (0, False) and "µs" in found.why_not
    summary = document(
        "compile", "--code", "5,7", "--steps", 4, "--iterations", 80, "--device", "willow"
    )
    assert (summary["runnable"], summary["why_not"]) == (False, long.why_not)


def test_the_engine_decodes_in_few_jobs(validating):
    problem = frames.hard_frame([15, 13], 18, 0.05, 3)
    found = qvcompile.decode(problem, device="weber", sampler=validating)
    assert found.agrees and found.runnable and found.jobs <= 2 and found.guessing < 0.1
    assert not qvcompile.decode(
        problem, device="weber", sampler=samplers.Coins(), shots=found.shots
    ).agrees


def test_a_search_batches_its_shots():
    class Counting(cirq.Simulator):
        jobs = 0

        def run_sweep(self, *arguments):
            self.jobs += 1
            return super().run_sweep(*arguments)

    sampler = Counting(seed=0)
    found = qvcompile.decode(
        qvcompile.CodeProblem("7,5", "10011101"), "minimum", sampler=sampler, seed=0
    )
    assert found.cost > 0 and found.oracle_calls > 10
    assert found.jobs == sampler.jobs <= 5


def test_the_engines_refusals_come_in_our_words(validating):
    problem = frames.zero_word(3)
    with pytest.raises(qvcompile.QVCompileError, match="device="):
        qvcompile.decode(problem, sampler=validating)
    deep = qvcompile.compile(problem, "weber", iterations=600)
    with (
        pytest.warns(QVCompileWarning, match="too long"),
        pytest.raises(JobError, match="past 10,000"),
    ):
        qvcompile.simulate(deep, sampler=validating, shots=1)


def test_a_large_job_is_split(monkeypatch):
    assert service.MOST_REPETITIONS == engine.engine_validator.MAX_TOTAL_REPETITIONS
    assert service.MOST_MOMENTS == engine.engine_validator.MAX_MOMENTS
    monkeypatch.setattr(service, "MOST_REPETITIONS", 100)
    sampler = samplers.Coins()
    found = qvcompile.decode(frames.zero_word(3), sampler=sampler, shots=250)
    assert (sampler.jobs, found.jobs, found.shots) == ([100, 100, 50], 3, 250)


def edited_calibration(edit):
    metrics = {k: dict(v) for k, v in engine.load_median_device_calibration("willow_pink").items()}
    edit(metrics)
    return cirq_google.Calibration(metrics=metrics)


def couplers_of(compiled):
    return {
        frozenset(op.qubits) for op in compiled.circuit[:-1].all_operations() if len(op.qubits) == 2
    }


def test_a_coupler_that_is_avoided_or_not_calibrated_is_left_out():
    problem = frames.zero_word(4)
    used = min(couplers_of(qvcompile.compile(problem, "willow")), key=sorted)

    def drop(metrics):
        for values in metrics.values():
            for key in [key for key in values if frozenset(key) == used]:
                del values[key]

    places = tuple((q.row, q.col) for q in used)
    for options in (
        {"calibration": edited_calibration(drop)},
        {"avoid": [used]},
        {"avoid": [places]},
    ):
        compiled = qvcompile.compile(problem, "willow", **options)
        assert used not in couplers_of(compiled) and not compiled.target.graph.has_edge(*used)
        assert used <= set(compiled.target.graph)
    assert not resolve_target(nx.cycle_graph(4), avoid=[(0, 1)]).graph.has_edge(
        *cirq.LineQubit.range(2)
    )
    with pytest.raises(qvcompile.QVCompileError, match="no such coupler"):
        resolve_target("willow", avoid=[((4, 3), (4, 5))])
    flag = "{},{}-{},{}".format(*places[0], *places[1])
    summary = document(
        "compile", "--code", "5,7", "--steps", 4, "--device", "willow", "--avoid", flag
    )
    assert summary["readout"]["qubits"] == list(map(str, compiled.measured_qubits))


@pytest.mark.parametrize("kept", [0, 50])
def test_calibrations_with_gaps_and_perfect_readout(kept):
    def edit(metrics):
        name = "single_qubit_rb_incoherent_error_per_gate"
        metrics[name] = dict(list(metrics[name].items())[:kept])
        for name in ("single_qubit_p00_error", "single_qubit_p11_error")[kept > 0 :]:
            metrics[name] = {key: [0.0] for key in metrics[name]}

    with pytest.warns(QVCompileWarning, match="incoherent"):
        compiled = qvcompile.compile(
            frames.zero_word(3), "willow", calibration=edited_calibration(edit)
        )
    assert qvcompile.simulate(compiled, noise=True, shots=100, seed=0).measured_success > 0.5


def test_post_selection_discards_just_the_shots_with_a_raised_ancilla(tmp_path):
    compiled = qvcompile.compile(frames.hard_frame([7, 5], 5, 0, 0), "willow", iterations=2)
    qvcompile.export(qvcompile.mitigate(compiled, ["postselect"]), tmp_path / "run.qvc")
    checked = qvcompile.load_program(tmp_path / "run.qvc")
    spare = compiled.counts.qubits - 5
    assert spare and checked.read("10110" + "0" * spare) == compiled.read("10110")
    assert checked.tally(["10110" + "1".zfill(spare)]) == {None: 1}
    ideal = qvcompile.simulate(checked)
    assert ideal.success == pytest.approx(qvcompile.simulate(compiled).success, abs=1e-5)
    noisy = qvcompile.simulate(compiled, noise=True, shots=200, seed=0, mitigation="postselect")
    assert 5 < noisy.counts[None] < 100 and noisy.kept_success > noisy.measured_success


def test_cancelling_undoes_phase_errors_that_are_all_local():
    bundled = resolve_target("willow").noise
    turn = cirq.PhasedFSimGate(theta=0, zeta=0.25, gamma=0.4)
    errors = dict.fromkeys(bundled.fsim_errors, turn)
    calibration = dataclasses.replace(bundled, fsim_errors=errors)
    compiled = qvcompile.compile(frames.zero_word(3), "willow", calibration=calibration)

    def success(program):
        def with_error(op, _):
            return [op, turn.on(*op.qubits)] if op.gate == cirq.CZ else op

        circuit = cirq.map_operations_and_unroll(program.circuit, with_error)
        rows = cirq.Simulator(seed=0).run(circuit, repetitions=4000).measurements["path"]
        return qvcompile.simulate(compiled, measurements=rows).measured_success

    ideal = qvcompile.simulate(compiled).success
    assert success(compiled) < ideal / 2
    assert success(qvcompile.mitigate(compiled, ["cancel-phases"])) == pytest.approx(
        ideal, abs=0.03
    )


def test_decoupling_adds_gates_that_the_noise_model_prices_and_changes_nothing_ideal():
    compiled = qvcompile.compile_strategy(frames.soft_frame([15, 13], 7, 1, 0), "guided", "willow")
    decoupled = qvcompile.mitigate(compiled, ["decouple"])
    assert decoupled.counts.single_qubit_gates > compiled.counts.single_qubit_gates
    assert decoupled.counts.gates.keys() == compiled.counts.gates.keys()
    compiled.target.device.validate_circuit(decoupled.circuit)
    assert qvcompile.simulate(decoupled).success == pytest.approx(
        qvcompile.simulate(compiled).success, abs=1e-5
    )


def test_mitigation_needs_noise_and_a_known_name():
    with pytest.raises(qvcompile.QVCompileError, match="needs noise"):
        qvcompile.decode(frames.zero_word(3), mitigation=["postselect"])
    with pytest.raises(qvcompile.QVCompileError, match="Did you mean 'postselect'"):
        qvcompile.decode(frames.zero_word(3), mitigation=["post-select"])


def test_a_qubit_with_no_error_rates_is_left_out():
    def edit(metrics):
        for name in ("single_qubit_p00_error", "single_qubit_p11_error"):
            metrics[name] = {key: value for key, value in metrics[name].items() if key[0].row < 9}

    assert (
        max(q.row for q in resolve_target("willow", calibration=edited_calibration(edit)).graph)
        == 8
    )
    sizes = [resolve_target(name).num_qubits for name in ("willow", "weber", "rainbow")]
    assert sizes == [105, 53, 23]


@pytest.mark.parametrize("name", ["willow", "rainbow"])
def test_a_device_with_a_dead_qubit_keeps_the_services_limits(name, tmp_path):
    specification = resolve_target(name).device.to_proto()
    dead = specification.valid_qubits.pop()
    for couplers in specification.valid_targets:
        for pair in [pair for pair in couplers.targets if dead in pair.ids]:
            couplers.targets.remove(pair)
    device, problem = cirq_google.GridDevice.from_proto(specification), frames.zero_word(3)
    short, long = (qvcompile.compile(problem, device, iterations=n, effort=0) for n in (1, 2000))
    assert (short.runnable, short.estimated_fidelity, long.runnable) == (True, None, False)
    assert "moments" in long.why_not and "µs" in long.why_not
    qvcompile.export(long, tmp_path / "long.qvc")
    assert qvcompile.load_program(tmp_path / "long.qvc").why_not == long.why_not
    assert qvcompile.estimate(problem, device=device, effort=0).rows[0]["run"]["device"]["runnable"]
    assert qvcompile.decode(problem, "guided", device=device, seed=0).runnable
