"""The roles of accounts, in a module of their own so that --help loads nothing heavy."""

from enum import StrEnum


class Role(StrEnum):
    """What a user or token may do."""

    READER = "reader"  # reads a network that is not public
    OBSERVER = "observer"  # also enters days and planting dates, for named stations
    OPERATOR = "operator"  # enters them for any station, and reviews flagged values
