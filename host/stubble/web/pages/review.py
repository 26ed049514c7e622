"""Reviewing flagged values."""

from dataclasses import dataclass
from typing import Annotated, Literal

import pandas as pd
from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import RedirectResponse, Response

from stubble.core.variables import probes_among
from stubble.series.daily import WEATHER
from stubble.store.base import Store
from stubble.web import changes
from stubble.web.context import MaybeDay, RequestContext, request_context
from stubble.web.pages.forms import Typed, mistakes, typed_number
from stubble.web.rendering import link
from stubble.web.tables import Page, PageNumber

router = APIRouter()
_PER_PAGE, _DECISIONS_SHOWN = 25, 15


@dataclass(frozen=True)
class Filter:
    """Which flagged values the review page shows."""

    station: str = ""
    show: Literal["open", "wrong", "decided"] = "open"
    first: Annotated[MaybeDay, Query(alias="from")] = None
    last: Annotated[MaybeDay, Query(alias="to")] = None
    page: PageNumber = 1

    @property
    def query(self) -> dict[str, object]:
        """The filter as query parameters, for links that keep it."""
        return {"station": self.station, "show": self.show, "from": self.first, "to": self.last}


Filtered = Annotated[Filter, Depends()]


@router.get("/review")
def review_page(request: Request, chosen: Filtered, saved: bool = False) -> Response:
    """Show flagged values, with the forms to accept, reject or correct them."""
    with request_context(request) as context:
        done = "Saved. Bulletins, outlooks and maps now follow that decision." if saved else ""
        return _page(context, chosen, done=done)


@router.post("/review")
def decide(request: Request, chosen: Filtered, typed: Typed) -> Response:
    """Save an override from the review form, or show it again with the mistake."""
    with request_context(request) as context:
        changes.require_operator(context)
        with mistakes() as problems:
            station, variable, when, action, why = (
                typed.get(name, "") for name in ("station", "variable", "when", "action", "why")
            )
            numbers = ("value", "multiply", "add") if action == "correct" else ()
            correction = {name: typed_number(typed, name) for name in numbers}
            until = typed.get("until", "")
            changes.decide_on(context, station, variable, when, action, why, until, **correction)
            return RedirectResponse(link("/review", **chosen.query, page=chosen.page, saved=1), 303)
        return _page(context, chosen, problem=problems[0])


def _page(context: RequestContext, chosen: Filter, problem: str = "", done: str = "") -> Response:
    station_id = context.station(chosen.station).id if chosen.station else None
    flags = context.flags(chosen.station, chosen.first, chosen.last)
    flags = flags[(flags["status"] == "open") != (chosen.show == "decided")]
    flags = flags[flags["severity"] == "wrong"] if chosen.show == "wrong" else flags
    page = Page(chosen.page, _PER_PAGE, len(flags)).or_last()
    rows = page.of(flags[::-1])
    # Who decided what is for those who have a login.
    decisions = pd.DataFrame()
    if context.visitor.account:
        decisions = context.report(
            "decisions", station=station_id, first=chosen.first, last=chosen.last
        ).rows
    return context.page(
        "review.html",
        "Flagged values",
        400 if problem else 200,
        query=chosen.query,
        page=page,
        rows=list(rows.itertuples()),
        decisions=list(decisions[::-1][:_DECISIONS_SHOWN].itertuples()),
        stations={one.id: one for one in context.network.stations},
        variables=_variables(context.network.store),
        simulated=rows["simulated"].any(),
        problem=problem,
        done=done,
    )


def _variables(store: Store) -> list[str]:
    """List the daily variables that the form offers: the models' three, and the store's probes."""
    return [*WEATHER, *probes_among({name for one in store.tables() for name in store.fields(one)})]
