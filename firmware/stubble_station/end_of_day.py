"""End-of-day processing: the daily record, then the water budget. All state comes from the log."""

from stubble_protocol.setup import Setup
from stubble_protocol.tables import BUDGET, CLOCK, DAILY, FIVE_MINUTE_TABLE
from stubble_station.budget_runner import BudgetRunner
from stubble_station.daily import DailyAggregator
from stubble_station.log import Log


class EndOfDay:
    """Writes the daily records and budget records that are due, one at a time."""

    def __init__(self, log: Log, shift_s: int) -> None:
        tables, daily = log.tables, log.tables[DAILY.table]
        self._days = DailyAggregator(tables[FIVE_MINUTE_TABLE], daily, tables[CLOCK.table], shift_s)
        self.budget = BudgetRunner(daily, tables[BUDGET.table], shift_s)

    def step(self, logged_to_s: int) -> bool:
        """Close one day, or advance the budget by one day. Return False if neither is due."""
        return (logged_to_s > 0 and self._days.step(logged_to_s)) or self.budget.step()

    def due_s(self) -> int:
        """Return the Unix time at which the open day ends.

        If no day is open yet, return 1, so that the first dated record makes the work due.
        """
        return self._days.open_day_ends_s() or 1

    def apply_setup(self, setup_body: bytes) -> None:
        """Decode a setup command and restart the budget from it."""
        self.budget.apply_setup(Setup(setup_body))
