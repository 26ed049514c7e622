"""What the API's routes share: paging, and how they are described."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import pandas as pd
from fastapi import Depends, Path, Query, Request
from fastapi.responses import Response
from pydantic import BaseModel, ConfigDict, create_model

from stubble.products.registry import PRODUCTS
from stubble.web.context import MaybeDay
from stubble.web.tables import Page, PageNumber, page_headers, table_response

PREFIX = "/api/v1"
DESCRIPTION = """\
A table is a list of objects with the column names of the command line's CSV. Dates and times \
are ISO 8601, times are UTC, a name carries its unit, and a missing value is `null`. \
`format=csv` gives CSV.

Tables come in pages: `page` counts from 1, and `per_page` is 1,000 unless you ask for up to \
10,000. The header `X-Total-Count` gives the number of rows, and `Link` the `next` page. \
`X-Simulated: true` marks a table that rests on simulated weather. `X-As-Of` marks one that \
lacks loggers' newest records, and gives the time at which it was last current.

A write needs the header `Authorization: Bearer TOKEN`, with a token from \
`stubble token add NAME`. So does a read, where the network is not public. \
An error is `{"detail": "the cause"}`."""

StationId = Annotated[str, Path(description="Its id in `stations.csv`.")]
OnlyStation = Annotated[str, Query(description="Only this station.")]
First = Annotated[MaybeDay, Query(alias="from", description="The first day.")]
Last = Annotated[MaybeDay, Query(alias="to", description="The last day.")]
Wide = Annotated[bool, Query(description="Adds position, stage in words, heat units and more.")]


class Error(BaseModel):
    detail: str


@dataclass(frozen=True)
class _Paging:
    request: Request
    page: PageNumber = 1
    per_page: Annotated[int, Query(ge=1, le=10_000, description="Rows in a page.")] = 1000
    format: Literal["json", "csv"] = "json"

    def answer(self, table: pd.DataFrame, simulated: bool = False) -> Response:
        """Answer with the requested page of a table, and the headers that describe it."""
        page = Page(self.page, self.per_page, len(table))
        response = table_response(page.of(table), self.format)
        response.headers.update(page_headers(self.request, page))
        simulated = simulated or ("simulated" in table and any(table["simulated"].eq(True)))
        response.headers["X-Simulated"] = str(simulated).lower()
        return response


Paging = Annotated[_Paging, Depends()]
ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Error, "description": "A mistake in the request, or no right to make it."},
    503: {
        "model": Error,
        "description": "Too busy, the store is away, or a file is broken.",
    },
}


def table_of(title: str, product: str, *columns: str) -> dict[int | str, dict[str, Any]]:
    """Describe a product's table for OpenAPI: by these columns, or else all of its `Row`."""
    kinds = PRODUCTS[product].row_types
    fields: dict[str, Any] = {one: (_json_type(kinds[one]) | None, ...) for one in columns or kinds}
    row = create_model(title, __config__=ConfigDict(extra="allow"), **fields)
    headers = {
        "X-Total-Count": {"description": "Rows in all pages.", "schema": {"type": "integer"}},
        "Link": {"description": "first, prev, next and last.", "schema": {"type": "string"}},
        "X-Simulated": {"description": "Rests on simulated data.", "schema": {"type": "boolean"}},
        "X-As-Of": {
            "description": "When current, if it lags.",
            "schema": {"type": "string"},
        },
    }
    content = {"text/csv": {"schema": {"type": "string"}}}
    return {200: {"model": list[row], "headers": headers, "content": content}}  # type: ignore[valid-type]


def _json_type(kind: Any) -> Any:
    kinds = {kind, *get_args(kind)}
    return bool if bool in kinds else float if kinds & {int, float} else str
