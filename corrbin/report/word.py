"""A Word document, built from headings, paragraphs, tables and pictures."""

import io
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from corrbin._checks import require
from corrbin._display import Block, format_value, table_cells
from corrbin.report.plots.canvas import BLUE, GREY
from corrbin.report.word_tables import FONT_SIZES, style_xml, tables_xml

# Lengths are in points. The paper is A4, and the text also fits on US Letter.
_PAPER, _MARGIN = (595.3, 841.9), 56.7
LINE = _PAPER[0] - 2 * _MARGIN
_EMU = 12_700  # in a point
_TINT = "F1F6FA"
# Each style's font size, the space before and after it, and its colour.
_STYLES = {
    "Normal": (10, 0, 5, "#000000"),
    "Title": (18, 0, 4, "#000000"),
    "Subtitle": (11, 0, 10, GREY),
    "Heading 1": (13, 16, 5, BLUE),
    "Heading 2": (10.5, 9, 3, "#000000"),
    "Caption": (9, 0, 9, GREY),
    "Header": (8, 0, 0, GREY),
    "Footer": (8, 0, 0, GREY),
    "List Bullet": (10, 0, 3, "#000000"),
    "Conclusion": (10, 4, 8, "#000000"),
    "Picture": (10, 6, 2, "#000000"),
    "After Table": (6, 0, 0, "#000000"),
    **{f"Table Text {size}": (size, 1.5, 1.5, "#000000") for size in FONT_SIZES},
}
_LONGEST_TITLE = 255  # in a file's properties
_LONGEST_HEADER = 100  # about one line
_BREAKS = re.compile(r"\r\n|[\t\n\r\u2028\u2029]")
# Control codes, what XML cannot hold, and the codes that reverse the text after them.
_HIDDEN = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")


def check_word() -> Any:
    """Raise an error now if a document could not be made later. Returns python-docx."""
    require("matplotlib", "word", "a Word report")
    return require("docx", "word", "a Word report", package="python-docx")


def visible(text: str) -> str:
    """The text on one line, with each control character spelled out as in Python."""
    return _HIDDEN.sub(lambda found: ascii(found[0])[1:-1], _BREAKS.sub(" ", text))


