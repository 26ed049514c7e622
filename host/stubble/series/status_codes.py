"""The codes of a station's health and clock tables, in words."""

from typing import Any

from stubble_protocol import tables

WORDS = {
    "link_fault": {
        tables.LINK_OK: "ok",
        tables.UNTRIED: "not tried yet",
        tables.NO_NETWORK: "cannot join the Wi-Fi: check its name, password and range",
        tables.NO_ADDRESS: "cannot look up the broker's name",
        tables.NO_BROKER: "cannot connect to the broker",
        tables.UNTRUSTED: "the broker's certificate is untrusted, misnamed or out of date",
        tables.NOT_ALLOWED: "the broker refuses the station's password",
        tables.NO_HOST: "the broker is there, but no host answers",
        tables.LOW_BATTERY: "not sending, to spare a low battery",
    },
    "reset_cause": {
        tables.POWER_ON: "power on",
        tables.WATCHDOG: "watchdog",
        tables.CRASH: "crash",
        tables.ASKED: "install",
    },
    "time_source": {
        tables.FROM_DS3231: "DS3231",
        tables.FROM_NTP: "NTP",
        tables.FROM_HOST: "host",
        tables.FROM_TECHNICIAN: "technician",
    },
}


def in_words(column: str, code: Any) -> str | None:
    """Describe a code of a health or clock column, or give None if it is missing."""
    return None if code is None or code != code else WORDS[column].get(code, f"code {code:g}")
