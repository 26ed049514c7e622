"""The week in words."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import pandas as pd

from stubble.core.errors import printable
from stubble.core.plurals import counted
from stubble.products.modelling.season import SeasonReport
from stubble.products.outlook import NOT_MATURE

_MOST_NAMED = 6
_LEAST_STRESS_MM = 0.5  # Less is printed as 0.


def overview(bulletins: list[SeasonReport]) -> dict[str, str]:
    """Sum the week up in paragraphs, by heading. The season and soil are the first crop's."""
    bulletins = [_reporting(one) for one in bulletins]
    first = bulletins[0]
    paragraphs = {
        "Precipitation": _sentences(_week_rain(first.rows), _season_rain(first)),
        "Soil water": _sentences(_soil(first)),
        "Stress": _sentences(_worst_stress(bulletins)),
    }
    return {heading: text for heading, text in paragraphs.items() if text}


def crop_summary(bulletin: SeasonReport, outlook: SeasonReport) -> str:
    """Sum up one crop's stage, soil water, stress and ripening in a paragraph."""
    bulletin, outlook = _reporting(bulletin), _reporting(outlook)
    if bulletin.pests:
        return _sentences(*_insects(bulletin), _soil(bulletin))
    return _sentences(_stages(bulletin), _soil(bulletin), _stress(bulletin), _ripening(outlook))


