"""An issue as a PDF."""

import io
from collections.abc import Iterator
from typing import Any

from reportlab import rl_config
from reportlab.lib.colors import white
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.utils import ImageReader, simpleSplit
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    PageBreak,
    PageTemplate,
    Table,
)

from stubble.render.issue.archive import Issue
from stubble.render.issue.content import ABOUT, TITLE, Content, Map, Section
from stubble.render.issue.pdf_style import (
    BOLD,
    GREEN,
    GREY,
    RED,
    REGULAR,
    RULE,
    register_fonts,
    text,
)
from stubble.render.issue.pdf_tables import set_table
from stubble.render.maps.wording import long_date

_PAPERS = {"letter": LETTER, "a4": A4}
# In points.
_MARGIN, _FOOT = 38, 48
_GUTTER = 14
_CAPTION = 24
_LEAST_MAP_SCALE = 0.6
_MOST_KEPT_TOGETHER = 420


def pdf(issue: Issue, content: Content, paper: str) -> bytes:
    """Render an issue as a PDF, after a draft without pictures that finds the page numbers."""
    register_fonts()
    rl_config.useA85 = 0  # Pictures as bytes, not as text: a fifth smaller, and far quicker.
    draft = _Document(issue, content, paper, None)
    draft.set()
    return _Document(issue, content, paper, draft).set()


class _Maps(Flowable):
    """A row of maps, shrunk a little if that keeps them and what is `reserved` on the page."""

    def __init__(self, pictures: list[bytes], across: int, drawn: bool, reserved: float) -> None:
        super().__init__()
        self._images = [ImageReader(io.BytesIO(one)) for one in pictures]
        self._across, self._drawn, self._reserved = across, drawn, reserved
        self.spaceBefore = self.spaceAfter = 7

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        """Choose the row's size from the room that ReportLab offers."""
        pixels_wide, pixels_tall = self._images[0].getSize()
        self._slot = (width - _GUTTER * (self._across - 1)) / self._across
        full = self._slot * pixels_tall / pixels_wide
        self.width = width
        rooms = (height - self._reserved, height - 1)
        self.height = min(full, next((one for one in rooms if one > _LEAST_MAP_SCALE * full), full))
        return self.width, self.height

    def draw(self) -> None:
        """Draw the maps side by side, unless this is the draft."""
        for at, image in enumerate(self._images if self._drawn else ()):
            left = at * (self._slot + _GUTTER)
            self.canv.drawImage(image, left, 0, self._slot, self.height, preserveAspectRatio=True)


