"""A crop's modelled soil water and ET on every day of the record, kept a decade at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stubble.core.arrays import Bools, Floats
from stubble.core.days import date_of, new_year
from stubble.products.modelling.config import ModelInputs, model_config
from stubble.products.modelling.run import run_model
from stubble.science.models.crop import Crop
from stubble.series import upper_air
from stubble.series.field_records import FieldRecords
from stubble.series.kept import Arrays, Entry, code_version, decode, digest, encode
from stubble.series.learning_periods import PERIOD_YEARS
from stubble.series.timeline import Era

# A new day changes the fingerprint of its own year, and of the year before.
_RECENT_YEARS = 2


class SoilHistory(NamedTuple):
    """The model's results on consecutive days from `first_day`, as [day, station].

    `known` is false where the model had no weather to run on.
    """

    first_day: int
    soil_mm: Floats
    et_mm: Floats
    known: Bools


def soil_history(
    models: ModelInputs, crop: Crop, era: Era, first_day: int, last_day: int
) -> SoilHistory:
    """Give the model's results on some days of an era, running only the spans that are not kept."""
    records, parts = models.field_records(crop.name), []
    for number, (first, last) in enumerate(_spans(era)):
        if first <= last_day and last >= first_day:
            name = f"soil/{crop.name}/{era.years[0]}/{number}"
            arrays = _recall(models, name, crop, records, era, (first, last))
            rows = slice(max(first_day - first, 0), last_day - first + 1)
            parts.append([arrays[one][rows] for one in SoilHistory._fields[1:]])
    return SoilHistory(first_day, *map(np.concatenate, zip(*parts, strict=True)))


def _spans(era: Era) -> Iterator[tuple[int, int]]:
    """Cut an era into the spans that are each one run: its decades, and then its recent years."""
    recent = date_of(era.last_day).year - _RECENT_YEARS + 1
    years = [*range(date_of(era.first_day).year, recent, PERIOD_YEARS), recent]
    firsts = [max(new_year(one), era.first_day) for one in years]
    return zip(firsts, [*(one - 1 for one in firsts[1:]), era.last_day], strict=True)


def _recall(
    models: ModelInputs,
    name: str,
    crop: Crop,
    records: FieldRecords,
    era: Era,
    span: tuple[int, int],
) -> Arrays:
    read_path, key = models.read_path, _key(models, crop, records, era, span)
    if content := read_path.kept.find(name, key):
        return decode(content)
    run = run_model(models, crop, *span, records=records)
    whole = {"soil_mm": run.budget.soil_mm, "et_mm": run.budget.et_mm, "known": run.weather.known}
    arrays: Arrays = {field: one[run.row_of(span[0]) :] for field, one in whole.items()}
    # A year's checks reach into the years on either side.
    if not read_path.days.is_overtaken(new_year(era.years[0] - 2), span[1] + 1):
        read_path.kept.put({name: Entry(key, encode(arrays))})
    return arrays


def _key(
    models: ModelInputs, crop: Crop, records: FieldRecords, era: Era, span: tuple[int, int]
) -> str:
    """Make the digest of all that a run depends on. Its spin-up may reach the era's first day."""
    read_path, config, last = models.read_path, model_config(models, crop.name), span[1]
    stations, last_year = list(read_path.stations), date_of(last).year + 1
    sowings = [models.plantings.recorded_or_usual(one, crop, last_year) for one in stations]
    arrays = [one[records.day <= last] for one in vars(records).values()]
    # The year before an era has no weather, but a run starts in it.
    first = new_year(era.years[0] - 1)
    if config.uses_air.any() and read_path.store.stations(upper_air.TABLE):
        profiles = upper_air.stored_profiles(read_path.store, read_path.filled(first, last))
        arrays += [values for one in profiles or () for values in vars(one).values()]
    return digest(
        *(
            code_version("products"),
            span,
            read_path.fingerprint(first, last),
            stations,
            crop,
            sowings,
        ),
        *(models.settings, config.parameters, *(one.tobytes() for one in arrays)),
    )