def joined(words: Iterable[str]) -> str:
    """Join words as in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def _reporting(report: SeasonReport) -> SeasonReport:
    """Drop the stations that measured nothing all season, so that none is called wettest."""
    reported = report.rows["reported"]
    return replace(report, rows=report.rows[reported]) if reported.any() else report


def _sentences(*sentences: str) -> str:
    """Join sentences, tying each number to its unit so that no line breaks between them."""
    text = printable(" ".join(filter(None, sentences)))
    return re.sub(r"(?<=[0-9]) (?=mm\b|%)", "\N{NO-BREAK SPACE}", text)


def _at(rows: pd.DataFrame) -> str:
    return joined(rows["name"]) if len(rows) <= _MOST_NAMED else counted(len(rows), "station")


def _share(number: int, of_all: int) -> str:
    if number == 0:
        return "no station"
    if number == of_all:
        return "the one station" if number == 1 else "every station"
    return f"{number} of {of_all} stations"


def _extreme(table: pd.DataFrame, column: str, highest: bool, unit: str, decimals: int = 0) -> str:
    """Such as "Dauphin (26.6 mm)". Stations that print alike share the place."""
    values = table[column].round(decimals)
    value = values.max() if highest else values.min()
    rows = table[values == value]
    return f"{_at(rows)} ({abs(value):.{decimals}f} {unit}{_caveat(rows, column)})"


def _caveat(rows: pd.DataFrame, column: str) -> str:
    estimated = rows["week_estimated" if column in ("precip_mm", "stress_mm") else "estimated_days"]
    return ", with some weather estimated" if estimated.any() else ""


def _week_rain(table: pd.DataFrame) -> str:
    known = table.dropna(subset="precip_mm")
    if known.empty:
        return "No station has a total for the week."
    rain_mm = known["precip_mm"]
    if rain_mm.nunique() == 1:
        return (
            f"The week brought {rain_mm.max():.1f} mm at {_at(known)}{_caveat(known, 'precip_mm')}."
        )
    wettest = _extreme(known, "precip_mm", True, "mm", 1)
    dry = known[rain_mm == 0]
    driest = f"driest at {_extreme(known, 'precip_mm', False, 'mm', 1)}"
    if len(dry) and not dry["week_estimated"].any():
        driest = f"driest at {_at(dry)}, which had none"
    return (
        f"The week was wettest at {wettest} and {driest}. "
        f"The mean of {counted(len(known), 'station')} was {rain_mm.mean():.1f} mm."
    )


def _season_rain(report: SeasonReport) -> str:
    column = "season_precip_pct_normal"
    known = report.rows.dropna(subset=column)
    if known[column].round().nunique() < 2:
        return ""
    low, high = (_extreme(known, column, highest, "%") for highest in (False, True))
    below = _share(int((known[column].round() < 100).sum()), len(known))
    return (
        f"The {report.crop.name} season's total is below normal at {below}; against normal, "
        f"it is lowest at {low} and highest at {high}."
    )


def _soil(report: SeasonReport) -> str:
    known, crop = report.rows.dropna(subset="soil_pct"), report.crop.name
    if known.empty:
        return f"Soil water under {crop} could not be modelled at any station."
    level = f"{known['soil_pct'].mean():.0f} % of capacity"
    if known["soil_pct"].round().nunique() == 1:
        where = _at(known) + _caveat(known, "soil_pct")
        return f"Modelled soil water under {crop} is {level} at {where}."
    low, high = (_extreme(known, "soil_pct", highest, "%") for highest in (False, True))
    return (
        f"Modelled soil water under {crop} averages {level}. "
        f"It is lowest at {low} and highest at {high}."
    )


def _stressed(report: SeasonReport) -> int:
    return int((report.rows["stress_mm"] < -_LEAST_STRESS_MM).sum())


def _stress(report: SeasonReport) -> str:
    known = report.rows.dropna(subset="stress_mm")
    if known.empty or not report.crop.ripe:
        return ""
    if not _stressed(report):
        return "No station shows moisture stress this week."
    worst = _extreme(known, "stress_mm", False, "mm short")
    if _stressed(report) == 1:
        return f"The crop lacked water this week only at {worst}."
    share = _share(_stressed(report), len(known))
    return f"The crop lacked water this week at {share}, most of all at {worst}."


def _worst_stress(bulletins: list[SeasonReport]) -> str:
    crops = [one for one in bulletins if one.crop.ripe and one.rows["stress_mm"].notna().any()]
    stressed = sorted(filter(_stressed, crops), key=lambda one: one.rows["stress_mm"].min())
    if not stressed:
        return "The model shows no crop short of water this week." if crops else ""
    worst = stressed[0]
    where = _places({one.crop.name: _stressed(one) for one in stressed}, len(worst.rows))
    return (
        f"The most stressed crop this week was {worst.crop.name} at "
        f"{_extreme(worst.rows, 'stress_mm', False, 'mm short of its demand')}. "
        f"The model shows stress in {where}."
    )


def _places(counts: dict[str, int], of_all: int) -> str:
    """Such as "jointing at 12 stations and emergence at 3"."""
    (word, most), *others = sorted(counts.items(), key=lambda item: -item[1])
    first = _share(most, of_all) if most == of_all else counted(most, "station")
    return joined([f"{word} at {first}", *(f"{word} at {count}" for word, count in others)])


def _tally(words: "pd.Series[str]") -> str:
    counts = Counter(filter(None, words.dropna()))
    return _places(counts, len(words)) if counts else ""


def _stages(report: SeasonReport) -> str:
    tally = _tally(report.rows["stage_name"]) if report.crop.ripe else ""
    cut = int((report.rows["cuts"] > 0).sum()) if report.crop.cutting_days else 0
    if tally and cut:
        share = _share(cut, len(report.rows))
        return f"Modelled stage: {tally}. The model has taken a cut at {share}."
    return tally and f"Modelled stage: {tally}."


def _insects(report: SeasonReport) -> list[str]:
    tallies = {name: _tally(report.rows[f"{key}_stage"]) for key, name in report.pests.items()}
    found = [f"{name}: {tally}." for name, tally in tallies.items() if tally]
    return ["Life stages are expected from degree-days, not from scouting."] * bool(found) + found


def _ripening(outlook: SeasonReport) -> str:
    table = outlook.rows
    goal = "be due for its next cut" if outlook.crop.cutting_days else "ripen"
    dates = table["maturity"][table["status"] == "expected"].dropna()
    late = table[table["status"] == NOT_MATURE]
    sentences = []
    if len(dates):
        first, last = _day(dates.min()), _day(dates.max())
        span = f"on {first}" if first == last else f"between {first} and {last}"
        where = f" at {_share(len(dates), len(table))}" * (len(dates) < len(table))
        sentences.append(f"With normal weather it would {goal} {span}{where}.")
    if len(late):
        sentences.append(f"It would not ripen within the season at {_at(late)}.")
    return " ".join(sentences)


def _day(when: date) -> str:
    return f"{when.day} {when:%B}"
