"""The ways in which a column can give rain."""

from enum import StrEnum


class RainKind(StrEnum):
    """What each value of a rain column is. The values are those of a mapping's [rain]."""

    AMOUNT = "amount"
    RATE = "rate"
    SINCE_MIDNIGHT = "since-midnight"
    RUNNING_TOTAL = "running-total"
    WITHIN_HOUR = "within-hour"
    SEVERAL_DAYS = "several-days"

    @property
    def meaning(self) -> str:
        """The kind in words, for a message."""
        return _MEANINGS[self]

    def fits(self, daily: bool) -> bool:
        """Tell whether rows of days, or of shorter intervals, can hold this kind."""
        if self is RainKind.SEVERAL_DAYS:
            return daily
        return not (daily and self in (RainKind.SINCE_MIDNIGHT, RainKind.WITHIN_HOUR))


_MEANINGS = {
    RainKind.AMOUNT: "each row's own rain",
    RainKind.RATE: "a rate",
    RainKind.SINCE_MIDNIGHT: "a total that starts again each day",
    RainKind.RUNNING_TOTAL: "a running total",
    RainKind.WITHIN_HOUR: "the total since the last routine hourly report",
    RainKind.SEVERAL_DAYS: "the total of all the days since the row before",
}
