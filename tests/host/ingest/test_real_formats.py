"""Real files, checked against their own text as pandas or a slice of a line reads it."""

import gzip
import io
import os
import shutil
import struct

import pandas as pd
import pytest

from stubble.store import catalog
from tests.imports import Importer
from tests.support import STATIONS_HEADER, shared

DAYS, INTERVALS = catalog.IMPORTED_DAYS, catalog.IMPORTED_INTERVALS
EVERY_FILE = os.environ.get("STUBBLE_TEST_EVERY_FILE")
CODES = (6999, 7999, 99999)
# On UTC, so that a stored time reads as the file's.
STATION = STATIONS_HEADER + "a,A,50,0,,0,,,150\n"


def text_of(path):
    data = path.read_bytes()
    data = gzip.decompress(data) if path.suffix == ".gz" else data
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def table(path, header="", **options):
    lines = text_of(path).splitlines()
    at = next(at for at, line in enumerate(lines) if header in line)
    return pd.read_csv(io.StringIO("\n".join(lines[at:])), low_memory=False, **options)


def series(when, values, form="%Y-%m-%d"):
    index = pd.to_datetime(when).dt.strftime(form)
    return pd.Series(pd.to_numeric(values, errors="coerce").to_numpy(), index).dropna()


def timed(when, values):
    return series(when, values, "%Y-%m-%d %H:%M")


def eccc_days(path):
    french = path.name.startswith("fr")
    rows = table(path, "Date/", decimal="," if french else ".")
    when, tmax, rain, flag = (
        ("Date/Heure", "Temp max.(°C)", "Précip. tot. (mm)", "Précip. tot. Indicateur")
        if french
        else ("Date/Time", "Max Temp (°C)", "Total Precip (mm)", "Total Precip Flag")
    )
    read = rows[rain].mask(rows[flag].isin(list("ACFL")))
    total = rows[rain].where(rows[flag].isin(list("AF")))
    columns = {"tmax_c": rows[tmax], "precip_mm": read, "precip_accumulated_mm": total}
    return DAYS, {name: series(rows[when], values) for name, values in columns.items()}


def hours(when, temperature, speed, direction, pressure):
    columns = {"air_temp_c": temperature, "wind_m_s": speed / 3.6, "pressure_hpa": pressure * 10}
    columns["wind_dir_deg"] = direction.where((direction > 0) & (speed != 0)) * 10
    return INTERVALS, {name: timed(when, values) for name, values in columns.items()}


def eccc_hours(path):
    rows = table(path, "Date/Time")
    names = ("Temp (°C)", "Wind Spd (km/h)", "Wind Dir (10s deg)", "Stn Press (kPa)")
    return hours(rows.filter(like="Date/Time").iloc[:, 0], *(rows[name] for name in names))


def geomet_hours(path):
    rows = table(path)
    return hours(
        *(
            rows[name]
            for name in ("UTC_DATE", "TEMP", "WIND_SPEED", "WIND_DIRECTION", "STATION_PRESSURE")
        )
    )


def ahccd(path):
    name, start, width = ("precip_mm", 8, 9) if path.name[1] == "t" else ("tmean_c", 9, 8)
    values = {}
    for line in text_of(path).splitlines():
        if line[:5].strip().isdigit() and "," not in line:
            year, month = map(int, line[:start].split())
            for day in range(pd.Period(year=year, month=month, freq="M").days_in_month):
                cell = line[start + day * width :].ljust(width)[:width]
                if cell[-1] not in "MACFL" and not cell.startswith("-9999"):
                    values[f"{year}-{month:02}-{day + 1:02}"] = float(cell[:-1])
    return DAYS, {name: pd.Series(values)}


def ghcn(path):
    values = {"PRCP": {}, "TMIN": {}}
    for line in text_of(path).splitlines():
        for day in range(31 * (line[17:21] in values)):
            if (tenths := int(line[21 + 8 * day : 26 + 8 * day])) != -9999:
                values[line[17:21]][f"{line[11:15]}-{line[15:17]}-{day + 1:02}"] = tenths / 10
    return DAYS, {"precip_mm": pd.Series(values["PRCP"]), "tmin_c": pd.Series(values["TMIN"])}


