"""Objects from hmmlearn, komm, CommPy, MATLAB and networkx, against those tools themselves."""

import io

import networkx as nx
import numpy as np
import pytest
import scipy.io

from qvcompile import CodeProblem, HMMProblem, QVCompileError, TableCode, as_code, viterbi

KOMM_CODES = {
    "feedforward": lambda komm: komm.ConvolutionalCode([[0o13, 0o17]]),
    "rate 2/3": lambda komm: komm.ConvolutionalCode([[0o31, 0o27, 0], [0, 0o12, 0o15]]),
    "recursive": lambda komm: komm.ConvolutionalCode([[0o23, 0o35]], [0o23]),
    "recursive 2/3": lambda komm: komm.ConvolutionalCode([[13, 0, 11], [0, 7, 5]], [13, 7]),
    "low rate": lambda komm: komm.LowRateConvolutionalCode([0o13, 0o15, 0o17]),
    "high rate": lambda komm: komm.HighRateConvolutionalCode([0o17, 0o15, 0o13]),
}


@pytest.mark.parametrize("mode", ["direct-truncation", "zero-termination", "tail-biting"])
@pytest.mark.parametrize("name", KOMM_CODES)
def test_komm_codes(name, mode):
    komm = pytest.importorskip("komm")
    rng = np.random.default_rng(0)
    theirs = komm.TerminatedConvolutionalCode(KOMM_CODES[name](komm), 4, mode)
    if mode == "zero-termination" and name in ("recursive 2/3", "high rate"):
        with pytest.raises(QVCompileError, match="Several tails"):
            as_code(theirs)
        return
    ours = as_code(theirs)
    for message in rng.integers(0, 2, (8, theirs.dimension)):
        assert list(ours.encode(message)) == theirs.encode(message).tolist()
    llr = rng.normal(size=theirs.length)
    best = ((theirs.codewords() != (llr < 0)) @ np.abs(llr)).min()
    assert viterbi(CodeProblem(theirs, llr=llr)).cost == pytest.approx(best)


def test_komm_puncturing_machines_and_decoder():
    komm = pytest.importorskip("komm")
    rng = np.random.default_rng(1)
    plain = KOMM_CODES["rate 2/3"](komm)
    message = rng.integers(0, 2, 20)
    for form in (plain, plain.finite_state_machine()):
        assert list(as_code(form).encode(message)) == plain.encode(message).tolist()
    block = komm.TerminatedConvolutionalCode(
        KOMM_CODES["feedforward"](komm), 9, puncturing_matrix=[[1, 1, 0], [1, 0, 1]]
    )
    llr = rng.normal(size=block.length)
    expected = komm.ViterbiDecoder(block, input_type="soft").decode(llr)
    assert list(viterbi(CodeProblem(block, llr=llr)).message) == expected.tolist()
    with pytest.raises(QVCompileError, match="not a convolutional or block code"):
        as_code(komm.BinarySymmetricChannel(0.1))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("memory", "generators", "options"),
    [
        ([3], [[0o13, 0o17]], {}),
        ([3], [[0o13, 0o17]], {"polynomial_format": "Matlab"}),
        ([3], [[0o13, 0o15, 0o17, 0o11]], {}),
        ([2, 1], [[5, 7, 0], [0, 2, 3]], {}),
        ([3], [[0o13, 0o15]], {"feedback": np.array([[0o13]]), "code_type": "rsc"}),
    ],
)
def test_commpy_trellises(memory, generators, options):
    convcode = pytest.importorskip("commpy.channelcoding.convcode")
    trellis = convcode.Trellis(np.array(memory), np.array(generators), **options)
    message = np.random.default_rng(2).integers(0, 2, 24)
    word = convcode.conv_encode(message, trellis, termination="cont")
    assert list(as_code(trellis).encode(message)) == word.tolist()
    word[3] ^= 1
    assert list(viterbi(CodeProblem(trellis, word)).message) == message.tolist()


@pytest.mark.parametrize("kind", ["Categorical", "Gaussian", "GMM", "Poisson", "Multinomial"])
def test_hmmlearn_models(kind):
    hmm = pytest.importorskip("hmmlearn.hmm")
    rng = np.random.default_rng(3)
    model = getattr(hmm, f"{kind}HMM")(3)
    model.startprob_, model.transmat_ = rng.dirichlet([1] * 3), rng.dirichlet([1] * 3, 3)
    emissions = {
        "Categorical": {"emissionprob_": rng.dirichlet([1] * 4, 3)},
        "Multinomial": {"emissionprob_": rng.dirichlet([1] * 4, 3), "n_trials": 5},
        "Gaussian": {"means_": rng.normal(size=(3, 2)), "covars_": rng.random((3, 2)) / 9},
        "GMM": {
            "weights_": np.ones((3, 1)),
            "means_": rng.normal(size=(3, 1, 1)),
            "covars_": rng.random((3, 1, 1)),
        },
        "Poisson": {"lambdas_": rng.random((3, 1)) * 9},
    }
    for name, value in emissions[kind].items():
        setattr(model, name, value)
    samples, _ = model.sample(40, random_state=4)
    samples = samples.reshape(40, -1)
    log_probability, states = model.decode(samples)
    path = viterbi(HMMProblem(model, samples))
    assert (list(path.states), path.cost) == (states.tolist(), pytest.approx(-log_probability))
    with pytest.raises(QVCompileError):
        HMMProblem(model, np.zeros((5, 7)))
    with pytest.raises(QVCompileError, match="Fit it first"):
        HMMProblem(type(model)(3), samples)


STRUCT = {
    "numInputSymbols": 2.0,
    "numOutputSymbols": 32.0,
    "numStates": 4.0,
    "nextStates": np.array([[0, 2], [0, 2], [1, 3], [1, 3]], float),
    "outputs": np.array([[0, 17], [17, 0], [7, 10], [10, 7]], float),
}


@pytest.mark.parametrize(
    "options", [{}, {"squeeze_me": True}, {"struct_as_record": False}, {"simplify_cells": True}]
)
def test_matlab_structs_as_scipy_reads_them(options):
    stream = io.BytesIO()
    scipy.io.savemat(stream, {"t": STRUCT, "snr": 3})
    variables = scipy.io.loadmat(stream, **options)
    for form in (STRUCT, variables, variables["t"]):
        assert as_code(form).encode("10") == (0, 1, 1, 1, 1, 0, 0, 1, 1, 1)


def test_a_struct_must_agree_with_itself():
    with pytest.raises(QVCompileError, match="numStates"):
        as_code(STRUCT | {"numStates": 8})
    with pytest.raises(QVCompileError, match="several"):
        as_code({"a": STRUCT, "b": STRUCT})


def test_graphs_with_parallel_edges():
    graph = nx.MultiDiGraph()
    graph.add_edge("rest", "busy", input=1, output="011")
    graph.add_edge("rest", "rest", input=0, output="000")
    graph.add_edge("busy", "rest", input="0", output=1)
    graph.add_edge("busy", "rest", input=[1], output=(0, 1, 0))
    assert as_code(graph) == TableCode([[0, 1], [0, 0]], [[0, 3], [1, 2]], num_outputs=3)
    assert as_code(graph, termination="terminated").encode("1") == (0, 1, 1, 0, 0, 1)
    graph.remove_edge("rest", "rest")
    with pytest.raises(QVCompileError, match="Node 'rest'"):
        as_code(graph)
