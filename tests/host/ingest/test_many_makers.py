"""One known record, written in many makers' shapes, gives the same weather back or a question.

STUBBLE_MAKERS_CASES=3000 makes it a long run.
"""

import csv
import io
import os
import random
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pytest

from stubble.core.errors import StubbleError
from stubble.series.daily import daily_series
from stubble.series.reader import RawReader
from tests.imports import Importer
from tests.support import STATIONS_HEADER

CASES = int(os.environ.get("STUBBLE_MAKERS_CASES", "60"))
AT_ONCE = 20
TIP_MM = 0.254
TITLES = {
    "amount": "Rain|Rainfall|Precipitation|Precip.|Total Rain|Rain Amount|Interval Rain|PRCP|Pluie"
    "|Rain Accumulation|Niederschlag",
    "rate": "Rain Rate|Rain|Precip. Rate|rainRate|Rain Intensity",
    "since-midnight": "Daily Rain|Rain Today|dailyrain|Precip. Accum.|Rain|Total Rain|Day Rainfall",
    "running-total": "Total Rain|Yearly Rain|Rain Counter|Cumulative Precipitation|Rain|Rain YTD"
    "|Accumulated Rain|Season Rain|Precip",
}
AIR = "Temperature|Air Temp|Outdoor Temperature|Temp Out|Outside Temp|Température|AirTemp"
DATES = "%Y-%m-%d|%Y/%m/%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%d %b %Y|%d-%b-%Y|%m/%d/%y|%b %d, %Y"
TIMES = "%H:%M|%H:%M:%S|%I:%M %p"
UNITS = "{} ({})|{}({})|{} [{}]|{}, {}|{} {}|row"


@dataclass
class Record:
    """Whole days of weather at one step, on the station's standard time of UTC-6."""

    ends: list[datetime]
    tips: np.ndarray
    air_c: np.ndarray
    per_day: int

    def days(self):
        tips, air_c = (one.reshape(-1, self.per_day) for one in (self.tips, self.air_c))
        return np.array([air_c.max(axis=1), air_c.min(axis=1), tips.sum(axis=1) * TIP_MM]).T