def normals(path):
    line = next(one for one in text_of(path).splitlines() if one.startswith('"Precipitation (mm)'))
    months = {f"1970-01-{at + 2:02}": float(one) for at, one in enumerate(line.split('","')[1:13])}
    return catalog.IMPORTED_NORMALS, {"precip_mm": pd.Series(months)}


def tob1(path):
    *head, body = path.read_bytes().split(b"\r\n", 5)
    # Four bytes a field, and four more for one text of eight
    at = head[1].split(b",").index(b'"TA_1_1_1"') * 4 + 4
    rows = pd.DataFrame(struct.iter_unpack(f"<I{at - 4}xf{404 - at}x", body))
    when = pd.Timestamp("1990-01-01") + pd.to_timedelta(rows[0], unit="s")
    return INTERVALS, {"air_temp_c": timed(when, rows[1])}


def uscrn(path):
    rows = pd.DataFrame(line.split() for line in text_of(path).replace("\0", "").splitlines())
    return INTERVALS, {
        "air_temp_c": timed(rows[1] + " " + rows[2], rows[8].mask(rows[8] == "-9999.0"))
    }


def plain(kind, when, earlier="0D", where=None, read=None, **columns):
    """Each of `columns` is a title, or a title with the scale and the offset before it."""

    def expected(path):
        rows = table(path, **read or {})
        rows = rows[where(rows)] if where else rows
        stamps = when(rows) if callable(when) else pd.to_datetime(rows[when], utc=True)
        found = {}
        for name, column in columns.items():
            title, scale, offset = column if isinstance(column, tuple) else (column, 1, 0)
            values = (pd.to_numeric(rows[title], errors="coerce") + offset) * scale
            values = values.mask(pd.to_numeric(rows[title], errors="coerce").abs().isin(CODES))
            one = (series if kind == DAYS else timed)(stamps - pd.Timedelta(earlier), values)
            found[name] = one[~one.index.duplicated(keep="last")]
        return kind, found

    return expected


def toa5(kind, where=None, **columns):
    earlier = "1D" if kind == DAYS else "0D"
    return plain(kind, "TIMESTAMP", earlier, where, {"skiprows": [0, 2, 3]}, **columns)


def mixed(array, **columns):
    def when(rows):
        year = rows[1].where(rows[1] > 99, rows[1] + 2000).astype(int).astype(str)
        minutes = (rows[2] - 1) * 1440 + rows[3] // 100 * 60 + rows[3] % 100
        return pd.to_datetime(year, format="%Y") + pd.to_timedelta(minutes, unit="min")

    read = {"names": range(20)}
    return plain(INTERVALS, when, where=lambda rows: rows[0] == array, read=read, **columns)


def units(**titles):
    return "[units]\n" + "".join(f'{title} = "{unit}"\n' for title, unit in titles.items())


def columns(*lines):
    return "[columns]\n" + "".join('{} = "{}"\n'.format(*line.split()) for line in lines)


def only(title, station):
    return lambda rows: rows[title] == station


