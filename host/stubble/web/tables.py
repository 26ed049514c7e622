"""A table as an answer: a page of it at a time, as JSON or CSV."""

import io
import math
from dataclasses import dataclass
from typing import Annotated

import pandas as pd
from fastapi import Query, Request
from fastapi.responses import Response

from stubble.render.table_files import write_rows

_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv"}

PageNumber = Annotated[int, Query(ge=1, le=10**9, description="From 1.")]


@dataclass(frozen=True)
class Page:
    number: int
    size: int
    total: int

    @property
    def last(self) -> int:
        return max(1, math.ceil(self.total / self.size))

    @property
    def rows(self) -> slice:
        return slice((self.number - 1) * self.size, self.number * self.size)

    def of(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.iloc[self.rows]

    def or_last(self) -> "Page":
        return Page(min(self.number, self.last), self.size, self.total)


def table_response(table: pd.DataFrame, form: str) -> Response:
    """The same text that the command line prints."""
    text = io.StringIO()
    write_rows(table, form, text)
    return Response(text.getvalue(), media_type=_MEDIA_TYPES[form])


def page_headers(request: Request, page: Page) -> dict[str, str]:
    """RFC 8288. The links are relative, so that they hold behind any proxy."""
    numbers = {"first": 1, "last": page.last}
    if page.number > 1:
        numbers["prev"] = min(page.number - 1, page.last)
    if page.number < page.last:
        numbers["next"] = page.number + 1
    urls = {name: request.url.include_query_params(page=one) for name, one in numbers.items()}
    links = (f'<{url.path}?{url.query}>; rel="{name}"' for name, url in urls.items())
    return {"X-Total-Count": str(page.total), "Link": ", ".join(links)}


def as_download(response: Response, *name_parts: object, suffix: str, simulated: bool) -> Response:
    name = "-".join(map(str, ["simulated"] * simulated + list(name_parts)))
    safe = "".join(one if one.isascii() and one.isalnum() else "-" for one in name)
    response.headers["Content-Disposition"] = f'attachment; filename="{safe}.{suffix}"'
    return response
