"""Kinds of problem that qvcompile has never heard of go through every public function."""

import itertools

import numpy as np
import pytest

import qvcompile
from qvcompile.strategies.catalogue import STRATEGIES
from qvcompile.trellis.lattice import NO_INPUT, Lattice, Section
from qvcompile.trellis.linear_form import FrameStep, LinearForm, LinearFrame

RNG = np.random.default_rng(5)
COSTS = [RNG.uniform(0, 2, (1, 3)), *RNG.uniform(0, 2, (3, 3, 3))]
FIELDS, BONDS = RNG.normal(size=(2, 5))


class Scores(qvcompile.Problem):
    @property
    def lattice(self):
        return Lattice.of_costs(COSTS)

    def brute_force(self):
        return {
            " ".join(map(str, s)): sum(c[a, b] for c, a, b in zip(COSTS, (0, *s), s, strict=False))
            for s in itertools.product(range(3), repeat=4)
        }


class Spins(qvcompile.Problem):
    """An Ising chain: each bit pays a field, and its parity with the one before pays a bond."""

    @property
    def lattice(self):
        sections = []
        for step, (field, bond) in enumerate(zip(FIELDS, BONDS, strict=True)):
            last, bit = np.divmod(np.arange(4 if step else 2), 2)
            costs = field * bit + bond * (last ^ bit)
            sections.append(Section(last, bit, bit, np.arange(2), costs, np.arange(len(bit))))
        return Lattice(tuple(sections))

    @property
    def linear_form(self):
        bits = tuple(1 << step for step in range(5))
        outputs = tuple(parity for bit in bits for parity in (bit, bit | bit >> 1))
        steps = tuple(FrameStep((bit,), (2 * i, 2 * i + 1)) for i, bit in enumerate(bits))
        weights = np.stack([FIELDS, BONDS], axis=1).ravel()
        frame = LinearFrame(outputs, bits, steps, (1,) * 10)
        return LinearForm(frame, weights, float(np.minimum(weights, 0).sum()))

    def brute_force(self):
        return {
            "".join(map(str, bits)): FIELDS @ bits + BONDS @ (np.diff(bits, prepend=0) != 0)
            for bits in itertools.product(range(2), repeat=5)
        }


def section(source, target, costs):
    columns = source, target, [NO_INPUT] * len(source), range(1 + max(target)), costs
    return Section(*map(np.array, columns), np.arange(len(source)))


class Roads(qvcompile.Problem):
    """Two roads may join the same two towns, and nothing but their costs tells them apart."""

    lattice = Lattice(
        (
            section([0, 0, 0], [0, 1, 1], [0.5, 0.9, 0.1]),
            section([0, 0, 0, 1, 1], [0, 0, 1, 1, 1], [1.5, 0.2, 0.9, 0.8, 0.4]),
        )
    )


@pytest.fixture(params=[Scores, Spins])
def problem(request):
    return request.param()


def assert_best(problem, path):
    costs = problem.brute_force()
    assert problem.label(path) == min(costs, key=costs.get)
    assert path.cost == pytest.approx(min(costs.values()))


@pytest.mark.parametrize("strategy", [*STRATEGIES, "classical"])
def test_it_decodes(problem, strategy):
    assert_best(problem, qvcompile.decode(problem, strategy, seed=2).path)


def test_it_decodes_classically_in_windows_and_under_noise(problem):
    assert_best(problem, qvcompile.viterbi(problem))
    assert_best(problem, qvcompile.decode(problem, device="willow", noise=True, seed=1).path)
    windowed = qvcompile.decode(problem, window=3, stride=1, seed=1)
    assert len(windowed.windows) > 1
    assert windowed.cost == pytest.approx(problem.brute_force()[problem.label(windowed.path)])


def test_its_circuit_follows_the_definition(problem):
    costs = problem.brute_force()
    turned = np.exp(0.7j * np.array(list(costs.values()))) / len(costs) ** 0.5
    expected = dict(zip(costs, np.abs(2 * turned.mean() - turned) ** 2, strict=True))
    compiled = qvcompile.compile(problem, iterations=1, omega=0.7)
    assert qvcompile.verify(compiled)
    found = qvcompile.simulate(compiled).probabilities
    assert {problem.label(p): c for p, c in found.items()} == pytest.approx(expected, abs=1e-5)
    best = expected[min(costs, key=costs.get)]
    assert qvcompile.success_probability(problem, omega=0.7, iterations=1) == pytest.approx(best)


