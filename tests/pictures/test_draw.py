"""The pictures show what was computed, and names stay text."""

import base64
import html.parser
import math

import numpy as np
import pytest
from commands import EXAMPLES, run
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import qvcompile
import qvcompile.estimates
from qvcompile.decoding.controls import log_chances
from qvcompile.files.formats.results import image

pytestmark = pytest.mark.filterwarnings("error:constrained_layout")

NOISY = qvcompile.CodeProblem("15,17", "1101001011")
NAMES = ["$x_1$", "<b>"]
NAMED = qvcompile.HMMProblem(
    qvcompile.HMM(
        states=NAMES,
        symbols=[r"$\frac$", "</table>"],
        start=[0.6, 0.4],
        transition=[[0.7, 0.3], [0.4, 0.6]],
        emission=[[0.9, 0.1], [0.2, 0.8]],
    ),
    [0, 1, None, 1],
)


@pytest.fixture(scope="module")
def simulated():
    compiled = qvcompile.compile(NOISY, iterations=3, effort=0)
    return qvcompile.simulate(compiled, shots=400, seed=1)


def line_named(axes, start):
    return next(line for line in axes.lines if line.get_label().startswith(start))


def texts(axes):
    return [text.get_text() for text in axes.texts]


@pytest.mark.parametrize("problem", [NOISY, NAMED], ids=["code", "hmm"])
def test_the_trellis_has_every_branch_and_viterbis_path(problem):
    (axes,) = qvcompile.draw(problem).axes
    times, rows = line_named(axes, "Best path").get_data()
    assert (tuple(rows), times[-1]) == (qvcompile.viterbi(problem).states, problem.steps)
    # The code's branches double until its 8 states are reached. The model has 3 steps of 4.
    assert len(axes.collections[0].get_segments()) == (2 + 4 + 8 + 16 + 16, 12)[problem is NAMED]


def test_the_heading_spells_the_word_the_message_and_costs_that_add_up():
    cells, best = texts(qvcompile.draw(NOISY).axes[0]), qvcompile.viterbi(NOISY)
    row = {name: cells[cells.index(name) + 1 :][:5] for name in ("Received", "Message", "Cost")}
    assert "".join(row["Received"]) == NOISY.received
    assert tuple(map(int, row["Message"])) == best.message
    assert sum(map(int, row["Cost"])) == best.cost > 0


def test_a_block_codes_branches_are_not_passed_off_as_its_message():
    checks = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
    problem = qvcompile.CodeProblem(qvcompile.BlockCode(parity_check=checks), "1011000")
    cells = texts(qvcompile.draw(problem).axes[0])
    message = "".join(cells[cells.index("Message") + 1 :][:4]) if "Message" in cells else None
    assert "Cost" in cells and message in (None, problem.label(qvcompile.viterbi(problem)))


def test_a_large_trellis_is_abridged_and_says_so():
    wspr = qvcompile.as_code("wspr")
    (axes,) = qvcompile.draw(qvcompile.CodeProblem(wspr, wspr.encode([1, 0, 1] * 10))).axes
    assert "first 48 steps" in axes.get_title() and "that the path visits" in axes.get_title()
    assert len(line_named(axes, "Best path").get_xdata()) == 49


def test_a_decode_that_missed_is_drawn_beside_the_best_path():
    missed = qvcompile.Decoding(NOISY, NOISY.path("00000"), "guided", "a test")
    (axes,) = qvcompile.draw(missed).axes
    assert not any(line_named(axes, "Decoded path").get_ydata())
    assert any(line_named(axes, "Best path").get_ydata())


def test_the_circuit_draws_a_loop_once_and_counts_it_each_time():
    (axes,) = qvcompile.draw(NAMED, "circuit", iterations=3).axes
    assert {"Reflection", "3 times"} <= set(texts(axes))
    links = [c for c in axes.collections if isinstance(c, LineCollection)][1:]
    for stage in ("Oracle", "Reflection"):
        entry = line_named(axes, stage)
        own = (c for c in links if to_hex(c.get_edgecolor()[0]) == to_hex(entry.get_color()))
        drawn = sum(len(collection.get_segments()) for collection in own)
        assert entry.get_label() == f"{stage}: {3 * drawn} two-qubit gates"


def test_the_layout_numbers_the_measured_qubits():
    compiled = qvcompile.compile_strategy(NOISY, "guided", "rainbow", effort=0)
    (axes,) = qvcompile.draw(compiled, "layout").axes
    drawn = {int(text.get_text()): text.xy for text in axes.texts}
    assert drawn == {bit: (q.col, -q.row) for bit, q in enumerate(compiled.measured_qubits)}


def test_the_shots_stand_beside_the_ideal_and_the_controls(simulated):
    (axes,) = qvcompile.draw(simulated, "shots").axes
    paths = [NOISY.path(tick.get_text()) for tick in axes.get_yticklabels()]
    assert len(paths) == 8 and any(map(simulated.is_best, paths))
    assert [bar.get_width() * 400 for bar in axes.patches] == pytest.approx(
        [simulated.counts[path] for path in paths]
    )
    for start, expected in {
        "Ideal": [simulated.probabilities[path] for path in paths],
        "Gate-free": [math.exp(log_chances(NOISY, path)["gate_free"]) for path in paths],
        "Coin": [1 / 32] * 2,
    }.items():
        assert list(line_named(axes, start).get_xdata()) == pytest.approx(expected)