FAHRENHEIT = 5 / 9, -32
# Files, what they must give, a mapping if they need one, and which of their stations is looked at
LOADED = [
    ("daily/eccc-bulk/banff/*", eccc_days),
    ("daily/eccc-bulk/broadview-*/*", eccc_days),
    ("daily/eccc-bulk/frel*/*", eccc_days),
    (
        "daily/eccc-geomet/*/*",
        plain(DAYS, "LOCAL_DATE", tmin_c="MIN_TEMPERATURE", precip_mm="TOTAL_PRECIPITATION"),
    ),
    ("daily/ghcn-dly/*", ghcn),
    ("daily/normals/*", normals),
    ("hourly/[brst]*/*", eccc_hours),
    (
        "loggers/toa5/Snow*",
        toa5(DAYS, tmax_c=("AirTF_Max", *FAHRENHEIT), precip_mm=("Rain_Tot", 25.4, 0)),
    ),
    ("loggers/toa5/example*", toa5(DAYS, tmin_c="AirTemp_Min", precip_mm=("Rain_Tot", 25.4, 0))),
    (
        "loggers/toa5/Trailer*",
        toa5(INTERVALS, lambda rows: rows["RH_Avg"] != 0, air_temp_c="airTC_Avg"),
    ),
    ("loggers/tob1/*", tob1),
    (
        "loggers/mixed-array/10x.dat",
        mixed(115, battery_v=6),
        columns("115-7 battery_v", "115-5 air_temp_c"),
    ),
    ("five-minute/uscrn-format/*", uscrn),
    ("daily/ahccd/*/*", ahccd),
]
LOADED_ON_DEMAND = [
    ("hourly/geomet*/*", geomet_hours),
    (
        "loggers/toa5/station_data*",
        toa5(INTERVALS, air_temp_c="air_temperature_Avg", precip_mm="precipitation_Tot"),
    ),
    ("loggers/toa5/Jun2007*", toa5(INTERVALS, air_temp_c="t_hmp_mean", wind_m_s="wnd_spd")),
    ("loggers/toa5/treefort*", toa5(INTERVALS, wind_gust_m_s="USWindSpeed_Max")),
    ("loggers/toa5/COMPASS*", toa5(DAYS, tmax_c="AirT_C_Max", precip_mm="Rain_mm_Tot")),
    # The fields that these mappings name are not weather; they show that the arrays are read.
    ("loggers/mixed-array/PROFILE.DAT", mixed(134, air_temp_c=5), columns("134-6 air_temp_c")),
    ("loggers/mixed-array/PROFILE2.DAT", mixed(2, air_temp_c=6), columns("2-7 air_temp_c")),
    ("loggers/mixed-array/WCREEK.DAT", mixed(115, air_temp_c=5), columns("115-6 air_temp_c")),
    ("loggers/mixed-array/csv*", mixed(203, wind_m_s=4), columns("203-5 wind_m_s")),
    (
        "daily/saskatoon*/*.out",
        plain(
            DAYS,
            lambda rows: pd.to_datetime(rows[["Year", "Month", "Day"]]),
            read={"header": "Year\t", "sep": "\t"},
            tmax_c="Max Temp (deg C)",
        ),
    ),
    (
        "daily/mb-eccc*/*/*",
        plain(DAYS, "Date", where=only("StationID", "CYQD"), tmax_c="Tmax", precip_mm="Precip"),
        units(Tmax="C", Tmin="C", Precip="mm"),
        "CYQD",
    ),
    (
        "daily/ab-acis*/daily*",
        plain(
            DAYS, "date", where=only("site", "Andrew AGDM"), read={"sep": "\t"}, precip_mm="precp"
        ),
        units(precp="mm", daily_max_air_temp="C", daily_min_air_temp="C"),
        '"Andrew AGDM"',
    ),
    (
        "daily/city*/*",
        plain(DAYS, "LOCAL_DATE", tmean_c="MEAN_TEMPERATURE_WINNIPEG"),
        columns("MEAN_TEMPERATURE_WINNIPEG tmean_c"),
    ),
    (
        "daily/mb-agri*/mawp*",
        plain(DAYS, 0, "1D", only(2, 544), {"names": range(107)}, tmax_c=6, precip_mm=28),
        columns("3 station", "7 tmax_c", "29 precip_mm"),
        "544",
    ),
    (
        "five-minute/dtu*/*",
        plain(INTERVALS, "Time(utc)", air_temp_c="air_temperature", precip_mm="rain_accumulation"),
        units(air_temperature="C", rain_accumulation="mm"),
    ),
    (
        "five-minute/manitoba*/mawp*",
        plain(INTERVALS, "DateTime", where=only("StnID", 237), air_temp_c="Temp", precip_mm="Rain"),
        units(Temp="C", Rain="mm"),
        "237",
    ),
    (
        "five-minute/montana*/obs*",
        plain(
            INTERVALS,
            "datetime",
            where=only("element", "air_temp_0200"),
            air_temp_c=("value", *FAHRENHEIT),
        ),
        units(air_temp_0200="F", ppt="in"),
    ),
]
REFUSED = {
    "loggers/toa5/Compass_PTR*": "no column holds weather",
    "loggers/toa5/HF_EC*": "no column holds weather",
    "loggers/mixed-array/*.FSL": "no other format that Stubble knows",
    "daily/ahccd/*.xls": "old .xls workbook",
    "daily/ghcn-mb-sk-1988/*/*": "one value a line, and no dates",
    "daily/ghcn-mb-sk-1988/line_dates.csv": "no column date or time",
    "daily/ghcn-mb-sk-1988/metadata*": "found no header row",
    "daily/dssat*/*/*": "no other format that Stubble knows",
    "daily/ab-acis*/soil*": "found no header row",
    "daily/saskatoon*/*.log": "no column holds weather",
    "five-minute/goose*/*": "not readable text",
    "five-minute/montana*/elements.csv": "no column date or time",
}
LISTS = {"daily/mb-agri*/*Stations.csv": 108, "five-minute/manitoba*/*.xlsx": 31}