def test_a_threshold_oracle_sees_rounded_costs(problem):
    costs = sorted(problem.brute_force().values())
    compiled = qvcompile.compile_strategy(
        problem, "minimum", iterations=1, threshold=costs[4], precision=1.0
    )
    assert qvcompile.verify(compiled)
    assert qvcompile.simulate(compiled).success > 3 / len(costs)


@pytest.mark.parametrize("suffix", ["qvc", "json", "qasm", "pb", "txt", "svg"])
def test_it_exports(problem, suffix, tmp_path):
    compiled, file = (
        qvcompile.compile_strategy(problem, "guided", "willow"),
        tmp_path / f"a.{suffix}",
    )
    qvcompile.export(
        qvcompile.mitigate(compiled, ["cancel-phases"]) if suffix == "pb" else compiled, file
    )
    assert file.stat().st_size > 200
    if suffix in ("qvc", "json"):
        again = qvcompile.simulate(qvcompile.load_program(file))
        assert again.probabilities == pytest.approx(qvcompile.simulate(compiled).probabilities)
        assert_best(problem, again.classical)


def test_it_tunes_blindly(problem):
    tuned = qvcompile.tune(problem, seed=1)
    assert tuned.success > 1 / problem.num_paths


def test_it_is_estimated_at_other_lengths(problem):
    short, long = qvcompile.estimate(problem, steps=[problem.steps, 40], levels="logical").rows
    assert long["steps"] == 40 and short["family"] == long["family"] == "trellis"
    assert long["classical"]["operations"] > 5 * short["classical"]["operations"]


def test_a_linear_kind_has_a_template():
    template = qvcompile.compile_template(Spins(), strategy="guided")
    bound, direct = template.bind(Spins()), qvcompile.compile_strategy(Spins(), "guided")
    assert direct.counts.qubits == 5
    expected = qvcompile.simulate(direct).probabilities
    assert qvcompile.simulate(bound).probabilities == pytest.approx(expected, abs=1e-5)
    with pytest.raises(qvcompile.QVCompileError, match="compile each problem"):
        qvcompile.compile_template(Scores())
    with pytest.raises(qvcompile.QVCompileError, match="no template"):
        qvcompile.compile_template(Spins(), strategy="minimum")


def test_of_parallel_branches_with_no_input_the_cheapest_counts():
    shots = qvcompile.simulate(qvcompile.compile(Roads(), iterations=0)).probabilities
    costs = {path.states: path.cost for path in shots}
    assert costs == pytest.approx({(0, 0): 0.7, (0, 1): 1.4, (1, 1): 0.5})
    assert list(shots.values()) == pytest.approx([1 / 3] * 3, abs=1e-6)


@pytest.mark.parametrize("source", [[1, 0], [0, 0], [0, 1, 0]])
def test_branches_out_of_order_and_dead_ends_are_refused(source):
    last = section(source, [0] * len(source), [1.0] * len(source))
    with pytest.raises(qvcompile.QVCompileError, match="section 1 must be sorted"):
        Lattice((section([0, 0], [0, 1], [0.0, 0.0]), last))


@pytest.mark.parametrize("costs", [COSTS[1:], [COSTS[0], np.ones((2, 2))], [[0, np.nan]]])
def test_matrices_that_do_not_fit_together_are_refused(costs):
    with pytest.raises(qvcompile.QVCompileError, match="for each state before it"):
        Lattice.of_costs(costs)


def test_a_linear_form_is_refused_if_the_branches_carry_no_message():
    class Nameless(Spins):
        lattice = Lattice.of_costs([[0, 0], *np.zeros((4, 2, 2))])

    with pytest.raises(qvcompile.QVCompileError, match="its message bit"):
        assert qvcompile.simulate(qvcompile.compile(Nameless(), iterations=0)).success < 1