class _Document(BaseDocTemplate):
    def __init__(
        self, issue: Issue, content: Content, paper: str, draft: "_Document | None"
    ) -> None:
        self._out = io.BytesIO()
        self._issue, self._content, self._draft = issue, content, draft
        self.first_pages: dict[str, int] = {}
        self._titles: dict[Flowable, str] = {}
        super().__init__(
            self._out,
            pagesize=_PAPERS[paper],
            title=issue.title,
            author=content.network_name,
            creator="Stubble",
            subject=TITLE,
            lang="en",
            initialFontName=REGULAR,
        )
        self._width = self.pagesize[0] - 2 * _MARGIN
        frame = Frame(_MARGIN, _FOOT, self._width, self.pagesize[1] - _FOOT - _MARGIN, 0, 0, 0, 0)
        self.addPageTemplates(PageTemplate(frames=[frame], onPageEnd=self._margins))

    def set(self) -> bytes:
        """Lay out every page, and give the PDF's bytes."""
        story = [*self._front(), *self._weather()]
        for section in self._content.sections:
            story += self._section(section)
        self.build(story)
        return self._out.getvalue()

    def afterFlowable(self, flowable: Flowable) -> None:
        """Record the page on which a heading fell, and bookmark it."""
        if title := self._titles.get(flowable):
            self.first_pages[title] = self.page
            self.canv.bookmarkPage(key := f"part{len(self.first_pages)}")
            self.canv.addOutlineEntry(title, key)

    def _heading(self, title: str) -> Flowable:
        heading = text(title, 15, fontName=BOLD, textColor=GREEN, spaceAfter=3)
        self._titles[heading] = title
        return heading

    def _front(self) -> Iterator[Flowable]:
        content = self._content
        masthead = [
            text(content.network_name, 11, textColor=white),
            text(TITLE, 22, fontName=BOLD, textColor=white),
            text(f"For the week {content.period}", 11, textColor=white),
        ]
        yield self._box(masthead, GREEN, 12)
        for notice in self._issue.notices:
            yield self._box([text(notice, 8.5, fontName=BOLD, textColor=RED)], "#fff4e0", 6)
        for heading, words in content.overview.items():
            yield text(words, 9, f"{heading}.", spaceAfter=4)
        pages = self._draft.first_pages if self._draft else {}
        parts = (f"{one.title} {pages.get(one.title, 99)}" for one in content.sections)
        contents = " · ".join(part.replace(" ", "\u00a0") for part in parts)
        yield text(contents, 7.5, "The page of each crop's tables:", textColor=GREY, spaceAfter=10)
        if content.front_map:
            yield self._maps([content.front_map], 1)

    def _weather(self) -> Iterator[Flowable]:
        if maps := self._content.weather_maps:
            yield PageBreak()
            yield self._heading("Precipitation and heat")
            yield from (self._maps(maps[at : at + 2], 2) for at in range(0, len(maps), 2))
        about = f"{ABOUT} {self._content.credit}"
        yield text(about, 7.5, "About this bulletin.", textColor=GREY, spaceBefore=8)

    def _section(self, section: Section) -> Iterator[Flowable]:
        yield PageBreak()
        yield self._heading(section.title)
        yield text(section.summary, 8.5)
        tables = [(one, set_table(one, self._width)) for one in section.tables.values()]
        heights = [_CAPTION + parts[0].wrap(self._width, 1e6)[1] for _, parts in tables]
        if section.maps:
            yield self._maps(section.maps, 2, heights[0] + _GUTTER)
        for (table, parts), height in zip(tables, heights, strict=True):
            yield CondPageBreak(height if height < _MOST_KEPT_TOGETHER else _MOST_KEPT_TOGETHER / 3)
            lead = f"{section.title}: {table.title.lower()}"
            yield text(table.period, 9, lead, spaceBefore=4, spaceAfter=3)
            yield from parts
        key = [
            [text(term, 7.5, fontName=BOLD), text(meaning, 7.5)]
            for term, meaning in section.legend.items()
        ]
        tight: list[Any] = [(f"{side}PADDING", (0, 0), (-1, -1), 0.6) for side in ("TOP", "BOTTOM")]
        tight += [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 2)]
        yield Table(key, [60, self._width - 60], style=tight, spaceAfter=7)
        yield text(" ".join(section.footnotes), 7.5, textColor=GREY, leftIndent=2)

    def _maps(self, maps: list[Map], across: int, reserved: float = 1) -> Flowable:
        pictures = [self._content.files[one.file] for one in maps]
        return _Maps(pictures, across, bool(self._draft), reserved)

    def _box(self, inside: list[Any], colour: Any, padding: float) -> Flowable:
        style: list[Any] = [("BACKGROUND", (0, 0), (-1, -1), colour)]
        style += [(f"{side}PADDING", (0, 0), (-1, -1), padding) for side in ("TOP", "BOTTOM")]
        style += [("LEFTPADDING", (0, 0), (-1, -1), 12)]
        return Table([[inside]], [self._width], style=style, spaceAfter=9)

    def _margins(self, canvas: Canvas, _: object) -> None:
        issue, right = self._issue, _MARGIN + self._width
        canvas.saveState()
        canvas.setStrokeColor(RULE)
        canvas.line(_MARGIN, _FOOT - 8, right, _FOOT - 8)
        canvas.setFillColor(GREY)
        canvas.setFont(REGULAR, 7)
        edition = f"Reissued as edition {issue.edition}" if issue.edition > 1 else "Published"
        pages = self._draft.page if self._draft else 0
        closing = f"{edition} on {long_date(issue.published)} · Page {self.page} of {pages}"
        canvas.drawRightString(right, _FOOT - 19, closing)
        room = self._width - canvas.stringWidth(closing) - _GUTTER
        opening = f"Week ending {long_date(issue.date)} · {self._content.network_name}"
        canvas.drawString(_MARGIN, _FOOT - 19, simpleSplit(opening, REGULAR, 7, room)[0])
        top = self.pagesize[1] - _MARGIN + 8
        if self.first_pages and self.page not in self.first_pages.values():
            canvas.drawString(_MARGIN, top, f"{list(self.first_pages)[-1]}, continued")
        if issue.simulated:
            canvas.setFillColor(RED)
            canvas.setFont(BOLD, 8)
            canvas.drawRightString(right, top, "SIMULATED DATA")
        canvas.restoreState()
