"""Find the header of a user's own table, and each column's role."""

import re
from dataclasses import dataclass

from stubble.core.sheets.header import Header, compact, has_key_columns
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.mapping import Mapping, read_mapping
from stubble.ingest.formats.rain.titles import rain_title
from stubble.ingest.formats.readers._table_titles import joined_header, with_twins_numbered
from stubble.ingest.formats.roles import ROLES, role_of
from stubble.ingest.formats.source import Source

_WHEN = ({"date"}, {"time"}, {"year", "month", "day"}, {"year", "day_of_year"})


@dataclass(frozen=True)
class Table:
    """A table's header, with the name of the column for each of `ROLES` that has one."""

    header: Header
    roles: dict[str, str]
    mapped: bool

    @property
    def is_dated(self) -> bool:
        """Whether the table has columns enough to date its rows."""
        return any(needed <= self.roles.keys() for needed in _WHEN)

    def title(self, name: str) -> str:
        """Give a column's title as the file spells it."""
        return self.header.titles[self.header.names.index(name)]

    def others(self) -> list[str]:
        """List the names of the columns that have no role."""
        return [name for name in self.header.names if name and name not in self.roles.values()]

    def may_hold_weather(self) -> bool:
        """Tell whether any column's title names a weather variable."""
        titles = [self.title(name) for name in self.others()]
        return any(
            meaning_of(title, True) or meaning_of(title, False) or rain_title(title)
            for title in titles
        )


def find_table(source: Source) -> Table | None:
    """Find a file's table: the first line that is surely a header, else the first that may be."""
    likely = None
    for table in (_table(source, header) for header in source.headers):
        if _is_sure(table):
            return _whole(source, table)
        if not likely and table.is_dated and table.others() and _has_no_values(table):
            likely = table
    return likely and _whole(source, likely)


def _whole(source: Source, table: Table) -> Table:
    """Complete a dated table's titles, unless a mapping knows the table by those that it has."""
    if not table.is_dated:
        return table
    given = source.mappings.given
    named = given.titles.intersection(table.header.names) if given else set()
    header = joined_header(table.header, source.headers)
    is_known = not named and source.mappings.remembered(table.header.titles)
    if not header or is_known or named.difference(header.names):
        header = table.header
    whole = _table(source, with_twins_numbered(header))
    return whole if whole.is_dated else table


def _table(source: Source, header: Header) -> Table:
    mapping = source.mappings.given
    if not (mapping and mapping.titles.intersection(header.names)):
        path = source.mappings.remembered(header.titles)
        mapping = read_mapping(path) if path else None
    return Table(header, _roles(header, mapping or Mapping()), mapping is not None)


def _roles(header: Header, mapping: Mapping) -> dict[str, str]:
    found = [
        (role[1], role[0], name)
        for title, name in zip(header.titles, header.names, strict=True)
        if name not in mapping.columns and (role := role_of(title))
    ]
    roles = {role: name for _, role, name in sorted(found, reverse=True)}
    if "hour" in roles and "minute" not in roles:
        # Elsewhere "Min" is the day's low.
        after = header.names[header.names.index(roles["hour"]) + 1 :][:1]
        if after and compact(after[0]) in ("min", "mn", "mm") and after[0] not in mapping.columns:
            roles["minute"] = after[0]
    is_alone = "day" in roles and not {"date", "year", "month"} & roles.keys()
    if is_alone and any(meaning_of(title, daily=True) for title in header.titles):
        roles["date"] = roles.pop("day")
    if not {"element", "value"} <= roles.keys():
        roles.pop("unit", None)
    for name, target in mapping.columns.items():
        if target in ROLES and name in header.names:
            roles[target] = name
    return roles


def _is_sure(table: Table) -> bool:
    roles, names = table.roles.keys(), table.header.names
    if has_key_columns(names):
        return True
    if not _has_no_values(table):
        return False
    if any(re.search("[;\t]", table.title(name)) for name in table.roles.values()):
        return False  # The line was split at commas that are within its titles.
    named = bool({"station", "name"} & roles) or "id" in names
    if table.is_dated:
        return table.mapped or table.may_hold_weather() or bool({"value", "crop"} & roles)
    if names[0] == "id" and {"timezone", "opened", "closed"}.intersection(names):
        return True
    is_list = named and ({"latitude", "longitude"} <= roles or names in (["id"], ["id", "name"]))
    is_monthly = {"year", "month"} <= roles and table.may_hold_weather()
    return is_list or is_monthly or ("month" in roles and "precip_mm" in names)


def _has_no_values(table: Table) -> bool:
    """Tell a header from a title line, which may begin with "Date" but has a date after it."""
    return not any(title[:1].isdigit() for title in table.header.titles[:4])
