import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from support.verifying import ampt, ensemble, verify  # noqa: F401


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


@pytest.fixture
def read_page():
    """Parses a report into its tags, its texts and the texts of its figures."""
    return Page
