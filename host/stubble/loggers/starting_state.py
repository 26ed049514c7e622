"""The state from which a logger continues the host's water budget."""

import numpy as np

from stubble.core.errors import StubbleError, Warn, ignore_warning
from stubble.loggers.budget_setup import station_setup
from stubble.network.stations import Station
from stubble.products.modelling.config import ModelInputs, logger_config
from stubble.products.modelling.run import START_WETNESS, days_since_sowing, run_model
from stubble.science.models.crop import Crop
from stubble_protocol.setup import Setup


class StartingState:
    """Each station's modelled soil water and crop stage on the evening before `first_day`."""

    def __init__(self, models: ModelInputs, crop: Crop, first_day: int) -> None:
        self._plantings = models.plantings
        self._crop = crop
        self._eve = eve = first_day - 1
        self._states: dict[str, tuple[float, float]] = {}
        if models.read_path.timeline:
            run = run_model(models, crop, eve, eve, logger_config(models.read_path.stations))
            states = zip(run.budget.soil_mm[-1], run.stage()[-1], strict=True)
            self._states = dict(zip((one.id for one in run.stations), states, strict=True))
        else:
            records, stations = models.field_records(crop.name), list(models.read_path.stations)
            for column, day, soil_mm in zip(
                records.column, records.day, records.soil_mm, strict=True
            ):
                if day <= eve and not np.isnan(soil_mm):
                    self._states[stations[column].id] = soil_mm, np.nan

    def setup(
        self,
        station: Station,
        soil_mm: float | None = None,
        stage: float | None = None,
        warn: Warn = ignore_warning,
    ) -> Setup:
        """Make a logger's setup from this state and the current or next sowing date.

        `soil_mm` and `stage`, as observed in the field, override the host's values.
        """
        crop = self._crop
        if soil_mm is not None and not 0 <= soil_mm <= station.awc_mm:
            raise StubbleError(f"the soil at {station.id} holds 0 to {station.awc_mm:g} mm")
        if stage is not None and not 0 <= stage <= crop.ripe:
            raise StubbleError(f"the stages of {crop.name} are 0 to {crop.ripe}")
        days = np.arange(self._eve + 1, self._eve + 368)
        since = days_since_sowing(self._plantings, station, crop, days)
        sowing_day = int((days - since)[np.argmax(since < crop.season_days)])
        host_soil_mm, host_stage = self._states.get(
            station.id, (station.awc_mm * START_WETNESS, np.nan)
        )
        if sowing_day > self._eve or not crop.ripe:
            stage = 0
        elif stage is None:
            stage = float(np.nan_to_num(host_stage))
            if np.isnan(host_stage):
                warn(
                    f"{station.id}: the weather since sowing is not all known, so the station's "
                    "budget counts the crop's stage from 0, and runs late."
                )
        return station_setup(
            crop,
            latitude=station.latitude,
            capacity_mm=station.awc_mm,
            sowing_day=sowing_day,
            day=self._eve,
            soil_mm=host_soil_mm if soil_mm is None else soil_mm,
            stage=stage,
        )
