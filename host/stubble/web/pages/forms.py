"""What the forms share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, Request

from stubble.core.errors import FileError, StoreError, StubbleError, quoted
from stubble.web.errors import as_sentence

WORDS = {
    "tmax_c": ("High", "°C"),
    "tmin_c": ("Low", "°C"),
    "precip_mm": ("Precipitation", "mm"),
    "snow_cm": ("New snow", "cm"),
    "snow_depth_cm": ("Snow depth", "cm"),
    "air_temp_c": ("Air temperature", "°C"),
    "air_temp_max_c": ("Highest air temperature", "°C"),
    "air_temp_min_c": ("Lowest air temperature", "°C"),
    "dew_point_c": ("Dew point", "°C"),
    "rh_pct": ("Relative humidity", "%"),
    "wind_m_s": ("Wind", "m/s"),
    "wind_gust_m_s": ("Gust", "m/s"),
    "wind_dir_deg": ("Wind direction", "°"),
    "solar_w_m2": ("Sunshine", "W/m²"),
    "pressure_hpa": ("Pressure", "hPa"),
}
# Three digits after a comma might be thousands.
_NUMBER = re.compile(r"[+-]?(?=.*[0-9])[0-9]{0,6}(\.[0-9]*|,[0-9]{1,2})?")


async def _typed(request: Request) -> dict[str, str]:
    form = await request.form()
    return {name: text.strip() for name, text in form.items() if isinstance(text, str)}


Typed = Annotated[dict[str, str], Depends(_typed)]


def typed_number(typed: dict[str, str], name: str) -> float | None:
    text = typed.get(name, "").replace("−", "-")
    if text and not _NUMBER.fullmatch(text):
        raise StubbleError(f"{quoted(text)} is not a number; leave it empty if there is none")
    return float(text.replace(",", ".")) if text else None


@contextmanager
def mistakes() -> Iterator[list[str]]:
    """Catches what the person at the form can mend, and puts it in the form's own words."""
    found: list[str] = []
    try:
        yield found
    except (StoreError, FileError):
        raise
    except StubbleError as error:
        first, space, rest = str(error).partition(" ")
        found.append(
            as_sentence(WORDS.get(first, (first,))[0] + space + rest) + " Nothing was saved."
        )
