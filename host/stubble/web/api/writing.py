"""The API's changes. The guard has already refused any request that has no token."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, cast

from fastapi import APIRouter, Depends, Path, Request
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field, StrictBool, StrictFloat, create_model

from stubble.core.schema import Section
from stubble.core.variables import ACCUMULATED_DAYS, ACCUMULATED_MM, TRACE, daily_variables
from stubble.web import changes
from stubble.web.api.common import ERRORS, StationId
from stubble.web.context import Day, request_context

# The dependency is for OpenAPI's sake.
router = APIRouter(responses=ERRORS, dependencies=[Depends(HTTPBearer(auto_error=False))])
Amount = StrictFloat | None


def _reading_fields() -> Iterator[tuple[str, Any]]:
    for name, one in daily_variables().items():
        if one.entered_by_hand or name in (ACCUMULATED_MM, ACCUMULATED_DAYS):
            hint = " Rain and melted snow; 0 for a dry day." * (name == "precip_mm")
            yield name, (Amount, Field(None, description=f"{one.label}, in {one.unit}.{hint}"))
        if name == "precip_mm":
            yield TRACE, (StrictBool | None, Field(None, description="Too little to measure."))


Readings = create_model("Readings", __base__=Section, **dict(_reading_fields()))


class Planting(Section):
    crop: str = Field(description="Such as `wheat`.")
    date: Day = Field(description="It replaces any other date for that crop and year.")


class Decision(Section):
    station: str = Field(description="Its id.")
    variable: str = Field(description="Such as `tmax_c`.")
    when: str = Field(description="A date for a day's value, or a time with its zone.")
    action: Literal["accept", "reject", "correct", "undo"] = Field(
        description="`accept`, `reject`, `correct` or `undo`."
    )
    value: Amount = Field(None, description="The right value, for a correction.")
    to: str = Field("", description="The last date or time, to decide on all from `when` on.")
    multiply: Amount = Field(None, description="In place of `value`: each one's factor.")
    add: Amount = Field(None, description="In place of `value`: what to add, after multiplying.")
    why: str = Field(description="The reason, which is kept.")


class Done(BaseModel):
    done: str


@router.put("/stations/{station_id}/days/{date}")
def enter_day(
    request: Request,
    station_id: StationId,
    date: Annotated[Day, Path(description="The day that the readings are of.")],
    readings: Readings,  # type: ignore[valid-type]
) -> Done:
    """Enter a day's readings, as an observer of that station or an operator.

    A later entry overrides an earlier one. Sending the same again changes nothing.
    """
    with request_context(request) as context:
        values = cast(Section, readings).model_dump(exclude_none=True)
        is_new = changes.enter_day(context, station_id, date, values)
        warning = changes.stray_warning(context, station_id, date)
    done = f"Stored {date}." if is_new else f"{date} was stored like that already."
    return Done(done=done + warning)


@router.post("/stations/{station_id}/plantings")
def enter_planting(request: Request, station_id: StationId, planting: Planting) -> Done:
    """Enter a planting date, as an observer of that station or an operator."""
    with request_context(request) as context:
        changes.enter_planting(context, station_id, planting.crop, planting.date)
    return Done(done=f"Stored the planting of {planting.date}.")


@router.post("/decisions")
def decide(request: Request, decision: Decision) -> Done:
    """Decide on a value or a span of them, flagged or not, as an operator. The raw value stays."""
    with request_context(request) as context:
        subject = decision.station, decision.variable, decision.when
        correction = decision.model_dump(include={"value", "multiply", "add"})
        done = changes.decide_on(
            context, *subject, decision.action, decision.why, decision.to, **correction
        )
    return Done(done=done)
