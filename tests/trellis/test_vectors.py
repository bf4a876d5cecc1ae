"""Published codewords, presets and HMMs, and the mistakes that users make with them."""

import heapq
import math

import numpy as np
import pytest
import vectors

import qvcompile
from qvcompile import HMM, CodeProblem, ConvolutionalCode, HMMProblem, TableCode, as_code, viterbi
from qvcompile.files.problems.problem_dict import problem_from_dict
from qvcompile.trellis.codes.table_code import to_octal

CODE_KEYS = ("constraint_length", "generators", "feedback", "termination", "puncture", "invert")


def text(bits):
    return "".join(map(str, bits))


def code_table(entry):
    return {key: entry[key] for key in CODE_KEYS if key in entry}


def test_every_code_encodes_and_decodes():
    for entry in vectors.load("codes.json"):
        assert (
            text(ConvolutionalCode(**code_table(entry)).encode(entry["message"]))
            == entry["codeword"]
        )
        words = {"codeword": "received", "received": "received", "received_soft": "llr"}
        for source, key in words.items():
            if source in entry:
                path = viterbi(problem_from_dict({"code": code_table(entry), key: entry[source]}))
                assert (text(path.message), path.ties) == (entry["message"], 0), entry["name"]


def test_matlab_tables_match_the_polynomials():
    entries = [entry for entry in vectors.load("codes.json") if "next_states" in entry]
    assert entries
    for entry in entries:
        code = ConvolutionalCode(**code_table(entry))
        following, outputs = code.advance(*np.indices((code.num_states, 2)))
        assert following.tolist() == entry["next_states"]
        assert to_octal(outputs).tolist() == entry["outputs"]
        table = TableCode(entry["next_states"], entry["outputs"], termination=entry["termination"])
        assert text(table.encode(entry["message"])) == entry["codeword"]
        assert text(viterbi(CodeProblem(table, entry["codeword"])).message) == entry["message"]


def test_commpy_tables_give_the_published_codeword():
    (entry,) = [entry for entry in vectors.load("codes.json") if "commpy_output_table" in entry]
    table = TableCode(entry["commpy_next_state_table"], entry["commpy_output_table"])
    assert text(table.encode(entry["message"])) == entry["codeword"]


def free_distance(code):
    """Dijkstra's search for the lightest detour from state 0, from any phase of the puncturing."""
    n, period = code.num_outputs, len(code.puncture)
    following, outputs = (t.tolist() for t in code.advance(*np.indices((code.num_states, 2))))

    def step(weight, state, phase, bit):
        sent = format(outputs[state][bit], f"0{n}b")
        weight += sum(b == "1" and code.puncture[(phase + i) % period] for i, b in enumerate(sent))
        return weight, following[state][bit], (phase + n) % period

    queue, seen = sorted(step(0, 0, phase % period, 1) for phase in range(0, n * period, n)), set()
    while (node := heapq.heappop(queue))[1]:
        if node[1:] not in seen:
            seen.add(node[1:])
            for bit in (0, 1):
                heapq.heappush(queue, step(*node, bit))
    return node[0]


def test_every_preset_has_its_parameters_and_free_distance():
    for entry in vectors.load("presets.json"):
        code = as_code(entry["name"])
        assert code == ConvolutionalCode(**code_table(entry)), entry["name"]
        assert free_distance(code) == entry["d_free"], entry["name"]
        assert not code.is_catastrophic
        if "as_printed" in entry:
            assert ConvolutionalCode(None, entry["as_printed"], notation="komm") == code


def test_every_hmm_decodes():
    for entry in vectors.load("hmms.json"):
        model = {
            key: entry[key] for key in ("states", "symbols", "start", "transition", "emission")
        }
        problem = problem_from_dict({"hmm": model, "observations": entry["observations"]})
        path = viterbi(problem)
        assert problem.label(path).split() == entry["path"]
        assert path.cost == pytest.approx(-entry["log_probability"], rel=1e-12)
        assert path.ties == 0


@pytest.mark.parametrize(
    ("code", "message", "codeword"),
    [
        pytest.param(ConvolutionalCode(4, [13, 17]), "1000", "11011111", id="bit order"),
        pytest.param(ConvolutionalCode(7, [133, 171]), "1000000", "11011111001011", id="octal"),
        pytest.param(as_code("ccsds"), "0000", "01010101", id="inversion of zeros"),
        pytest.param(as_code("ccsds"), "1000", "10111010", id="inversion"),
        pytest.param(
            ConvolutionalCode(3, [5, 7], puncture=[[1, 0, 1], [1, 1, 0]]),
            "101100",
            "11101001",
            id="puncturing matrix",
        ),
        pytest.param(
            TableCode([[0, 2], [0, 2], [1, 3], [1, 3]], [[0, 17], [17, 0], [7, 10], [10, 7]]),
            "10",
            "11110111",
            id="octal outputs",
        ),
    ],
)
def test_encoding_mistakes(code, message, codeword):
    assert text(code.encode(message)) == codeword


def test_gnu_radio_notation():
    assert ConvolutionalCode(7, [109, 79], notation="gnuradio") == ConvolutionalCode(7, [133, 171])
    with pytest.raises(qvcompile.QVCompileError, match="gnuradio"):
        ConvolutionalCode(7, [109, 79])


def test_llr_sign():
    problem = CodeProblem("7,5", llr=[-0.7, -0.5, -0.8, -0.6, -1.1, 0.4, 0.9, 0.8])
    assert text(viterbi(problem).message) == "1000"


def test_block_shorter_than_a_traceback():
    assert text(viterbi(CodeProblem("171,133", "1110110001110111")).message) == "10011101"


def test_row_that_does_not_sum_to_one():
    with pytest.raises(qvcompile.QVCompileError, match=r"row 0 sums to 0\.99,"):
        HMM([1, 0], [[0.5, 0.49], [0, 1]], [[1], [1]])


def test_symbols_given_as_indices():
    transition = [[0.5, 0.2, 0.3], [0.3, 0.5, 0.2], [0.2, 0.3, 0.5]]
    hmm = HMM([0.2, 0.4, 0.4], transition, [[0.5, 0.5], [0.4, 0.6], [0.7, 0.3]])
    path = viterbi(HMMProblem(hmm, [1, 1, 0]))
    assert path.states == (1, 1, 1)
    assert math.exp(-path.cost) == pytest.approx(0.0144)