def made_record(chance):
    per_day = chance.choice([24, 24, 48, 144])
    count = per_day * chance.randint(1, 6)
    start = datetime(2023, chance.randint(5, 9), chance.randint(13, 20))
    tips = np.zeros(count, int)
    for _ in range(chance.randint(0, count // per_day + 2)):
        at, most = chance.randrange(1, count), chance.choice([1, 3, 20])
        for row in range(at, min(at + chance.randint(1, per_day // 3), count)):
            tips[row] = chance.randint(0, most)
    hours = np.arange(1, count + 1) * 24 / per_day
    air_c = np.round(2 * (chance.uniform(5, 22) + hours / 50 - 7 * np.cos((hours - 3) / 3.82))) / 2
    return Record([start + timedelta(hours=hour) for hour in hours], tips, air_c, per_day)


def rain_tips(record, kind, chance):
    """Write the rain as a column of this kind does, in tips."""
    if kind == "rate":
        return record.tips * record.per_day / 24
    if kind == "since-midnight":
        return record.tips.reshape(-1, record.per_day).cumsum(axis=1).ravel()
    if kind == "running-total":
        totals = record.tips.cumsum() + chance.choice([0, 40, 1500])
        at = chance.randrange(len(totals))
        if chance.random() < 0.3 and at and not record.tips[at]:
            totals[at:] -= totals[at]
        return totals
    return record.tips


def written(record, chance):
    """Return a file, and the kind of each of its rain columns."""

    def pick(choices):
        return chance.choice(choices.split("|"))

    separator, form = pick(",|,|;|\t"), pick(UNITS)
    point = "," if separator == ";" and chance.random() < 0.7 else "."
    is_us = chance.random() < 0.4
    air = record.air_c * 1.8 + 32 if is_us else record.air_c
    columns = {pick(AIR): ("°F" if is_us else "°C", air, None)}
    if chance.random() < 0.3 and next(iter(columns)).startswith(("Out", "Temp Out")):
        columns["Indoor Temperature"] = ("°F" if is_us else "°C", air * 0 + 40, None)
    for kind in chance.sample(list(TITLES), chance.choice([1, 1, 2, 3])):
        unit = ("in" if is_us else "mm") + (pick("/h|/hr") if kind == "rate" else "")
        values = rain_tips(record, kind, chance) * (0.01 if is_us else TIP_MM)
        columns.setdefault(pick(TITLES[kind]), (unit, values, kind))

    day, time, clock = pick(DATES), pick(TIMES), pick("one|one|two|offset|utc|unix")
    head, stamps = {
        "one": ([pick("Timestamp|Time|Date/Time")], lambda end: [f"{end:{day} {time}}"]),
        "two": (["Date", "Time"], lambda end: [f"{end:{day}}", f"{end:{time}}"]),
        "offset": (["Timestamp"], lambda end: [f"{end:%Y-%m-%dT%H:%M:%S}-06:00"]),
        "utc": (["Time (UTC)"], lambda end: [f"{end + timedelta(hours=6):{day} {time}}"]),
        "unix": (["Time"], lambda end: [round((end - datetime(1969, 12, 31, 18)).total_seconds())]),
    }[clock]
    names = chance.sample(list(columns), len(columns))
    titles = [name if form == "row" else form.format(name, columns[name][0]) for name in names]
    top = [[*head, *titles]]
    if form == "row":
        top.append([""] * len(head) + [columns[name][0] for name in names])
    rows = [
        [*stamps(end), *(f"{columns[name][1][at]:.7g}".replace(".", point) for name in names)]
        for at, end in enumerate(record.ends)
    ]
    text = io.StringIO()
    text.write(pick("||Back paddock\n\n|# exported by the console\n"))
    writer = csv.writer(text, delimiter=separator, lineterminator=pick("\n|\r\n"))
    writer.writerows([*top, *(rows[::-1] if chance.random() < 0.2 else rows)])
    kinds = {title: columns[name][2] for title, name in zip(titles, names, strict=True)}
    return text.getvalue().encode(pick("utf-8|utf-8-sig|utf-16|cp1252")), kinds


def answer(question, kinds):
    """Give the true one of the answers that a question offers, as a mapping."""
    for title, kind in kinds.items():
        if f'"{title}" = "amount"' in question:
            offered = [one for one in TITLES if f'"{title}" = "{one}"' in question]
            # A total that was never seen to start again is a running total, whatever else it is.
            return f'[rain]\n"{title}" = "{kind if kind in offered else offered[-1]}"\n'
    pytest.fail(f"refused without need: {question}")


@pytest.mark.parametrize("first", range(0, CASES, AT_ONCE))
def test_the_same_rain_and_extremes_come_back_or_a_question_does(tmp_path, first):
    seeds = range(first, first + AT_ONCE)
    stations = "".join(f"s{seed},S{seed},49.9,-99.9,400,-6,,,150\n" for seed in seeds)
    site = Importer(tmp_path, STATIONS_HEADER + stations)
    asked = 0
    for seed in seeds:
        chance = random.Random(seed)
        record = made_record(chance)
        file, kinds = written(record, chance)
        try:
            said = site.load(file, station=f"s{seed}")
        except StubbleError as question:
            asked += 1
            said = site.load(file, station=f"s{seed}", mapping=answer(str(question), kinds))
        with site.network() as network:
            days = daily_series(RawReader(network.store), f"s{seed}", -6 * 3600)
        found = days[["tmax_c", "tmin_c", "precip_mm"]].to_numpy()
        np.testing.assert_allclose(found, record.days(), atol=0.01, err_msg=f"{seed}: {said}")
        assert site.report.stations[0].total_mm == pytest.approx(found[:, 2].sum())
        assert not site.report.doubts or record.days()[:, 2].max() > 150
    assert asked <= AT_ONCE / 3
