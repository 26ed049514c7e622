"""The result of the energy budget, as arrays and as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.research.energy.model.cover import AREA

_SUMMED_MM = ("precip_mm", "et_mm", "drainage_mm", "supplied_mm")


@dataclass(frozen=True)
class EnergyBudget:
    """The fluxes, water and temperatures that `energy_budget` modelled.

    Index it by a term's name: `budget["latent_w_m2"]` is [step, site, cover]. `terms` holds them
    all, and each name ends in its unit. `times` are the ends of the steps, which last `step_s`
    seconds. `covers` are the covers' names, and `fractions` their shares of each site. `notes` are
    sentences that say what was assumed.
    """

    times: pd.DatetimeIndex
    step_s: float
    covers: tuple[str, ...]
    fractions: Floats  # [site, cover]
    terms: dict[str, Floats]
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> Floats:
        return self.terms[name]

    def area(self, name: str) -> Floats:
        """Average a term over the covers, weighted by their fractions, as [step, site]."""
        return np.asarray((self.terms[name] * self.fractions).sum(-1))

    def table(self) -> pd.DataFrame:
        """Tabulate every term, with a row for each site, cover and step.

        If there are several covers, their weighted mean follows them as the cover `area`.
        """
        covers, terms = self.covers, self.terms
        if len(covers) > 1:
            covers = (*covers, AREA)
            terms = {name: np.dstack([terms[name], self.area(name)]) for name in terms}
        rows = pd.MultiIndex.from_product(
            [range(len(self.fractions)), covers, self.times], names=["site", "cover", "time"]
        )
        columns = {name: values.transpose(1, 2, 0).ravel() for name, values in terms.items()}
        return pd.DataFrame(columns, index=rows).reset_index()

    def totals(self) -> pd.DataFrame:
        """Tabulate daily totals, in MJ/m² and mm, with a row for each site, cover and day.

        A day is 24 hours counted from the start of the run, and has the date on which it begins.
        `soil_mm` is the day's last value, and `mixed_layer_m` its greatest.
        """
        table = self.table()
        step = pd.Timedelta(seconds=self.step_s)
        day = (table["time"] - self.times[0]).dt.floor("24h")
        table["date"] = (day + (self.times[0] - step)).dt.date
        days = table.groupby(["site", "cover", "date"], sort=False)
        fluxes = {n: n.replace("_w_m2", "_mj_m2") for n in self.terms if n.endswith("_w_m2")}
        parts: list[pd.Series | pd.DataFrame] = [
            days.size().rename("hours") * self.step_s / 3600,
            days[list(fluxes)].sum().rename(columns=fluxes) * self.step_s / 1e6,
            days[list(_SUMMED_MM)].sum(),
            days["soil_mm"].last(),
            days["mixed_layer_m"].max(),
        ]
        return pd.concat(parts, axis="columns").reset_index()
