"""Block codes, against brute force and komm."""

import hashlib
import math

import numpy as np
import pytest

import qvcompile
from qvcompile import BlockCode, CodeProblem, QVCompileError, as_code, limits
from qvcompile.decoding.controls import log_chances
from qvcompile.exports.readout_map import readout_to_dict
from qvcompile.strategies.catalogue import STRATEGIES
from qvcompile.strategies.parts.preparations import Guided
from qvcompile.trellis.blocks.block_trellis import BlockWalk


def random_matrix(seed, rows, length):
    """A generator matrix that is not systematic, and may have columns that repeat or are zero."""
    rng = np.random.default_rng(seed)
    mixing = np.tril(rng.integers(0, 2, (rows, rows)), -1) + np.eye(rows, dtype=int)
    systematic = np.hstack([np.eye(rows, dtype=int), rng.integers(0, 2, (rows, length - rows))])
    return (mixing @ systematic % 2)[:, rng.permutation(length)]


def all_messages(size):
    return np.arange(2**size)[:, None] >> np.arange(size) & 1


def brute_force(matrix, llr):
    messages = all_messages(len(matrix))
    costs = (messages @ matrix % 2 != (llr < 0)) @ np.abs(llr)
    return dict(zip(map(tuple, messages.tolist()), costs, strict=True))


def random_problem(seed, rows, length):
    matrix, llr = random_matrix(seed, rows, length), np.random.default_rng(seed).normal(size=length)
    return CodeProblem(BlockCode(matrix), llr=llr), brute_force(matrix, llr)


@pytest.mark.parametrize("seed", range(24))
def test_the_cheapest_codewords_are_those_of_brute_force(seed, monkeypatch):
    problem, costs = random_problem(seed, 1 + seed % 8, 9 + seed)
    ranked = sorted(costs, key=costs.get)[:5]
    assert problem.mean_cost == pytest.approx(np.mean(list(costs.values())))
    for most_listed in (limits.MAX_BLOCK_BRANCHES, 0):
        monkeypatch.setattr(limits, "MAX_BLOCK_BRANCHES", most_listed)
        monkeypatch.setattr("qvcompile.trellis.codes.code_problem._MOST_WALKED_BRANCHES", 0)
        monkeypatch.setattr("qvcompile.trellis.decoders.cheapest_paths._FIRST_WIDTH", 1)
        paths = qvcompile.decode(problem, "classical", top=5).paths
        assert [path.message for path in paths] == ranked
        assert [path.cost for path in paths] == pytest.approx([costs[m] for m in ranked])
        assert paths[0] == problem.path(ranked[0])


@pytest.mark.parametrize("seed", range(4))
def test_redundant_checks_give_the_words_that_pass_them(seed):
    checks = random_matrix(seed, 4, 9)
    code = BlockCode(parity_check=[*checks, checks[0] ^ checks[2], np.zeros(9)])
    words = all_messages(9)
    passing = set(map(tuple, words[~(words @ checks.T % 2).any(axis=1)].tolist()))
    assert {code.encode(message) for message in all_messages(5)} == passing


@pytest.mark.parametrize(
    ("name", "distance"),
    [
        *[("hamming-7-4", 3), ("hamming-8-4", 4), ("Hamming(15,11)", 3), ("hamming-31-26", 3)],
        *[("golay-23-12", 7), ("golay", 8), ("bch-15-7", 5), ("bch-15-5", 7), ("bch-31-21", 5)],
        *[("bch-31-16", 7), ("bch-32-16", 8), ("bch-31-11", 11), ("bch-63-10", 27)],
        *[("bch-127-8", 63), ("bch-255-9", 127), ("RM(2,4)", 4), ("reed-muller-32-16", 8)],
        ("rm-64-22", 16),
    ],
)
def test_presets_have_their_distances(name, distance):
    code = as_code(name)
    nearest = qvcompile.decode(CodeProblem(name, [0] * code.length), "classical", top=2).paths
    assert [path.cost for path in nearest] == [0, distance]
    assert sum(code.encode(nearest[1].message)) == distance


def test_a_cyclic_preset_is_systematic_with_the_highest_power_first():
    # x^6 leaves x^2 + 1 on division by x^3 + x + 1.
    assert as_code("hamming").encode("1000") == (1, 0, 0, 0, 1, 0, 1)


def test_komm_decodes_alike():
    komm = pytest.importorskip("komm")
    theirs, llr = komm.BCHCode(4, 5), np.random.default_rng(0).normal(size=15)
    expected = komm.ExhaustiveCodewordDecoder(theirs, input_type="soft").decode(llr)
    assert list(qvcompile.viterbi(CodeProblem(theirs, llr=llr)).message) == expected.tolist()
    weights = np.bincount((all_messages(7) @ as_code("bch-15-7").generator_matrix % 2).sum(axis=1))
    assert weights.tolist() == list(theirs.codeword_weight_distribution())


