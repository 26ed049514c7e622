"""Run the water budget over the daily records, applying each day once.

The newest budget record is the state, so saving a day and applying it are one write.
"""

from stubble_protocol import ProtocolError
from stubble_protocol.days import day_end_s, day_of
from stubble_protocol.record import ESTIMATED, Record
from stubble_protocol.setup import Setup
from stubble_station.budget import step_day
from stubble_station.daily import is_day_complete
from stubble_station.flash import read_file, replace_file
from stubble_station.log import Table

_SETUP_FILE = "setup"
_LOOK_BACK_DAYS = 90


class BudgetRunner:
    """Holds the budget's setup and state, and appends a budget record for each closed day."""

    def __init__(self, daily: Table, budget: Table, shift_s: int) -> None:
        self._daily = daily
        self._budget = budget
        self._shift_s = shift_s
        self._setup: Setup | None = None
        self._day = self._soil_um = self._stage = 0
        try:
            self._resume(Setup(read_file(_SETUP_FILE) or b""))
        except ProtocolError:
            pass  # The host sees a setup id of 0, and sends a setup.

    def setup_id(self) -> int:
        """Return the id of the setup in use, or 0 if there is none."""
        return self._setup.id if self._setup else 0

    def state(self) -> tuple[int, int, int] | None:
        """Return the last day applied, with its closing soil water (µm) and stage (millionths)."""
        return (self._day, self._soil_um, self._stage) if self._setup else None

    def apply_setup(self, setup: Setup) -> None:
        """Save a new setup and restart from its state. Days since its date are computed again."""
        if setup.id != self.setup_id():
            replace_file(_SETUP_FILE, setup.body)
            self._resume(setup)

    def step(self) -> bool:
        """Apply the next day and log its budget record. Return False if it is not closed yet."""
        if self._setup is None:
            return False
        newest = self._daily.newest_record()
        day = self._day + 1
        behind = day_of(newest.time_s, self._shift_s) - day if newest else -1
        if behind < 0:
            return False
        # The daily table has one record for every day.
        sequence = self._daily.next_sequence() - 1 - behind
        record = self._daily.record(sequence)
        observed = record.values if record else {}
        values = step_day(
            self._setup,
            day,
            self._soil_um,
            self._stage,
            self._extremes(sequence, observed),
            observed.get("precip_mm", 0),
        )
        values["setup_id"] = self._setup.id
        whole = (
            observed
            and is_day_complete(observed, "temp_records")
            and is_day_complete(observed, "precip_records")
        )
        self._budget.append(
            Record(day_end_s(day, self._shift_s), values, 0 if whole else ESTIMATED)
        )
        self._day, self._soil_um, self._stage = day, values["soil_mm"], values["stage"]
        return True

    def _resume(self, setup: Setup) -> None:
        """Take the state from the newest budget record of this setup, else from the setup."""
        self._setup = setup
        last = self._budget.newest_record()
        if last and last.values["setup_id"] == setup.id:
            self._day = day_of(last.time_s, self._shift_s)
            self._soil_um, self._stage = last.values["soil_mm"], last.values["stage"]
        else:
            self._day, self._soil_um, self._stage = setup.day, setup.soil_um, setup.stage

    def _extremes(self, sequence: int, observed: dict[str, int]) -> tuple[int, int] | None:
        """Return the last complete day's maximum and minimum, or else those of this partial day."""
        for earlier in range(sequence, max(-1, sequence - _LOOK_BACK_DAYS), -1):
            record = self._daily.record(earlier)
            if record and is_day_complete(record.values, "temp_records"):
                observed = record.values
                break
        return (observed["tmax_c"], observed["tmin_c"]) if "tmax_c" in observed else None