class WordDocument:
    """A document that is written from top to bottom. No text is ever taken for markup."""

    def __init__(self, name: str, title: str) -> None:
        self._document = check_word().Document()
        self._tables: list[tuple[Any, Any]] = []
        self._figures = 0
        self._styles = {style: self._style(style, *form) for style, form in _STYLES.items()}
        self._finish_styles()
        self._set_pages(visible(name))
        self._describe(visible(f"{name}: {title}"))
        self.paragraph(name, "Title")
        self.paragraph(title, "Subtitle")

    def paragraph(self, text: str, style: str = "Normal", opening: str = "") -> Any:
        """Add a paragraph, with its opening words in bold."""
        paragraph = self._document.add_paragraph()
        paragraph._p.style = self._styles[style].style_id  # a tenth of the time of a search by name
        if opening:
            paragraph.add_run(f"{visible(opening)} ").bold = True
        if text:
            paragraph.add_run(visible(text))
        return paragraph

    def block(self, block: Block) -> None:
        """Add a paragraph, a list of facts or a table."""
        if isinstance(block, str):
            self.paragraph(block)
        elif isinstance(block, Mapping):
            self._table([[name, format_value(v)] for name, v in block.items()], header=False)
        else:
            self._table(table_cells(block), header=True)

    def figure(self, pictures: Sequence[tuple[bytes, str]], width: float) -> None:
        """Add one picture, or two side by side, over a numbered caption. Each has its own text."""
        paragraph = self.paragraph("", "Picture")
        for image, text in pictures:
            shape = paragraph.add_run().add_picture(io.BytesIO(image), int(width * _EMU))
            shape._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
            shape._inline.docPr.set("descr", visible(text))
        sides = ["Left: ", "Right: "] if len(pictures) > 1 else [""]
        texts = [side + text for side, (_, text) in zip(sides, pictures, strict=True)]
        self._figures += 1
        caption = self.paragraph("Figure ", "Caption")
        _field(caption, r"SEQ Figure \* ARABIC", self._figures)
        caption.add_run(visible(f". {' '.join(texts)}"))

    def content(self) -> bytes:
        """The file."""
        for table, after in self._tables:
            after._p.addprevious(table)
        file = io.BytesIO()
        self._document.save(file)
        return file.getvalue()

    def _table(self, rows: list[list[str]], *, header: bool) -> None:
        """Tables join the document last, since python-docx searches all of it for each picture."""
        if not rows or not rows[0]:
            return
        rows = [list(map(visible, row)) for row in rows]
        for at, part in enumerate(tables_xml(rows, LINE, header=header)):
            if at:
                note = self.paragraph("The same table, with further columns:", "Caption")
                note.paragraph_format.keep_with_next = True
            self._tables.append((_element("tbl", part), self.paragraph("", "After Table")))

    def _style(self, name: str, size: float, before: float, after: float, colour: str) -> Any:
        from docx.enum.style import WD_STYLE_TYPE
        from docx.shared import Pt, RGBColor

        styles = self._document.styles
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        for preset in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
            preset.getparent().remove(preset)
        font, form = style.font, style.paragraph_format
        font.name, font.size, font.color.rgb = "Arial", Pt(size), RGBColor.from_string(colour[1:])
        form.space_before, form.space_after, form.line_spacing = Pt(before), Pt(after), 1
        return style

    def _finish_styles(self) -> None:
        from docx.enum.text import WD_ALIGN_PARAGRAPH

        for name in ("Title", "Heading 1", "Heading 2"):
            self._styles[name].font.bold = True
        self._styles["Picture"].paragraph_format.keep_with_next = True
        self._styles["Footer"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        bar = f'<w:left w:val="single" w:sz="24" w:space="6" w:color="{BLUE[1:]}"/>'
        self._styles["Conclusion"].element.pPr[:0] = [
            _element("pBdr", bar),
            _element("shd", val="clear", color="auto", fill=_TINT),
        ]
        for name in ("Conclusion", "Caption"):
            self._styles[name].paragraph_format.keep_together = True
        table = _element("style", style_xml(), type="table", customStyle="1", styleId="Results")
        self._document.styles.element.append(table)

    def _set_pages(self, name: str) -> None:
        from docx.shared import Pt

        section = self._document.sections[0]
        section.page_width, section.page_height = map(Pt, _PAPER)
        section.left_margin = section.right_margin = Pt(_MARGIN)
        section.top_margin = section.bottom_margin = Pt(_MARGIN)
        section.header_distance = section.footer_distance = Pt(_MARGIN / 2)
        section.header.paragraphs[0].add_run(name[:_LONGEST_HEADER])
        footer = section.footer.paragraphs[0]
        for words, code in (("Page ", "PAGE"), (" of ", "NUMPAGES")):
            footer.add_run(words)
            _field(footer, code, 1)

    def _describe(self, title: str) -> None:
        """Replace what python-docx's template says of itself, and its claim to be for Word 2010."""
        from docx.oxml.ns import qn

        about = self._document.core_properties
        about.title, about.author, about.comments = title[:_LONGEST_TITLE], "", ""
        about.created = about.modified = datetime.now(UTC)
        parts = self._document.part.package.rels
        for key in [key for key, part in parts.items() if part.reltype.endswith("/thumbnail")]:
            del parts[key]
        for setting in self._document.settings.element.iter(qn("w:compatSetting")):
            if setting.get(qn("w:name")) == "compatibilityMode":
                setting.set(qn("w:val"), "15")


def _element(tag: str, contents: str = "", **attributes: str) -> Any:
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls

    written = "".join(f' w:{name}="{value}"' for name, value in attributes.items())
    return parse_xml(f"<w:{tag} {nsdecls('w')}{written}>{contents}</w:{tag}>")


def _field(paragraph: Any, code: str, value: int) -> None:
    """Add a number that Word keeps up to date."""
    begin, separate, end = (
        f'<w:fldChar w:fldCharType="{mark}"/>' for mark in ("begin", "separate", "end")
    )
    for run in (begin, f"<w:instrText>{code}</w:instrText>", separate, f"<w:t>{value}</w:t>", end):
        paragraph._p.append(_element("r", run))
