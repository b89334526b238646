"""The HTML page that `ampt verify` and `ampt experiment` write."""

import pandas as pd
import pytest

from ampt._base.errors import AmptError
from ampt._tools.report import Report
from support.gridded import save, weather

AWKWARD_NAMES = ['<b>"bold"</b> & {{ 7 * 7 }}', r"_试验 $\frac{ and $5"]


def page_with(name, path):
    report = Report(name)
    report.section(name)
    report.text(name, warning=True)
    report.table([name, "score"], [[name, 0.5], ["none", None], ["nan", float("nan")]], name)
    with report.figure(name, columns=2) as (left, right):
        left.plot([1, 2], [0.001, 1], **report.style(name))
        left.set(title=name, yscale="log")
        right.plot([1, 2], [1, 2], **report.style(name))
        right.axhline(1)
    report.write(path)
    return path


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_names_stay_text_in_the_page_and_its_figures(name, tmp_path, read_page):
    page = read_page(page_with(name, tmp_path / "report.html"))
    assert "b" not in page.tags
    assert page.texts.count(name) == 9
    assert page.figure_texts().count(name) == 2  # the title, and once in the legend


def test_page_needs_no_other_file_and_spells_out_gaps(tmp_path, read_page):
    page = read_page(page_with("bell\a", tmp_path / "new" / "report.html"))
    assert all(source.startswith(("data:", "#")) for source in page.sources)
    assert page.texts.count("undefined") == 2
    assert {"0.001", "bell\ufffd"} <= set(page.figure_texts())


def test_unwritable_path_is_named_and_leaves_nothing(tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(AmptError, match="folder: cannot write the report"):
        Report("title").write(tmp_path / "folder")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]


def test_comparison_has_the_papers_figures(ampt, ensemble, tmp_path, read_page):
    name = "_<i>$a_$.csv"
    levels = [ensemble(days=14).assign(level=level) for level in (850, 500)]
    pd.concat(levels).to_csv(tmp_path / name, index=False)
    baseline = pd.concat([ensemble(days=14, spread=0.3).assign(level=n) for n in (850, 500)])
    result = ampt("verify", name, "--baseline", baseline, "--event", ">273.1", "--json")
    page = read_page(tmp_path / "ampt-verify.html")
    titles = {"spread against bias", "RMSE and spread", "level", "CRPS", "Brier", "ROC area"}
    assert {*titles, "p-value", "rank histogram", name} <= set(page.figure_texts())
    assert "i" not in page.tags
    assert f"{result.json['baseline']['all']['crps']:.4f}" in page.texts


def test_report_of_an_event_that_never_occurs(ampt, ensemble, tmp_path, read_page):
    assert ampt("verify", ensemble(), "--event", ">400", "--report", "r.html").status == 0
    page = read_page(tmp_path / "r.html")
    assert page.texts.count("undefined") == 4  # overall, and three lead times
    assert page.figure_texts().count("undefined") == 2  # ROC area and ROC curve


def test_report_never_replaces_the_forecasts(ampt, ensemble, tmp_path):
    result = ampt("verify", ensemble(), "--report", "./table1.csv")
    assert "would overwrite" in result.err
    assert (tmp_path / "table1.csv").read_text().startswith("station,")


@pytest.mark.parametrize(
    ("spreads", "days", "verdict", "word"),
    [
        ((3, 1), 28, "table1.csv is worse than table3.csv: its CRPS is", "worse"),
        ((1, 3), 28, "table1.csv is better than table3.csv: its CRPS is", "better"),
        ((3, 1), 2, "table1.csv scores worse than table3.csv", "worse, not tested"),
    ],
)
def test_report_opens_with_its_verdict_and_sets_both_side_by_side(
    ampt, ensemble, tmp_path, read_page, spreads, days, verdict, word
):
    one, other = (ensemble(days=days, spread=spread) for spread in spreads)
    results = ampt("verify", one, "--baseline", other, "--json").json
    texts = [text for text in read_page(tmp_path / "ampt-verify.html").texts if text.strip()]
    assert texts[3].startswith(verdict)  # after the title, the style and the heading
    ours, theirs = results["all"]["crps"], results["baseline"]["all"]["crps"]
    row = texts[texts.index("CRPS") :][1:5]
    assert row == [f"{ours:#.4g}", f"{theirs:#.4g}", f"{100 * (ours / theirs - 1):+.1f} %", word]


def test_size_alone_does_not_decide_the_verdict(ampt, ensemble):
    frame = ensemble()
    result = ampt("verify", frame, "--baseline", frame.iloc[:, :-2], "--no-report")
    assert "its fair CRPS is" in result.out.splitlines()[-1]


@pytest.mark.parametrize(("spread", "words"), [(0.3, "too little"), (3, "too much")])
def test_verdict_on_one_ensemble(ampt, ensemble, spread, words):
    assert f"has {words} spread" in ampt("verify", ensemble(spread=spread), "--no-report").out


def test_a_bias_is_not_blamed_on_the_spread(ampt, ensemble):
    biased = ensemble().eval("observation = observation + 3")
    assert "Most of the error of table1.csv is bias" in ampt("verify", biased, "--no-report").out


def test_the_report_names_the_variable_its_unit_and_the_observations(
    ampt, ensemble, tmp_path, read_page
):
    forecast, analysis = weather()
    frame = ensemble().assign(parameter="T2m", units="K")
    for arguments, words in (
        (
            [save(forecast, "f.nc"), "--observations", save(analysis, "a.nc")],
            "t. Unit: K. Observations: 't' in a.nc.",
        ),
        ([frame], "T2m. Unit: K. Observations: the column 'observation' of the same table."),
    ):
        assert ampt("verify", *arguments).status == 0
        page = read_page(tmp_path / "ampt-verify.html")
        assert f"Variable: {words}" in page.texts
        assert "K" in page.figure_texts()