@pytest.mark.parametrize(("seed", "rows", "length"), [(0, 4, 7), (1, 6, 40), (2, 7, 22)])
def test_every_model_of_guided_loading_has_the_circuits_distribution(seed, rows, length):
    """The longer codes have groups too large to weigh in one draw."""
    problem, beta = random_problem(seed, rows, length)[0], 0.7
    compiled = qvcompile.compile_strategy(problem, "guided", "willow", sharpness=beta)
    circuit = qvcompile.simulate(compiled).probabilities
    weights, floor = Guided(beta).weights(problem), Guided(beta).floor(problem)
    walk = BlockWalk(problem.code.trellis, problem.llr)
    for message in all_messages(rows):
        path = problem.path(message)
        branches, node, walked = problem.branches_of(path), np.zeros(1, np.int64), 1.0
        for step, (section, branch) in enumerate(
            zip(problem.lattice.sections, branches, strict=True)
        ):
            onward = walk.branches(step, node)
            taken = onward.labels == section.inputs[branch]
            node, walked = onward.targets[taken], walked * np.exp(onward.log_shares(beta))[taken][0]
        assert circuit.get(path, 0) == pytest.approx(walked, abs=1e-5)
        assert math.prod(w[b] for w, b in zip(weights, branches, strict=True)) == pytest.approx(
            walked
        )
        assert log_chances(problem, path, None, beta)["noiseless"] == pytest.approx(
            math.log(walked)
        )
        assert floor.log_chance(path.cost, False, beta) <= math.log(walked) + 1e-9


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_decodes(strategy):
    matrix = random_matrix(3, 8, 20)
    sent = matrix[:5].sum(axis=0) % 2
    llr = (1 - 2 * sent) * np.r_[-0.4, np.linspace(2, 3, 19)]
    found = qvcompile.decode(CodeProblem(BlockCode(matrix), llr=llr), strategy, seed=1)
    assert (found.message, found.cost) == ((1, 1, 1, 1, 1, 0, 0, 0), pytest.approx(0.4))


def test_a_code_too_wide_to_list_is_decoded_and_compiled():
    code, message = as_code("bch-63-36"), np.random.default_rng(0).integers(0, 2, 36)
    problem = CodeProblem(code, np.array(code.encode(message)) ^ (np.arange(63) % 40 == 5))
    found = qvcompile.decode(problem, seed=0)
    assert (found.message, found.cost, found.classical.ties) == (tuple(message), 2, 0)
    assert qvcompile.verify(qvcompile.compile_strategy(problem, "guided", effort=0))
    with pytest.raises(QVCompileError, match="branches"):
        qvcompile.viterbi(problem)


def test_the_gate_free_control_copies_the_most_reliable_information_set():
    problem = CodeProblem(BlockCode(["1011", "0101"]), llr=[3, -0.5, 2, 1])
    # The bits 0 and 2 are equal, so the set is 0 and 3. Both agree with the zero word.
    expected = -math.log1p(math.exp(-3)) - math.log1p(math.exp(-1))
    assert log_chances(problem, problem.path("00"))["gate_free"] == pytest.approx(expected)


def test_a_readout_map_of_branches_leads_to_the_message():
    problem, _ = random_problem(1, 4, 9)
    compiled = qvcompile.compile_strategy(problem, "sampling")
    readout, path = readout_to_dict(compiled), problem.path("1101")
    steps = zip(readout["steps"], problem.branches_of(path), strict=True)
    spelt = "".join(step["branches"][branch][3] for step, branch in steps)
    assert [sum(int(spelt[i]) for i in row) % 2 for row in readout["message_sums"]] == [1, 1, 0, 1]


def test_the_trellis_that_stored_programs_refer_to_stays_the_same():
    codes = [as_code("golay"), BlockCode(parity_check=random_matrix(0, 6, 14))]
    text = repr([code.trellis.steps for code in codes])
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == "bb84b6eac2c7"


def test_it_is_estimated_beside_its_own_rivals_and_swept():
    problem = CodeProblem("hamming-15-11", [0] * 14 + [1])
    (row,) = qvcompile.estimate(problem, strategy="guided-search", levels=["logical"]).rows
    rivals = row["classical"]["rivals"]
    listed = sum(len(section.source) for section in problem.lattice.sections[1:])
    assert 0 < rivals["minimal-trellis Viterbi"]["operations"] <= listed
    assert "information-set decoding" in rivals
    (large,) = qvcompile.estimate(
        CodeProblem("bch-255-131", [0] * 255), device="willow", levels=["device"]
    ).rows
    assert large["basis"] == "modelled" and large["qubits"] > 131
    (point,) = qvcompile.sweep("hamming", crossover=0.1, strategy="guided", frames=200)
    assert point["missed"] == 0 and point["fer"] == pytest.approx(
        1 - 0.9**7 - 0.7 * 0.9**6, abs=0.07
    )


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: BlockCode(["110", "011", "101"]), r"row 2 is the sum of the rows \[0, 1\]"),
        (lambda: BlockCode([[1, 0], [1, 0, 1]]), "Row 1 .* has 3 entries"),
        (lambda: BlockCode([[1, np.nan]]), "nan at row 0, column 1"),
        (lambda: BlockCode(parity_check=np.eye(3)), "only the zero word"),
        (lambda: BlockCode(["1"], parity_check=["1"]), "exactly one"),
        (lambda: BlockCode(np.ones((1, 3000))), "2,048 columns"),
        (lambda: as_code("bch-31-17"), "bch-31-16"),
        (lambda: as_code("golay", termination="terminated"), "does not apply to a block code"),
        (lambda: CodeProblem("hamming", "101"), "has 7"),
        (lambda: CodeProblem("hamming", "0" * 7, steps=7), "Leave out steps"),
        (lambda: qvcompile.decode(CodeProblem("hamming", "0" * 7), window=2), "Windows do not"),
        (lambda: qvcompile.estimate(CodeProblem("hamming", "0" * 7), steps=9), "Leave out steps"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(QVCompileError, match=cause):
        build()


def test_a_matrix_may_list_truth_values():
    assert qvcompile.BlockCode([[True, False, True]]) == qvcompile.BlockCode(["101"])
