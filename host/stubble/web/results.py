"""The slow results that pages and the API share. Each is work for `Snapshot.result`."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from stubble.core.notices import NoticeError
from stubble.products.inputs import Inputs
from stubble.products.modelling.soil_years import SoilYears
from stubble.products.registry import PRODUCTS


def report(inputs: Inputs, name: str, options: tuple[tuple[str, Hashable], ...]) -> Any:
    """Make a product's report. Where the product has no answer, keep and give that error."""
    try:
        return PRODUCTS[name].report(inputs, **dict(options))
    except NoticeError as error:
        return error.with_traceback(None)


def soil_years(inputs: Inputs, crop: str, year: int) -> SoilYears:
    """Run the model over the years of the normals, for every station's chart of soil water."""
    return SoilYears(inputs.models, crop, year)


def flags(inputs: Inputs) -> pd.DataFrame:
    """List every flagged value of the record, open or overridden."""
    rows: pd.DataFrame = PRODUCTS["flags"].report(inputs, decided=True).rows
    return rows


# The work that new records can change though no day does.
BEYOND_DAYS = {flags}
