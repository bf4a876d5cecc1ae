import csv
import html.parser
import io
import itertools
import json
import re

import matplotlib.text
import pytest

import qvcompile
from qvcompile.estimates import Report
from qvcompile.estimates.report.magnitudes import number_text, plain, time_text

NAME = '=<img src=x onerror="f()"> $\\input{a}_|[b]%&\n\x1b[2J'


@pytest.fixture(scope="module")
def sweep():
    levels = ["logical", "physical"]
    return qvcompile.estimate_family("code", [4, 100, 10_000], [4, 2**30], [2, 16], levels=levels)


@pytest.fixture(scope="module")
def named():
    problem = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [6, 7]), "110100")
    rows = [qvcompile.estimate(problem, "willow", name=name).rows[0] for name in (NAME, "plain")]
    return Report(rows)


class Tags(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("format", ["text", "json", "csv", "markdown", "latex"])
def test_huge_numbers_survive_every_format(sweep, format):
    text = sweep.render(format)
    assert re.search(r"e\+?602\d|10\^\{602\d\}", text)
    assert not re.search(r"\b(inf|infinity|nan)\b", text, re.IGNORECASE)


def test_json_and_csv_hold_the_rows(sweep):
    assert json.loads(sweep.render("json"))["rows"] == sweep.rows
    lines = list(csv.DictReader(io.StringIO(sweep.render("csv"))))
    toffolis = [str(row["run"]["logical"]["toffoli"]) for row in sweep.rows]
    assert [line["run.logical.toffoli"] for line in lines] == toffolis


def test_the_terminal_tables_fit_80_columns(sweep):
    for per in ("iteration", "run", "decode"):
        assert max(map(len, sweep.render(per=per).splitlines())) <= 80


def test_the_page_opens_with_the_verdict_and_fetches_nothing(sweep):
    page = Tags(sweep.render("html"))
    order = [
        "Verdict",
        "frame's length",
        "states",
        "fanout",
        "component",
        "Assumptions",
        "qualtran",
    ]
    assert re.search(".*".join(order), page.text, re.DOTALL)
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 4 and all(source.startswith("data:image/svg") for source in sources)
    assert not {"script", "link", "a"} & {tag for tag, _ in page.tags}


def test_growth_is_fitted_and_the_claims_are_judged():
    sizes = ([256, 1024], [2**10, 2**14], [4, 16])
    report = qvcompile.estimate_family("hmm", *sizes, levels="logical", phasing="phase-gradient")
    document = json.loads(report.render("json"))
    fits = {fit["variable"]: fit for fit in document["growth"] if fit["quantity"] == "Toffolis"}
    assert [fit["exponent"] for fit in fits.values()] == pytest.approx([1, 1, 1], abs=0.1)
    assert [fit["paper_exponent"] for fit in fits.values()] == [1, 1, 2]
    assert {claim["exceeded_by"] for claim in document["claims"]} == {"log |Q|", "|Q|·F"}


def test_our_construction_meets_both_claims_for_codes(sweep):
    claims = json.loads(sweep.render("json"))["claims"]
    assert all(claim["holds"] == (claim["lowering"] == "optimized") for claim in claims)


def test_the_verdict_says_who_wins_and_what_cannot_run(sweep):
    assert (
        sweep.verdict[0].startswith("The best classical decoder (") and "tree" in sweep.verdict[0]
    )
    assert any("No surface-code configuration" in sentence for sentence in sweep.verdict)
    assert any("never cross" in sentence for sentence in sweep.verdict)


def test_names_stay_text(named):
    shown = NAME.replace("\n", " ").replace("\x1b", " ")
    page = Tags(named._repr_html_())
    assert shown in page.text and all("onerror" not in attributes for _, attributes in page.tags)
    assert "\x1b" not in named.render()
    assert next(csv.DictReader(io.StringIO(named.render("csv"))))["name"] == f"'{shown}"
    assert r"\$\textbackslash{}input\{a\}\_\textbar{}{[}b{]}\%\&" in named.render("latex")
    assert r'\<img src=x onerror="f()"\> \$\\input{a}\_\|\[b\]' in named.render("markdown")


def test_figures_are_saved_by_their_ending(tmp_path):
    problem = qvcompile.CodeProblem(qvcompile.ConvolutionalCode(3, [6, 7]), "110100")
    report = qvcompile.estimate(problem, "rainbow")
    assert report.figures == ["components", "layout"]
    for ending, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        report.save(tmp_path / f"layout.{ending}", figure="layout")
        assert (tmp_path / f"layout.{ending}").read_bytes().startswith(start)
    with pytest.raises(qvcompile.QVCompileError, match="several values of steps"):
        report.save(tmp_path / "steps.png", figure="steps")
    with pytest.raises(qvcompile.QVCompileError, match="Cannot tell the format"):
        report.save(tmp_path / "report.docx")


def test_numbers_are_spelt_briefly():
    assert plain(16**5000) == "3.98027684034e+6020"
    spelt = map(number_text, (0, 999_999, 9_996_000, 0.6736, 1234.5, 2e-7, plain(16**5000)))
    assert list(spelt) == ["0", "999,999", "1.00e7", "0.674", "1,230", "2.00e-7", "3.98e6020"]
    assert list(map(time_text, (2.2e-8, 0.5, 5400, "3.15576e+400"))) == [
        "22 ns",
        "500 ms",
        "1.5 h",
        "1.00e393 yr",
    ]


def test_no_time_is_tabulated_without_the_physical_level():
    printed = qvcompile.estimate_family("code", [4, 5], 4, 2, levels=["logical"]).render()
    assert "One decode (modelled)" in printed and "best classical decoder" in printed
    assert "fault-tolerant" not in printed and " time" not in printed


def test_sampling_is_tabulated_by_run_since_it_has_no_iteration():
    report = qvcompile.estimate_family("code", [4, 5], 4, 2, levels="logical", strategy="sampling")
    printed = report.render(per="iteration")
    assert "Logical, per run" in printed and "exponents of one run's cost" in printed


def test_the_titles_of_three_panels_stay_apart(sweep):
    figure = sweep.figure("steps")
    figure.draw_without_rendering()
    titles = [
        text.get_window_extent()
        for axes in figure.axes
        for text in axes.findobj(matplotlib.text.Text)
        if text.get_text() == axes.get_title("left")
    ]
    assert len(titles) == 3 and titles[-1].x1 <= figure.bbox.x1
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(titles))
