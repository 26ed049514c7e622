"""A table as an answer: a page of it at a time, as JSON or CSV."""

import math
from dataclasses import dataclass
from typing import Annotated

import pandas as pd
from fastapi import Query, Request
from fastapi.responses import Response

from stubble.render.table_files import rows_text

_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv"}

PageNumber = Annotated[int, Query(ge=1, le=10**9, description="From 1.")]


@dataclass(frozen=True)
class Page:
    """One page of a long table: its number from 1, its size, and the table's length."""

    number: int
    size: int
    total: int

    @property
    def last(self) -> int:
        """The number of the table's last page."""
        return max(1, math.ceil(self.total / self.size))

    @property
    def rows(self) -> slice:
        """The slice of the table that is on this page."""
        return slice((self.number - 1) * self.size, self.number * self.size)

    def of(self, table: pd.DataFrame) -> pd.DataFrame:
        """Cut this page's rows from a table."""
        return table.iloc[self.rows]

    def or_last(self) -> "Page":
        """Give this page, or the last one if this is past the end."""
        return Page(min(self.number, self.last), self.size, self.total)


def table_response(table: pd.DataFrame, form: str) -> Response:
    """Answer with a table as JSON or CSV, just as the command line prints it."""
    return Response(rows_text(table, form), media_type=_MEDIA_TYPES[form])


def page_headers(request: Request, page: Page) -> dict[str, str]:
    """Make the headers that give a table's length and link its pages (RFC 8288).

    The links are relative, so that they hold behind any proxy.
    """
    numbers = {"first": 1, "last": page.last}
    if page.number > 1:
        numbers["prev"] = min(page.number - 1, page.last)
    if page.number < page.last:
        numbers["next"] = page.number + 1
    urls = {name: request.url.include_query_params(page=one) for name, one in numbers.items()}
    links = (f'<{url.path}?{url.query}>; rel="{name}"' for name, url in urls.items())
    return {"X-Total-Count": str(page.total), "Link": ", ".join(links)}


def as_download(response: Response, *name_parts: object, suffix: str, simulated: bool) -> Response:
    """Make a response download as a file, whose name says if its data is simulated."""
    name = "-".join(map(str, ["simulated"] * simulated + list(name_parts)))
    safe = "".join(one if one.isascii() and one.isalnum() else "-" for one in name)
    response.headers["Content-Disposition"] = f'attachment; filename="{safe}.{suffix}"'
    return response
