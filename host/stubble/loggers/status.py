"""A station's status, in words and units."""

import time
from typing import Any

from stubble.core.days import date_of
from stubble.core.errors import printable
from stubble.core.times import iso_time
from stubble.loggers import jobs
from stubble.loggers.conversation import Reply
from stubble.loggers.folder import StationFolder
from stubble.series.last_reports import latest_reports
from stubble.series.status_codes import in_words


def status_row(folder: StationFolder, status: Reply) -> dict[str, Any]:
    """Turn a station's status reply into one row: its own state, then its latest readings."""
    store, health, time_ms = folder.network.store, status["health"], status["time_ms"]
    day, soil_um, stage = status["budget"] or (None, 0, 0)
    waiting = folder.commands.unapplied(folder.logger_id, tuple(status["orders"]))
    link = in_words("link_fault", health["link_fault"])
    return {
        "station": folder.station.id,
        "time": time_ms and iso_time(time_ms / 1000),
        "clock_error_s": time_ms and round(time_ms / 1000 - time.time(), 1) + 0.0,
        "time_source": in_words("time_source", status["time_source"]),
        "link": link if folder.broker() else "no broker is set",
        "signal_dbm": health.get("signal_dbm"),
        "records": sum(status["tables"].values()),
        "backlog": jobs.count_backlog(store, status),
        "lost": sum(one["lost"] for one in jobs.table_watermarks(store, status).values()),
        "budget_date": day and date_of(day),
        "soil_mm": day and round(soil_um / 1000, 1),
        "stage": day and round(stage / 1e6, 2),
        "orders_waiting": len(waiting),
        "maintenance_s": status["maintenance_s"],
        "boots": status["boot"],
        "reset_cause": in_words("reset_cause", health["reset_cause"]),
        "uptime_s": status["uptime_s"],
        **{name: health[name] for name in ("free_heap_kb", "late_scans", "firmware", "program_id")},
        **{f"now_{name}": _rounded(status["readings"].get(name)) for name in status["variables"]},
    }


def describe_last_report(folder: StationFolder) -> str:
    """Say when a station last reported, for the message that it does not answer."""
    network = folder.network
    reports = latest_reports(network.store, network.stations, network.settings.service)
    if not (report := reports.get(folder.station.id)):
        return "It has never reported"
    return f"It last reported at {iso_time(report.time_s)}: see `stubble export --table health`"


def status_text(row: dict[str, Any]) -> str:
    """Format a station's status row as lines of names and values."""
    absent = {"time": "not set", "signal_dbm": "-", "clock_error_s": "-", "time_source": "-"}
    width = max(map(len, row))
    lines = []
    for name, value in row.items():
        default = (
            "MISSING: the sensor does not answer" if name.startswith("now_") else "no budget yet"
        )
        text = absent.get(name, default) if value is None else value
        lines.append(printable(f"{name:<{width}}  {text}"))
    return "\n".join(lines)


def _rounded(reading: float | None) -> float | None:
    """Round a reading to six digits, since a board's floats hold only seven."""
    return None if reading is None else float(f"{reading:.6g}")
