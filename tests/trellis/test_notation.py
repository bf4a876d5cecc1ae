"""Generators as other tools and books write them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qvcompile import ConvolutionalCode, QVCompileError, as_code
from qvcompile.errors import QVCompileWarning

quick = settings(derandomize=True, deadline=None, max_examples=150)


@pytest.mark.parametrize(
    ("generators", "notation"),
    [
        (["133", "171"], None),
        ([133, 171], None),
        ("(133, 171)", None),
        ("[133 171]", "MATLAB"),
        (["0o133", "0b1111001"], None),
        (["155", "117"], "komm"),
        ([109, 79], "GNU Radio"),
        (["0x6d", "0x4f"], "gnuradio"),
        (["554", "744"], "left-aligned"),
        (["1+D^2+D^3+D^5+D^6", "1 + D + D^2 + D^3 + D^6"], None),
        ("x^6+x^5+x^3+x^2+1, 1+x+x²+x³+x⁶", "polynomial"),
        ("{'1 + x + x^3 + x^4 + x^6', '1 + x^3 + x^4 + x^5 + x^6'}", "matlab"),
        ("1011011 1111001", "binary"),
        ([1011011, 1111001], "binary"),
        ("[1 0 1 1 0 1 1; 1 1 1 1 0 0 1]", "binary"),
        (["1+z^-2+z^-3+z^-5+z^-6", "1+D+D**2+D3+D^{6}"], "polynomial"),
    ],
)
def test_spellings_of_one_code(generators, notation):
    for length in (7, None):
        code = ConvolutionalCode(length, generators, notation=notation)
        assert (code.constraint_length, code.generators) == ((7,), (("133", "171"),))


def test_rows_feedback_and_inversion():
    rate_two_thirds = ConvolutionalCode([5, 4], [[23, 35, 0], [0, 5, 13]])
    assert ConvolutionalCode(None, "[23 35 0; 0 5 13]") == rate_two_thirds
    assert ConvolutionalCode(None, [[31, 27, 0], [0, 12, 15]], notation="komm") == rate_two_thirds
    recursive = ConvolutionalCode(4, [13, 15], feedback=13)
    assert ConvolutionalCode(None, "1, (1+D+D^3)/(1+D^2+D^3)") == recursive
    assert ConvolutionalCode(None, ["1+D^2+D^3", "1+D+D^3"], feedback="1+D^2+D^3") == recursive
    inverted = ConvolutionalCode(7, [171, 133], invert=[False, True])
    assert ConvolutionalCode(7, [79, -109], notation="gnuradio") == inverted


@quick
@given(
    st.lists(st.lists(st.booleans(), min_size=8, max_size=8).filter(any), min_size=1, max_size=3)
)
def test_every_notation_gives_the_impulse_response(responses):
    bits = ["".join("01"[tap] for tap in taps) for taps in responses]
    spelt = {
        "matlab": [f"{int(taps, 2):o}" for taps in bits],
        "komm": [f"{int(taps[::-1], 2):o}" for taps in bits],
        "gnuradio": [int(taps[::-1], 2) for taps in bits],
        "left-aligned": [f"{int(taps + '0', 2):03o}" for taps in bits],
        "binary": bits,
        "polynomial": ["+".join(f"D^{i}" for i in range(8) if taps[i]) for taps in responses],
    }
    expected = tuple(int(tap) for step in zip(*responses, strict=True) for tap in step)
    for notation, generators in spelt.items():
        assert ConvolutionalCode(8, generators, notation=notation).encode("10000000") == expected


@quick
@given(
    st.text("01789DXZo^+-*/(),;[] ²", max_size=20),
    st.sampled_from([None, "komm", "gnuradio", "left-aligned", "polynomial", "binary", "matlab"]),
)
@pytest.mark.filterwarnings("ignore::qvcompile.errors.QVCompileWarning")
def test_any_text_is_a_code_or_is_refused(generators, notation):
    try:
        code = ConvolutionalCode(None, generators, notation=notation)
    except QVCompileError:
        return
    assert all(any(row) for row in code.generator_taps)


@pytest.mark.parametrize(
    ("generators", "cause"),
    [
        (["1+D+", "1"], "the term ''"),
        (["1+D+D", "1"], "the term 'd'"),
        (["1+D^99999999", "1"], "limit"),
        (["1/(1+D)", "1/(1+D^2)"], "common denominator"),
        ([[5, 7], [5]], "lengths"),
        ([0, 0], "never sent"),
        ([], "one entry per output"),
    ],
)
def test_refusals(generators, cause):
    with pytest.raises(QVCompileError, match=cause):
        ConvolutionalCode(None, generators)


@pytest.mark.parametrize(
    ("generators", "kept", "other", "meant"),
    [
        ("1101,1111", ("1101", "1111"), "binary", ("15", "17")),
        ("0x4f 0x6d", ("117", "155"), "gnuradio", ("171", "133")),
        ("x^3+x^2+1, x^3+x^2+x+1", ("13", "17"), "matlab", ("15", "17")),
    ],
)
def test_a_second_reading_is_named(generators, kept, other, meant):
    with pytest.warns(QVCompileWarning, match=f"If they are .*, give --notation {other}"):
        assert as_code(generators).generators == (kept,)
    assert as_code(generators, notation=other).generators == (meant,)


@pytest.mark.filterwarnings("error::qvcompile.errors.QVCompileWarning")
def test_only_one_reading_draws_no_warning():
    for length, generators in [(7, "111,100"), (3, "0x5,0x7"), (3, "1+x^2,1+x+x^2"), (2, "1,1+D")]:
        assert ConvolutionalCode(length, generators).constraint_length == (length,)


@pytest.mark.parametrize(
    ("length", "generators", "cause"),
    [
        (None, "1101,111", "differ in length"),
        (5, "1101,1111", "4 bits"),
        (2, "12,11", "not binary"),
    ],
)
def test_binary_generators_need_all_their_bits(length, generators, cause):
    with pytest.raises(QVCompileError, match=cause):
        ConvolutionalCode(length, generators, notation="binary")
