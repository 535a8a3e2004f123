"""Reads a written report: its tables, plots and text."""

import re
from html.parser import HTMLParser

import pytest

SCRIPT = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source = path.read_text("utf-8")
        self.tables, self.tags, self.words, self._cells = {}, [], [], None
        self.feed(self.source)
        self.text = " ".join(self.words)
        self.undated = re.sub(r"Written [-\d: ]+ UTC", "", self.source)
        self.plots = dict(re.findall(r"<figure><h4>(.*?)</h4>(.*?)</figure>", self.source))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "table":
            self._rows = self.tables[dict(attributes)["id"].removeprefix("table-")] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._cells = self._rows[-1]
            self._cells.append("")

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._cells = None

    def handle_data(self, text):
        self.words.append(text)
        if self._cells:
            self._cells[-1] += text

    def rows(self, table):
        headings, *rows = self.tables[table]
        return [dict(zip(headings, row, strict=True)) for row in rows]

    def row(self, table, start):
        [row] = [row for row in self.rows(table) if next(iter(row.values())).startswith(start)]
        return row


def numbers(cell):
    return [float(n.replace(",", "")) for n in re.findall(r"-?\d[\d,.]*(?:e[-+]\d+)?", cell)]


def rounded(values):
    return pytest.approx(list(values), rel=0.0051, abs=0)
