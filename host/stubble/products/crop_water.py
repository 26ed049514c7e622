"""The plain answer to a farmer's question: is the crop short of water?"""

from dataclasses import dataclass
from typing import Any

from stubble.products.modelling.season import Product
from stubble.web.rendering import known

# Assumed, as words for the model's numbers. A shortfall is a share of the week's demand.
_SHORT, _A_LITTLE_SHORT = 0.25, 0.05
_LEAST_SHORTFALL_MM = 1
_DRY_PCT, _MOIST_PCT = 40, 70


@dataclass(frozen=True)
class Verdict:
    """`level` is short, watch, enough or none. `word` is for a table."""

    level: str
    word: str
    headline: str


def verdict(bulletin: Product, row: Any) -> Verdict:
    """Of a row of the bulletin's `table.itertuples()`."""
    crop = bulletin.crop
    if not (known(row.soil_pct) and known(row.stress_mm)):
        return Verdict("none", "Not known", "Too much weather is missing to tell.")
    if reason := _why_not_growing(bulletin, row):
        soil = "dry" if row.soil_pct < _DRY_PCT else "moist"
        soil = "fairly moist" if _DRY_PCT <= row.soil_pct < _MOIST_PCT else soil
        return Verdict("none", soil.capitalize(), f"{reason}. The soil is {soil}.")
    short_mm = -row.stress_mm
    share = short_mm / (row.et_mm + short_mm) if short_mm >= _LEAST_SHORTFALL_MM else 0
    if share >= _SHORT:
        return Verdict("short", "Short", f"The {crop.name} is short of water.")
    if share >= _A_LITTLE_SHORT:
        return Verdict("watch", "A little short", f"The {crop.name} is a little short of water.")
    if row.soil_pct < _DRY_PCT:
        headline = f"The {crop.name} has enough water for now, but little in reserve."
        return Verdict("watch", "Low reserve", headline)
    return Verdict("enough", "Enough", f"The {crop.name} has enough water.")


def _why_not_growing(bulletin: Product, row: Any) -> str:
    crop = bulletin.crop
    if not crop.ripe:
        return "The field is fallow"
    if crop.perennial:
        return f"The {crop.name} is dormant" if row.stage_name == crop.stages[0].name else ""
    age_days = (bulletin.date - row.planted).days
    if age_days < 0:
        return f"The {crop.name} is not sown yet"
    if age_days >= crop.season_days:
        return f"The season for {crop.name} is over"
    return f"The {crop.name} is ripe" if row.stage >= crop.ripe else ""
