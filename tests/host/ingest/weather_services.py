"""A stand-in on loopback for Open-Meteo and GeoMet, built from their documentation.

Its model weather is made up. GeoMet's rows are whatever a test gives it.
"""

import csv
import io
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from tests.support import day

DAY_S = 86400
_COMMON = {"latitude", "longitude", "elevation", "hourly", "timeformat", "timezone", "apikey"}
_KNOWN = {
    "/v1/archive": _COMMON | {"start_date", "end_date", "models"},
    "/v1/forecast": _COMMON | {"past_days", "forecast_days"},
    "/collections/climate-daily/items": {
        *("f", "CLIMATE_IDENTIFIER", "datetime", "sortby", "limit", "offset")
    },
}


@contextmanager
def answering(answer):
    """`answer(request)` gives a status, a body and headers, or raw bytes. Gives the address."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if isinstance(given := answer(self), bytes):
                return self.wfile.write(given)
            status, body, headers = given
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def refusal(status, reason, **headers):
    return status, json.dumps({"error": True, "reason": reason}).encode(), headers


def air_c(time_s):
    """A Prairie year, 6 °C warmer at 21:00 UTC and 6 °C colder at 09:00."""
    season = 3 + 18 * np.cos(2 * np.pi * (time_s / DAY_S - 203) / 365.25)
    return np.round(season + 6 * np.cos(2 * np.pi * (time_s / DAY_S - 21 / 24)), 1)


def rain_mm(time_s):
    """On every fourth day, 2 mm in the hour to 06:00 UTC and 3 mm in the next."""
    hour = time_s // 3600 % 96
    return 2.0 * (hour == 6) + 3.0 * (hour == 7)


class Services:
    """`faults` are given first, in turn: None is a true answer, and a function changes one."""

    def __init__(self):
        self.asked, self.faults, self.observations = [], [], []
        self.most_rows, self.forecast_mm = 10_000, 1.0

    def __call__(self, request):
        url = urlsplit(request.path)
        query = dict(parse_qsl(url.query))
        self.asked.append(query)
        fault = self.faults.pop(0) if self.faults else None
        if fault and not callable(fault):
            return fault
        if url.path not in _KNOWN:
            return refusal(404, "Not Found")
        if unknown := query.keys() - _KNOWN[url.path]:
            return refusal(400, f"unknown query parameter: {unknown}")
        if "climate" in url.path:
            status, body, headers = self._items(query)
        else:
            status, body, headers = self._hours(query, url.path == "/v1/forecast")
        return status, fault(body) if fault else body, headers

    def _hours(self, query, is_forecast):
        assert (query["timezone"], query["timeformat"]) == ("GMT", "unixtime")
        today = int(time.time()) // DAY_S
        if is_forecast:
            if not 0 <= (count := int(query.get("forecast_days", 7))) <= 16:
                return refusal(400, "Forecast days is invalid. Allowed range 0 to 16.")
            first, last = today - int(query.get("past_days", 0)), today + count - 1
        else:
            first, last = day(query["start_date"]), day(query["end_date"])
            if not day("1940-01-01") <= first <= last <= today:
                return refusal(400, "Parameter 'start_date' is out of allowed range")
        time_s = np.arange(first * DAY_S, (last + 1) * DAY_S, 3600)
        rain = np.full(len(time_s), self.forecast_mm) if is_forecast else rain_mm(time_s)
        known = is_forecast | (time_s < (today - 5) * DAY_S)
        values = {"temperature_2m": air_c(time_s), "precipitation": rain}
        units = {"time": "unixtime", "temperature_2m": "°C", "precipitation": "mm"}
        hourly = {
            name: np.where(known, values[name], None).tolist()
            for name in query["hourly"].split(",")
        }
        answer = {"utc_offset_seconds": 0, "hourly_units": units}
        return (
            200,
            json.dumps(answer | {"hourly": {"time": time_s.tolist(), **hourly}}).encode(),
            {},
        )

    def _items(self, query):
        """In no order unless asked. No rows make an empty body, as in pygeoapi."""
        assert query["f"] == "csv"
        first, last = query["datetime"].split("/")
        rows = [
            row
            for row in self.observations[::-1]
            if row["CLIMATE_IDENTIFIER"] == query["CLIMATE_IDENTIFIER"]
            and first <= row["LOCAL_DATE"][:10] <= last
        ]
        if "sortby" in query:
            rows.sort(key=lambda row: row[query["sortby"]])
        rows = rows[int(query.get("offset", 0)) :][
            : min(int(query.get("limit", 500)), self.most_rows)
        ]
        out = io.StringIO()
        if rows:
            writer = csv.DictWriter(out, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        return 200, out.getvalue().encode(), {}
