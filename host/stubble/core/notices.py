"""Sentences that several products end with."""

from stubble.series.nwp import CREDIT

REANALYSIS_NOTE = f"Reanalysis ({CREDIT}) stands in for days that were not observed at {{}}."
UNSURE_NOTE = "Soil water is uncertain at {}: some of the past year's weather is not known."
SIMULATED_NOTE = "SIMULATED: this uses weather that was generated, or logged by a virtual board."


def listed(names: list[str], of_all: int) -> str:
    if len(names) == of_all > 1:
        return "all stations"
    return ", ".join(names) if len(names) <= 6 else f"{len(names)} stations"


def spans(years: list[int]) -> str:
    """Years in rising order, as "1951-1953, 1960"."""
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    return ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True))
