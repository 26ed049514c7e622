"""A table set for the PDF."""

from typing import Any

from reportlab import platypus
from reportlab.lib.colors import white
from reportlab.pdfbase.pdfmetrics import stringWidth

from stubble.render.issue.pdf_style import BOLD, GREEN, INK, ITALIC, REGULAR, RULE, TINT, text
from stubble.render.issue.typesetting import SetRow, SetTable, runs

_SIZE, _SMALLEST_SIZE = 7.2, 6.0
# In multiples of the type's size.
_PADDING, _HANG = 0.35, 0.75
_WIDEST_DISTRICT, _WIDEST_NAME = 9.0, 15.0
_HEAD_ROWS = 3


def set_table(table: SetTable, width: float) -> list[platypus.Table]:
    """Fit a table to the page's width: in smaller type if need be, or else in several parts."""
    lead, widths = _lead_widths(table), _column_widths(table)
    parts: list[list[int]] = [[]]
    for start, count in runs([one.group for one in table.headings]):
        group = list(range(start, start + count))
        needed = sum(lead) + sum(widths[at] for at in parts[-1] + group)
        if parts[-1] and needed * _SMALLEST_SIZE > width:
            parts.append([])
        parts[-1] += group
    return [_part(table, part, lead, [widths[at] for at in part], width) for part in parts]


def _width(words: str, font: str = REGULAR) -> float:
    return stringWidth(words, font, 1) + _PADDING + _HANG


def _lead_widths(table: SetTable) -> list[float]:
    """Measure the columns of the district, if any station has one, and the name."""
    districts = [_width(row.district, BOLD) for row in table.rows if row.district]
    names = [_width("Station", BOLD), *(_width(row.name) for row in table.rows)]
    name = min(max(names), _WIDEST_NAME)
    if not districts:
        return [name]
    return [min(max(_width("District", BOLD), *districts), _WIDEST_DISTRICT), name]


def _column_widths(table: SetTable) -> list[float]:
    widths = [
        max(_width(one.unit), *(_width(row.cells[at].text) for row in table.rows))
        for at, one in enumerate(table.headings)
    ]
    for keys in ([one.place for one in table.headings], [(one.group,) for one in table.headings]):
        for start, count in runs(keys):
            lacking = _width(keys[start][-1], BOLD) - sum(widths[start : start + count])
            for at in range(start, start + count):
                widths[at] += max(lacking, 0) / count
    return widths


def _part(
    table: SetTable, columns: list[int], lead: list[float], widths: list[float], width: float
) -> platypus.Table:
    needed = sum(lead) + sum(widths)
    size = min(_SIZE, width / needed)
    spare = (width - needed * size) / (len(lead) + len(widths))
    cells, style = _head(table, columns, len(lead))
    style = [
        ("FONT", (0, 0), (-1, -1), REGULAR, size, size * 1.2),
        ("TEXTCOLOR", (0, 0), (-1, -1), INK),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("ALIGN", (len(lead), 0), (-1, -1), "RIGHT"),
        ("TOPPADDING", (0, 0), (-1, -1), 0.9),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 1.6),
        ("LEFTPADDING", (0, 0), (-1, -1), _PADDING * size),
        ("RIGHTPADDING", (0, 0), (-1, -1), _HANG * size - 0.1),
        ("RIGHTPADDING", (len(lead), 0), (-1, -1), _HANG * size + spare / 2),
        ("LINEBELOW", (0, -1), (-1, -1), 0.7, GREEN),
        *style,
    ]
    several_regions = len({row.region for row in table.rows}) > 1
    for number, (start, count) in enumerate(runs([row.place for row in table.rows])):
        region = table.rows[start].region
        if several_regions and (start == 0 or region != table.rows[start - 1].region):
            at = len(cells)
            cells.append([text(region or "Other stations", size, fontName=BOLD, textColor=GREEN)])
            style += [("SPAN", (0, at), (-1, at)), ("NOSPLIT", (0, at), (-1, at + 1))]
            style += [("LINEABOVE", (0, at), (-1, at), 0.7, GREEN)]
        if number % 2:
            style.append(("BACKGROUND", (0, len(cells)), (-1, len(cells) + count - 1), TINT))
        for at, row in enumerate(table.rows[start : start + count]):
            names = [
                text(row.district * (at == 0), size, fontName=BOLD, leading=size * 1.2),
                text(row.name, size, leading=size * 1.2),
            ]
            style += _symbol_styles(
                row, columns, len(lead), len(cells), size, _HANG * size + spare / 2
            )
            shown = [row.cells[column].text + row.cells[column].symbol for column in columns]
            cells.append([*names[-len(lead) :], *shown])
    sized = [one * size + spare for one in (*lead, *widths)]
    return platypus.Table(cells, sized, style=style, repeatRows=_HEAD_ROWS, spaceAfter=8)


def _head(table: SetTable, columns: list[int], lead: int) -> tuple[list[list[Any]], list[Any]]:
    headings = [table.headings[at] for at in columns]
    cells: list[list[Any]] = [
        [*[""] * lead, *(one.group for one in headings)],
        [*["District", "Station"][-lead:], *(one.title for one in headings)],
        [*[""] * lead, *(one.unit for one in headings)],
    ]
    style: list[Any] = [
        ("BACKGROUND", (0, 0), (-1, _HEAD_ROWS - 1), GREEN),
        ("TEXTCOLOR", (0, 0), (-1, _HEAD_ROWS - 1), white),
        ("FONTNAME", (0, 0), (-1, 1), BOLD),
    ]
    for at, one in enumerate(headings, lead):
        if one.left:
            style.append(("ALIGN", (at, 1), (at, -1), "LEFT"))
    for row in (0, 1):
        for start, count in runs([one.place[: row + 1] for one in headings]):
            first, last = (lead + start, row), (lead + start + count - 1, row)
            if row == 0 or count > 1:
                style += [("SPAN", first, last), ("ALIGN", first, last, "CENTER")]
                style += [("RIGHTPADDING", first, last, 2)]
            if row == 0:
                style.append(("LINEBEFORE", first, (first[0], -1), 0.4, RULE))
    return cells, style


def _symbol_styles(
    row: SetRow, columns: list[int], lead: int, line: int, size: float, padding: float
) -> list[Any]:
    """A symbol hangs in the padding, so that digits stay in line. Estimates slant."""
    style: list[Any] = []
    for at, cell in enumerate((row.cells[column] for column in columns), lead):
        if cell.symbol:
            here = ((at, line), (at, line))
            style.append(("RIGHTPADDING", *here, padding - stringWidth(cell.symbol, REGULAR, size)))
            style.append(("FONTNAME", *here, ITALIC if cell.symbol == "e" else REGULAR))
    return style
