"""A labelled table is put into the model's order, or its label is named."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from data_files import MODEL, ONLY_SET_ASIDE, load_data, saved, short, workbook

from qvcompile import HMM, HMMProblem, QVCompileError
from qvcompile.errors import QVCompileWarning

pytestmark = ONLY_SET_ASIDE

MOVES = [0.75, 0.25, 0.35, 0.65]
REVERSED = pd.DataFrame([[0.65, 0.35], [0.25, 0.75]], ["Rain", "Sun"], ["Rain", "Sun"])


@pytest.fixture
def model(tmp_path):
    return lambda *given, **keys: load_data(tmp_path, *given, **keys)[0].hmm


@pytest.mark.parametrize(
    ("key", "contents"),
    [
        ("transition", ",to Rain,to Sun\nfrom Rain,0.65,0.35\nfrom Sun,0.25,0.75"),
        ("transition", "P(rain),P(sun)\n0.65,0.35\n0.25,0.75"),
        ("transition", "state,Rain [%],Sun [%]\nRain,65%,35%\nSun,25%,75%"),
        ("transition", "Rain,Sun\nprob,prob\n0.65,0.35\n0.25,0.75"),
        ("transition", "state,Rain,Sun\nunit,[-],[-]\nRain,0.65,0.35\nSun,0.25,0.75"),
        ("transition", ",to,to\n,Rain,Sun\nRain,0.65,0.35\nSun,0.25,0.75"),
        ("transition", "Rain,Sun,note\n0.65,0.35\n0.25,0.75"),
        ("transition", "Weather,2024-05-01\n0.75,0.25\n0.35,0.65"),
        ("transition", "Rain,Sun,note\n0.65,0.35,wet\n0.25,0.75,dry"),
        ("transition", "# Rain Sun\n0.65 0.35\n0.25 0.75"),
        ("transition", "# transition matrix\n0.75 0.25\n0.35 0.65"),
        ("transition", ",1,0\n1,0.65,0.35\n0,0.25,0.75"),
        ("transition", '"","V1","V2"\n"2",0.35,0.65\n"1",0.75,0.25'),
        ("transition", "     [,1] [,2]\nRain 0.65 0.35\nSun  0.25 0.75"),
        ("transition", "     Rain  Sun\n[1,] 0.65 0.35\n[2,] 0.25 0.75"),
        ("transition", "T =\n\n    0.7500    0.2500\n    0.3500    0.6500"),
        ("transition", str(REVERSED.rename_axis("state"))),
        ("transition", saved(REVERSED.to_excel)),
        (
            "transition",
            saved(lambda s: scipy.sparse.save_npz(s, scipy.sparse.csr_array(MODEL["transition"]))),
        ),
        ("log_transition", np.log(REVERSED).to_csv()),
        ("emission", "Var1,Var2,Var3\n0.5,0.4,0.1\n0.05,0.15,0.8"),
        ("emission", "id,p_coat,p_hat,p_no_hat\nRAIN,0.8,0.05,0.15\nSUN,0.1,0.5,0.4"),
        ("start", " Rain  Sun \n  0.3  0.7 "),
        ("start", str(pd.Series({"Rain": 0.3, "Sun": 0.7}))),
        ("start", workbook(["Rain", 0.3], ["Sun", 0.7])),
        ("log_start", np.log(pd.Series({"Rain": 0.3, "Sun": 0.7})).to_csv()),
    ],
    ids=short,
)
def test_labels_are_matched(model, key, contents):
    hmm = model(key, contents, **({key[4:]: None} if key.startswith("log_") else {}))
    assert hmm.probability == pytest.approx(MOVES)
    assert hmm.start == pytest.approx(MODEL["start"])
    assert hmm.emission.tolist() == MODEL["emission"]


@pytest.mark.parametrize(
    ("contents", "doubt"),
    [
        (",Rainy,Sunny\nRainy,0.65,0.35\nSunny,0.25,0.75", "'Sunny' was read as 'Sun'"),
        ("R,S\n0.65,0.35\n0.25,0.75", "'S' was read as 'Sun'"),
        ("0,1\n0.75,0.25\n0.35,0.65", "line 1 .* as a heading"),
    ],
)
def test_a_near_match_draws_a_warning(model, contents, doubt):
    with pytest.warns(QVCompileWarning, match=doubt):
        assert model("transition", contents).probability.tolist() == MOVES


def test_what_only_looks_like_a_heading(model):
    assert model("transition", "0,1\n0.35,0.65").probability.tolist() == [1, 0.35, 0.65]
    with pytest.warns(QVCompileWarning, match="'My model' was taken for a title"):
        hmm = model("transition", "My model\n0.75 0.25\n0.35 0.65", "data.txt")
    assert hmm.probability.tolist() == MOVES
    with pytest.warns(QVCompileWarning, match="no name for 'Rain'"):
        assert model("start", "Rain,0.3\nSun,0.7", states=None).start.tolist() == [0.3, 0.7]


@pytest.mark.parametrize(
    ("key", "contents", "label"),
    [
        ("transition", ",Wet,Dry\nWet,0.65,0.35\nDry,0.25,0.75", "'Wet'"),
        ("transition", "Wet,Dry\n[-],[-]\n0.65,0.35\n0.25,0.75", "'Wet'"),
        ("transition", "Sun,0.65,0.35\nSun,0.25,0.75", "twice"),
        ("emission", "coat,cap,no hat\n0.1,0.5,0.4\n0.8,0.05,0.15", "'cap'"),
        ("start", "Fog,0.3\nSun,0.7", "'Fog'"),
        ("likelihoods", "Wet,Dry\n1,2", "'Wet'"),
    ],
    ids=short,
)
def test_a_stray_label_is_named(model, key, contents, label):
    with pytest.raises(QVCompileError, match=label):
        model(key, contents)


def test_labels_order_a_model_whose_transitions_name_its_states(model):
    moves = {"Sun": {"Sun": 0.75, "Rain": 0.25}, "Rain": {"Sun": 0.35, "Rain": 0.65}}
    hmm = model("start", "Rain,0.3\nSun,0.7", states=None, transition=moves)
    assert hmm.start.tolist() == MODEL["start"]


def test_histories_label_a_model_of_higher_order(model):
    rows = np.random.default_rng(0).dirichlet([1, 1], 4)
    table = pd.DataFrame(rows, ["a a", "a>b", "ba", "b-b"], ["a", "b"]).iloc[[2, 0, 3, 1], ::-1]
    keys = {"states": ["a", "b"], "start": [0.1, 0.2, 0.3, 0.4], "order": 2}
    expected = HMM(transition=rows, **keys).probability
    assert HMM(transition=table, **keys).probability == pytest.approx(expected)
    assert model("transition", table.to_csv(), **keys).probability == pytest.approx(expected)


def test_pandas_tables_follow_their_labels_too():
    hmm = HMM(MODEL["start"], REVERSED.set_axis([1, 0]).set_axis([1, 0], axis=1), states="Sun Rain")
    assert hmm.probability.tolist() == MOVES
    scored = HMMProblem(hmm, log_likelihoods=pd.DataFrame({"in rain": [-1.0], "in sun": [-2.0]}))
    assert scored.log_likelihoods.tolist() == [[-2, -1]]
    with pytest.raises(QVCompileError, match="'Wet'"):
        HMMProblem(hmm, likelihoods=pd.DataFrame({"Wet": [1.0], "Dry": [2.0]}))


@pytest.mark.parametrize("spell", [str.upper, "P({})".format], ids=["case", "stem"])
@pytest.mark.parametrize("form", [lambda table: table, lambda table: table.T.to_dict()])
def test_every_table_matches_labels_alike(spell, form):
    emission = pd.DataFrame(MODEL["emission"], MODEL["states"], MODEL["symbols"]).iloc[::-1, ::-1]
    start = pd.Series({"Rain": 0.3, "Sun": 0.7}).rename(spell)
    moves, emission = (own.rename(index=spell, columns=spell) for own in (REVERSED, emission))
    names = {"states": MODEL["states"], "symbols": MODEL["symbols"]}
    hmm = HMM(form(start), form(moves), form(emission), end={"RAIN": 1}, **names)
    assert hmm.probability.tolist() == MOVES
    assert (hmm.start.tolist(), hmm.end.tolist()) == (MODEL["start"], [0, 1])
    assert hmm.emission.tolist() == MODEL["emission"]
    with pytest.raises(QVCompileError, match="'Fog'"):
        HMM(start, REVERSED.rename(index={"Sun": "Fog", "Rain": "RAIN"}), **names)
