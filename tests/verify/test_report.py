"""The HTML page that `ampt verify` and `ampt experiment` write."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from ampt._errors import AmptError
from ampt._tools.report import Report

AWKWARD_NAMES = ['<b>"bold"</b> & co', r"$\frac{ and $5", "_draft", "{{ 7 * 7 }}", "试验 Сочи"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def figure_texts(self):
        images = [base64.b64decode(s.split(",")[1]) for s in self.sources if s.startswith("data:")]
        nodes = [node for image in images for node in ElementTree.fromstring(image).iter()]
        return [node.text for node in nodes if node.tag.endswith("}text")]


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
    return Page(path)


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_names_stay_text_in_the_page_and_its_figures(name, tmp_path):
    page = page_with(name, tmp_path / "report.html")
    assert "b" not in page.tags
    assert page.texts.count(name) == 9
    assert page.figure_texts().count(name) == 2  # the title, and once in the legend


def test_page_needs_no_other_file_and_spells_out_gaps(tmp_path):
    page = page_with("bell\a", tmp_path / "new" / "report.html")
    assert all(source.startswith(("data:", "#")) for source in page.sources)
    assert page.texts.count("undefined") == 2
    assert {"0.001", "bell\ufffd"} <= set(page.figure_texts())


def test_unwritable_path_is_named_and_leaves_nothing(tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(AmptError, match="folder: cannot write the report"):
        Report("title").write(tmp_path / "folder")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]
