"""Campbell Scientific's mixed arrays, from the CR10X and its kin.

A row begins with its array's id, then as a rule the year, the day of the year and hhmm. Nothing
names the other fields, but a mapping may, or a label file (.FSL) in the same folder.
"""

import re
from collections import Counter, defaultdict

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.core.sheets.header import column_name
from stubble.ingest.formats.columns.selection import Heading
from stubble.ingest.formats.columns.timestamps import Timestamps, is_hhmm, ordinal_times_s
from stubble.ingest.formats.columns.values import number_or_nan
from stubble.ingest.formats.readers._labels import find_labels
from stubble.ingest.formats.readers._logger import Records, logger_contents
from stubble.ingest.formats.source import Contents, NoWeather, Site, Source

NAME = "Campbell mixed array"

_ROW = re.compile(r" *[0-9]{1,3}(, *[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)? *){3,}\s*", re.ASCII)
_CLOCK = {"year": 2, "day_of_year": 3, "hhmm": 4}
_CLOCK_LABELS = {"year": "year", "day_of_year": "day", "hhmm": "hour_minute", "second": "seconds"}
_FIRST_SHORT_YEAR = 1970

# The line numbers and rows of one array
_Array = tuple[Ints, Floats]


def recognises(source: Source) -> bool:
    """Tell whether most of a file's first lines are rows of Campbell mixed arrays."""
    return sum(bool(_ROW.fullmatch(line)) for line in source.head) > len(source.head) / 2


def read(source: Source) -> list[Contents]:
    """Read each mixed array whose fields a mapping or a label file names as weather."""
    arrays = _arrays(source)
    names = [f"{key}_{at + 1}" for key, (_, rows) in arrays.items() for at in range(rows.shape[1])]
    # Which of the rarer arrays a download holds is chance.
    usual = max(arrays, key=lambda key: len(arrays[key][0]))
    source.find_mapping([NAME, str(usual), str(arrays[usual][1].shape[1])], names)
    found, labelled = [], []
    for key, array in arrays.items():
        labels = find_labels(source, key, array[1])
        labelled += labels
        try:
            if labels or any(name.startswith(f"{key}_") for name in source.mapping.columns):
                found.append(logger_contents(source, _records(source, key, array, labels), None))
                continue
        except NoWeather:
            pass
        source.warn(f"skipped array {key}, as none of its fields is named as weather")
    if found:
        return found
    shapes = ", ".join(f"{key} of {rows.shape[1]} fields" for key, (_, rows) in arrays.items())
    why = "its label file names no weather" if labelled else "nothing names its fields"
    raise NoWeather(
        source.path,
        None,
        f"these are mixed arrays ({shapes}), and {why}; give --mapping FILE, "
        f'with lines like {usual}-5 = "air_temp_c" under [columns]',
    )


def _arrays(source: Source) -> dict[int, _Array]:
    by_id: dict[int, list[tuple[int, list[float]]]] = defaultdict(list)
    damaged = []
    for number, line in source.numbered_lines():
        if _ROW.fullmatch(line):
            values = [number_or_nan(cell) for cell in line.split(",")]
            by_id[int(values[0])].append((number, values))
        elif line.strip():
            damaged.append(number)
    arrays = {}
    for key, rows in by_id.items():
        ((width, _),) = Counter(len(values) for _, values in rows).most_common(1)
        damaged += [number for number, values in rows if len(values) != width]
        lines, table = zip(*(row for row in rows if len(row[1]) == width), strict=True)
        arrays[key] = np.array(lines), np.array(table)
    source.warn_damaged(sorted(damaged))
    return arrays


def _records(source: Source, key: int, array: _Array, labels: list[str]) -> Records:
    lines, rows = array
    names = {at: f"{key}_{at}" for at in range(2, rows.shape[1] + 1)}
    clock = _clock_fields(source, names, labels, rows)
    stamps_s = _stamps_s(source, key, {role: rows[:, at - 1] for role, at in clock.items()})
    dated = ~np.isnan(stamps_s)
    if dated.mean() < 0.5:
        cause = f"array {key} does not begin with a year and a day; a mapping can name them"
        raise source.fault(f"{cause}, as year, day_of_year and hhmm", int(lines[0]))
    source.warn_damaged(lines[~dated].tolist())
    fields = {name: at for at, name in names.items() if at not in clock.values()}
    return Records(
        [Heading(name, labels[at - 1] if labels else f"{key}-{at}") for name, at in fields.items()],
        lambda name: rows[dated, fields[name] - 1],
        Timestamps(stamps_s[dated].astype(np.int64)),
        lines[dated],
        Site(),
        "" if "hhmm" in clock else "daily",
    )


def _clock_fields(
    source: Source, names: dict[int, str], labels: list[str], rows: Floats
) -> dict[str, int]:
    mapped = {at: source.mapping.columns.get(name) for at, name in names.items()}
    by_label = {
        role: at
        for at, label in enumerate(labels, 1)
        for role, start in _CLOCK_LABELS.items()
        if column_name(label).removesuffix("_rtm") == start
    }
    stated = by_label | {role: at for at, role in mapped.items() if role and role in _CLOCK_LABELS}
    usual = {role: at for role, at in _CLOCK.items() if not mapped[at]}
    if is_hhmm(rows[:, _CLOCK["hhmm"] - 1]).mean() < 0.9:
        usual.pop("hhmm", None)
    clock = stated if stated.keys() - {"second"} else usual | stated
    after = clock.get("hhmm", len(names) + 1) + 1
    if "second" not in clock and after in names and not mapped[after]:
        minutes = rows[:, [at - 1 for at in clock.values()]]
        if _counts_seconds(minutes, rows[:, after - 1]):
            source.warn(f"took field {after} as the seconds, since rows share a minute")
            clock["second"] = after
    return clock


def _counts_seconds(minutes: Floats, values: Floats) -> bool:
    """Tell whether rows mostly share their minute with others, and these values then rise."""
    shared = (minutes[1:] == minutes[:-1]).all(axis=1)
    if shared.sum() < max(len(shared) / 3, 1) or not ((values >= 0) & (values < 60)).all():
        return False
    return bool((np.diff(values)[shared] > 0).mean() > 0.9)


def _stamps_s(source: Source, key: int, clock: dict[str, Floats]) -> Floats:
    if not {"year", "day_of_year"} <= clock.keys():
        raise source.fault(f"array {key} has no field for the year or the day, so cannot be dated")
    years = clock["year"]
    if (short := (years >= 0) & (years < 100)).any():
        source.warn(f"assumed that years of two digits are from {_FIRST_SHORT_YEAR} on")
        years = np.where(short, _FIRST_SHORT_YEAR + (years - _FIRST_SHORT_YEAR) % 100, years)
    if "hhmm" not in clock:
        source.warn(f"assumed that array {key}, which has no time, is written at 2400")
    minutes_s = ordinal_times_s(years, clock["day_of_year"], clock.get("hhmm", years * 0 + 2400))
    seconds = clock.get("second", years * 0)
    return np.where((seconds >= 0) & (seconds < 60), minutes_s + np.floor(seconds), np.nan)
