"""The PDF's type and colours."""

from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

REGULAR, BOLD, ITALIC = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSans-Oblique"
INK, GREY, GREEN, TINT, RULE, RED = map(
    HexColor, ("#1c1c1c", "#555555", "#1f4d3a", "#eef3ef", "#b5c0b8", "#a4161a")
)


@cache
def register_fonts() -> None:
    """Register matplotlib's DejaVu, which has far more letters than a PDF reader's fonts."""
    for name in (REGULAR, BOLD, ITALIC):
        path = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")
        pdfmetrics.registerFont(TTFont(name, path))
    pdfmetrics.registerFontFamily(REGULAR, normal=REGULAR, bold=BOLD)


def text(words: str, size: float, lead: str = "", **style: Any) -> Paragraph:
    """Make a paragraph of plain text, never markup, after any bold words in `lead`."""
    usual: dict[str, Any] = {
        "fontName": REGULAR,
        "fontSize": size,
        "leading": size * 1.35,
        "textColor": INK,
    }
    markup = f"<b>{escape(lead)}</b>&nbsp; " * bool(lead) + escape(words)
    return Paragraph(markup, ParagraphStyle("text", **usual | style))