@pytest.mark.parametrize("figure", ["trellis", "shots"])
def test_names_are_never_read_as_mathematics(figure):
    # Matplotlib notes each text in an SVG. It would fail on \frac, were that mathematics.
    svg = image(qvcompile.draw(NAMED, figure, strategy="guided"), "svg").decode()
    assert "<!-- $x_1$" in svg and "<b>" not in svg


def test_a_picture_goes_into_given_axes(tmp_path):
    figure = Figure(figsize=(9, 3))
    left, right = (panel.subplots() for panel in figure.subfigures(1, 2))
    assert qvcompile.draw(NOISY, path=tmp_path / "both.pdf", axes=right) is figure
    assert right.lines and not left.lines and figure.get_figwidth() == 9
    assert (tmp_path / "both.pdf").read_bytes().startswith(b"%PDF")


def test_mistakes_are_named(simulated):
    for message, subject, keywords in [
        ("Did you mean 'trellis'", NOISY, {"figure": "trelis"}),
        ("Did you mean 'device'", NOISY, {"devise": "willow"}),
        (r"\.png, \.svg or \.pdf", NOISY, {"path": "a.jpg"}),
        ("only to the figure 'shots'", NOISY, {"noise": True}),
        ("needs a strategy", NOISY, {"figure": "circuit", "sharpness": 2}),
        ("already compiled", simulated, {"figure": "layout", "device": "willow"}),
        ("Expected a problem", "paper.toml", {}),
    ]:
        with pytest.raises(qvcompile.QVCompileError, match=message):
            qvcompile.draw(subject, **keywords)


def test_the_command_draws_a_program_file_and_its_shots(simulated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qvcompile.export(simulated.compiled, "run.qvc")
    (tmp_path / "shots.txt").write_text("01101\n" * 7)
    run("draw", "run.qvc", "--figure", "shots", "--shots-file", "shots.txt", "-o", "shots.svg")
    assert "7 shots from" in (tmp_path / "shots.svg").read_text()
    run("draw", "run.qvc", "--figure", "circuit", "-o", "circuit.png")
    assert (tmp_path / "circuit.png").read_bytes().startswith(b"\x89PNG")
    assert "-o" in run("draw", EXAMPLES / "paper.toml", status=2).stderr


class Page(html.parser.HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.text, self.pictures = "", []
        self.feed(source)

    def handle_data(self, data):
        self.text += data

    def handle_starttag(self, tag, attributes):
        if tag == "img":
            self.pictures.append(base64.b64decode(dict(attributes)["src"].split(",")[1]))


def test_results_show_themselves_in_jupyter(simulated):
    found = qvcompile.decode(NAMED, seed=0)
    for value, fact in [
        (NOISY, "Paths32"),
        (simulated.compiled, f"Two-qubit gates{simulated.compiled.counts.two_qubit_gates}"),
        (simulated, "Shots400"),
        (found, NAMED.label(found.path)),
    ]:
        page = Page(value._repr_html_())
        assert fact in page.text and [p[:4] for p in page.pictures] == [b"\x89PNG"]
    hopeless = Page(qvcompile.CodeProblem("wspr", "110" * 54)._repr_html_())
    assert "81" in hopeless.text and not hopeless.pictures


def test_a_clifford_t_circuit_is_titled_by_its_t_gates():
    compiled = qvcompile.compile_strategy(NOISY, "guided", gateset="clifford-t")
    title = qvcompile.draw(compiled, "circuit").axes[0].get_title()
    assert f"{compiled.counts.t_gates} T gates" in title


def test_no_repr_floods_the_screen():
    long = qvcompile.CodeProblem("5,7", llr=np.random.default_rng(0).normal(size=2000))
    found = qvcompile.decode(long, "classical")
    compiled = qvcompile.compile(NAMED, "willow", omega=np.linspace(0.1, 1, 3), effort=0)
    row = qvcompile.estimate(NOISY, levels="logical").rows[0]
    report = qvcompile.estimates.Report([{**row, "steps": n} for n in range(5, 45)])
    values = [long, long.lattice, found, found.path, report, compiled.target.rates]
    values += [compiled.target, compiled.source, compiled.lowered, compiled.readout]
    values += compiled.lowered.program.body
    assert [type(value) for value in values if len(repr(value)) > 2000] == []
    assert "strategy='classical'" in repr(found) and len(str(report)) > 2000


def test_lines_that_overlap_in_a_cost_plot_all_show():
    report = qvcompile.estimate_family("code", [8, 16], [4, 16], 2, levels="logical")
    axes = report.figure("steps").axes[0]
    below, above = axes.lines
    assert below.get_ydata() == pytest.approx(above.get_ydata(), rel=0.01)
    assert to_hex(below.get_color()) != to_hex(above.get_color()) and above.is_dashed()
    assert axes.collections[0].get_sizes() > axes.collections[1].get_sizes()
