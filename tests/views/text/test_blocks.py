"""Users' text stays text, and columns line up."""

import csv
import io
import unicodedata
from xml.etree import ElementTree

from hypothesis import given, settings
from hypothesis import strategies as st

import bnrel as br
from bnrel.views.text.blocks import Bullets, Grid, Heading, Paragraph, Verbatim, as_html, as_text, wrap
from bnrel.views.text.spreadsheet import as_csv


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.text(st.one_of(st.characters(), st.sampled_from("<>&\"'\x1b\x9b\r\u202e\ud800"))))
def test_any_text_stays_text(text):
    blocks = [Heading(text), Paragraph(text), Bullets([text]), Grid([text], [[text]]), Verbatim(text)]
    shown = as_text(blocks).replace("\n", "")
    assert not any(unicodedata.category(c) in ("Cc", "Cs") or c == "\u202e" for c in shown)
    tags = [element.tag for element in ElementTree.fromstring(f"<div>{as_html(blocks)}</div>").iter()]
    assert tags == ["div", "h2", "p", "ul", "li", "table", "thead", "tr", "th", "tbody", "tr", "td", "pre"]


def test_columns_line_up_with_wide_and_combining_characters():
    grid = Grid(["Name", "n"], [["阀门", "1"], ["pump", "20"], ["cafe\u0301", "3"]], "lr")
    assert as_text([grid]).split("\n") == ["  Name   n", "  ----  --", "  阀门   1", "  pump  20", "  cafe\u0301   3"]


def test_a_bound_is_not_broken_across_lines():
    for width in range(1, 30):
        assert any("1 - 3.2e-18" in line for line in wrap("its bound is 1 - 3.2e-18 here", width))


def test_a_spreadsheet_sees_no_formula():
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "a;=A1", "\t=A1", 'say "hi", 阀门']
    net = br.Network()
    for name in names:
        net.device(name, br.Beta(9, 1))
    text = as_csv(br.infer(net).table())
    assert text.startswith("\ufeff")
    rows = list(csv.DictReader(io.StringIO(text[1:])))
    expected = ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "' =A1", "a;'=A1", "\\t=A1", names[-1]]
    assert [row["name"] for row in rows] == expected
    assert abs(float(rows[0]["lower"]) - 0.1 ** (1 / 9)) < 1e-12
