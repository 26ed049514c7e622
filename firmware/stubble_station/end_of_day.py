"""The day's end: the daily record, then the budget. Everything here is rebuilt from the log."""

from stubble_protocol.setup import Setup
from stubble_protocol.tables import BUDGET, CLOCK, DAILY, FIVE_MINUTE_TABLE
from stubble_station.budget_runner import BudgetRunner
from stubble_station.daily import DailyAggregator
from stubble_station.log import Log


class EndOfDay:
    def __init__(self, log: Log, shift_s: int) -> None:
        tables, daily = log.tables, log.tables[DAILY.table]
        self._days = DailyAggregator(tables[FIVE_MINUTE_TABLE], daily, tables[CLOCK.table], shift_s)
        self.budget = BudgetRunner(daily, tables[BUDGET.table], shift_s)

    def step(self, logged_to_s: int) -> bool:
        """Close one day, or step the budget by one. False if there is nothing to do."""
        return (logged_to_s > 0 and self._days.step(logged_to_s)) or self.budget.step()

    def due_s(self) -> int:
        """When there is next a day to close; 1 is at the first dated record."""
        return self._days.open_day_ends_s() or 1

    def apply_setup(self, setup_body: bytes) -> None:
        self.budget.apply_setup(Setup(setup_body))
