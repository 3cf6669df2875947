"""The Word report, read back and compared with the HTML page."""

import io
import re
import sys
from html import unescape

import docx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrbin as cb
from corrbin.cli import main
from corrbin.report.page import Chapter, Figure, Report
from corrbin.report.word import visible
from tests.support import binary


def report(*chapters, name="study", remarks=()):
    return Report(
        name=name, title="", chapters=list(chapters), remarks=list(remarks), methods={}, record={}
    )


def opened(*blocks):
    return docx.Document(io.BytesIO(report(Chapter("", "", [("", list(blocks))], [])).to_word()))


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def found(pattern, html):
    return [unescape(text) for text in re.findall(pattern, html)]


@pytest.mark.slow
def test_the_document_has_the_pages_tables_headings_and_figures(tmp_path):
    result = cb.analyze(binary("cb_trend"), permutations=99, other_tests=False, bmd=False, rng=1)
    result.write_report(tmp_path / "study.DOCX")
    document, html = docx.Document(str(tmp_path / "study.DOCX")), result.to_html()
    in_word = [text for table in document.tables for row in cells(table) for text in row]
    assert in_word == found(r"<t[hd]>(.*?)</t[hd]>", html)
    headings = [p.text for p in document.paragraphs if p.style.name.startswith("Heading")]
    assert headings == found(r"<h[23][^>]*>(.*?)</h", html)
    described = [shape._inline.docPr.get("descr") for shape in document.inline_shapes]
    assert described == found('<img alt="(.*?)"', html) != []
    assert any(result.conclusion in p.text for p in document.paragraphs)
    fields = document.sections[0].footer._element.xpath(".//w:instrText/text()")
    assert fields == ["PAGE", "NUMPAGES"]


def test_the_header_repeats_and_no_row_is_split():
    (table,) = opened(pd.DataFrame({"a": range(80)})).tables
    assert len(table._tbl.xpath("w:tr/w:trPr/w:cantSplit")) == 81
    assert table._tbl.xpath("w:tr[w:trPr/w:tblHeader]") == [table.rows[0]._tr]


@pytest.mark.slow
@settings(max_examples=10)
@given(st.lists(st.text("W1 ", max_size=40), min_size=1, max_size=70))
def test_a_table_of_any_width_fits_and_loses_no_cell(texts):
    document = opened(pd.DataFrame([texts], pd.Index(["row"], name="Finding")))
    page = document.sections[0]
    for table in document.tables:
        width = sum(column.width for column in table.columns)
        assert width <= page.page_width - page.left_margin - page.right_margin
        assert table.cell(1, 0).text == "row"
    assert [text for table in document.tables for text in cells(table)[1][1:]] == texts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ('</w:t><w:fldSimple w:instr="DATE"/>&amp; {{ 7*7 }} =1+1 雌', None),
        ("a\x00\x1b[2J\x0b\ufffe\udc80\u202e", r"a\x00\x1b[2J\x0b\ufffe\udc80\u202e"),
        ("two\r\nlines\tand a tab", "two lines and a tab"),
        ("long " * 100, None),
    ],
)
def test_a_users_text_stays_text_everywhere(text, shown):
    shown, index = shown or text, pd.Index([text], object)
    blocks = [text, {text: text}, pd.DataFrame([[text]], index, index, object)]
    figures = [Figure(text, lambda ax: ax.set_axis_off())]
    content = report(Chapter(text, text, [(text, blocks)], figures), name=text, remarks=[text])
    document = docx.Document(io.BytesIO(content.to_word()))
    assert sum(shown in paragraph.text for paragraph in document.paragraphs) == 7
    assert list(map(cells, document.tables)) == [[[shown] * 2], [["", shown], [shown] * 2]]
    assert not document.element.xpath("//w:fldSimple")


@given(st.text(st.characters(exclude_categories=())))
def test_any_text_can_be_held_in_xml(text):
    element = docx.oxml.OxmlElement("w:t")
    element.text = visible(text)
    assert visible(element.text) == element.text


def test_empty_headings_and_conclusions_are_left_out():
    bare = Chapter("", "", [("", ["Only this."])], [])
    both = report(bare, Chapter("Weight", "It falls.", [], []), remarks=["Warning: few."])
    html = both.to_html()
    assert found(r"<h[23][^>]*>(.*?)</h", html)[:2] == ["Weight", "Warnings"]
    assert html.count("Conclusion.") == html.count('href="#warnings"') == 1
    paragraphs = [p.text for p in docx.Document(io.BytesIO(both.to_word())).paragraphs]
    assert paragraphs[2:4] == ["Only this.", "Weight"]
    assert paragraphs[4].startswith("Conclusion. It falls. Read this together with the warnings")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["analyze --permutations 19 --no-bmd --no-other-tests", "lca --classes 2 --starts 1"]
)
def test_the_commands_write_word(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([*command.split(), "--example", "--seed", "1", "--report", "out.docx"]) == 0
    document = docx.Document("out.docx")
    assert len(document.tables) > 2 and len(document.inline_shapes) > 0


@pytest.mark.parametrize("command", ["analyze", "lca"])
def test_a_missing_extra_is_named_before_any_work(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "docx", None)
    (tmp_path / "empty.csv").touch()
    assert main([command, "empty.csv", "--report", "out.docx"]) != 0
    assert 'python-docx package: run pip install ".[word]"' in " ".join(
        capsys.readouterr().err.split()
    )
    assert [path.name for path in tmp_path.iterdir()] == ["empty.csv"]