def files(pattern):
    found = sorted(path for path in shared("data").glob(pattern) if path.is_file())
    assert found
    return found if EVERY_FILE else found[:1]


@pytest.mark.parametrize(
    "case", LOADED + LOADED_ON_DEMAND * bool(EVERY_FILE), ids=lambda case: case[0]
)
def test_a_real_file_gives_the_values_in_its_text(tmp_path, case):
    pattern, expected_of, mapping, station = (*case, None, None)[:4]
    for number, path in enumerate(files(pattern)):
        site = Importer(tmp_path / str(number), STATION)
        if mapping:
            assert "--mapping" in site.refused(path, station="a")
        site.load(
            path,
            station="a",
            mapping=f'{mapping}[stations]\n{station} = "a"' if station else mapping,
        )
        kind, expected = expected_of(path)
        stored = site.standing(kind, "a").reindex(columns=list(expected))
        for name, values in expected.items():
            got = stored[name].dropna()
            assert got.index.tolist() == sorted(values.index), (path, name)
            assert (got - values).abs().le(1e-4).all(), (path, name)
        shutil.rmtree(site.folder)


@pytest.mark.parametrize(("pattern", "reason"), REFUSED.items(), ids=REFUSED)
def test_a_real_file_that_is_not_weather_in_a_known_format_is_refused(tmp_path, pattern, reason):
    site = Importer(tmp_path, STATION)
    for path in files(pattern):
        assert reason in site.refused(path, station="a")


@pytest.mark.parametrize(("pattern", "count"), LISTS.items())
def test_real_station_lists(tmp_path, pattern, count):
    site = Importer(tmp_path, STATIONS_HEADER)
    site.load(*files(pattern))
    assert len(site.stations()) == count
    assert any(row.startswith("201,Treherne,49.63") for row in site.stations())


@pytest.mark.parametrize(("folder", "kind"), [("daily/eccc-bulk", DAYS), ("hourly", INTERVALS)])
def test_the_two_layouts_of_broadview_give_the_same_series(tmp_path, folder, kind):
    series = []
    for layout in ("current-layout", "header-block"):
        site = Importer(tmp_path / layout, STATIONS_HEADER)
        site.load(shared(f"data/{folder}/broadview-{layout}"))
        series.append(site.standing(kind, "4010879"))
    assert len(series[0]) > 350
    new, old = series
    if kind == INTERVALS:
        # Between the two downloads, Environment Canada made a calm of its winds of 2 km/h.
        calmed = (old["wind_m_s"] * 3.6).round(1) == 2
        assert calmed.sum() == 14
        old.loc[calmed, ["wind_m_s", "wind_dir_deg"]] = 0, float("nan")
    pd.testing.assert_frame_equal(new, old)


def test_no_real_file_is_left_out_of_these_lists():
    data = shared("data")
    patterns = [*(case[0] for case in LOADED + LOADED_ON_DEMAND), *REFUSED, *LISTS]
    listed = {path for pattern in patterns for path in data.glob(pattern)}
    folders = ("daily", "hourly", "loggers", "five-minute")
    every = {path for one in folders for path in (data / one).rglob("*") if path.is_file()}
    assert {path.name for path in every - listed} == {"README.md", "SOURCES.csv"}
