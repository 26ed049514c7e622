"""A table under a header of anybody's making: finding the header, and each column's role."""

from dataclasses import dataclass

from stubble.core.sheets.header import Header, has_key_columns
from stubble.ingest.formats.columns.mapping import Mapping, read_mapping
from stubble.ingest.formats.columns.names import ROLES, meaning_of, role_of
from stubble.ingest.formats.source import Source

_WHEN = ({"date"}, {"time"}, {"year", "month", "day"}, {"year", "day_of_year"})


@dataclass(frozen=True)
class Table:
    """`roles` gives the name of the column for each of `names.ROLES` that has one."""

    header: Header
    roles: dict[str, str]
    mapped: bool

    @property
    def is_dated(self) -> bool:
        return any(needed <= self.roles.keys() for needed in _WHEN)

    def title(self, name: str) -> str:
        return self.header.titles[self.header.names.index(name)]

    def others(self) -> list[str]:
        """The names of the columns that have no role."""
        return [name for name in self.header.names if name and name not in self.roles.values()]

    def may_hold_weather(self) -> bool:
        titles = [self.title(name) for name in self.others()]
        return any(meaning_of(title, daily) for title in titles for daily in (True, False))


def find_table(source: Source) -> Table | None:
    """The first line that is surely a header, else the first that may be."""
    likely = None
    for table in (_table(source, header) for header in source.headers):
        if _is_sure(table):
            return table
        if not likely and table.is_dated and table.others() and _has_no_values(table):
            likely = table
    return likely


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
    named = bool({"station", "name"} & roles) or "id" in names
    if table.is_dated:
        return table.mapped or table.may_hold_weather() or bool({"value", "crop"} & roles)
    is_list = named and ({"latitude", "longitude"} <= roles or names in (["id"], ["id", "name"]))
    return is_list or ("month" in roles and "precip_mm" in names)


def _has_no_values(table: Table) -> bool:
    """A title line may begin with "Date", but a date follows."""
    return not any(title[:1].isdigit() for title in table.header.titles[:4])
