"""A client for InfluxDB's /write and /query, which every version has, and their escaping."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from stubble.core.errors import StoreError
from stubble.store.base import Metadata, Points, Refused
from stubble.store.float_format import MISSING, format_floats

TOKEN_VARIABLE = "STUBBLE_INFLUX_TOKEN"
NS = 1_000_000_000
_TIMEOUT_MS = 60_000
# How a long query is refused by InfluxDB 3 Core, and by 1.x with max-select-point set.
_TOO_LONG = re.compile(r"exceed\w* (the )?file limit|max-select-point limit", re.IGNORECASE)
_BAD_REQUEST, _NOT_ALLOWED = (400, 422), (401, 403)

Series = dict[str, Any]


class SpanTooLong(StoreError):
    """InfluxDB refused a query because it covers too long a span of time."""


class Server:
    """An HTTP connection to one database on an InfluxDB server."""

    def __init__(self, address: str) -> None:
        url = urlsplit(address)
        self.address = address
        self.database = url.path.strip("/")
        token = os.environ.get(TOKEN_VARIABLE)
        self._client = InfluxDBClient(
            f"{url.scheme}://{url.netloc}",
            token=token,
            # Before 1.8, USER:PASSWORD is understood in no other form.
            auth_basic=":" in (token or ""),
            timeout=_TIMEOUT_MS,
        )

    def write(self, lines: list[str]) -> None:
        """Send lines of InfluxDB's line protocol to the database."""
        self._post("/write", "text/plain", "\n".join(lines).encode())

    def query(self, statement: str) -> list[Series]:
        """Run one InfluxQL statement, and return the series in its result."""
        form = urlencode({"q": statement, "epoch": "ns"}).encode()
        answer = self._post("/query", "application/x-www-form-urlencoded", form)
        try:
            result = json.loads(answer)["results"][0]
        except (ValueError, LookupError, TypeError) as error:
            raise StoreError(f"{self.address} does not answer like InfluxDB") from error
        # A query that fails still has the status 200.
        if "error" in result:
            kind = SpanTooLong if _TOO_LONG.search(result["error"]) else StoreError
            raise kind(f"InfluxDB at {self.address}: {result['error']}")
        series: list[Series] = result.get("series", [])
        return series

    def query_span(self, select: str, rest: str, from_ns: int, end_ns: int) -> Iterator[Series]:
        """Run a query in order of time, halving any span that the server finds too long."""
        try:
            found = self.query(f"{select} time >= {from_ns} AND time < {end_ns} {rest}")
        except SpanTooLong:
            if end_ns - from_ns <= NS:
                raise
        else:
            yield from found
            return
        middle_ns = (from_ns + end_ns) // 2
        yield from self.query_span(select, rest, from_ns, middle_ns)
        yield from self.query_span(select, rest, middle_ns, end_ns)

    def close(self) -> None:
        """Close the connection to the InfluxDB server."""
        self._client.close()

    def _post(self, path: str, content_type: str, body: bytes) -> bytes:
        try:
            response = self._client.api_client.call_api(
                path,
                "POST",
                query_params=[("db", self.database)],
                # With the bare type of a form, the client would drop the body.
                header_params={"Content-Type": f"{content_type};", "Accept": "application/json"},
                body=body,
                _return_http_data_only=True,
                _preload_content=False,
            )
            return bytes(response.data)
        except ApiException as error:
            cause = _server_message(error)
            advice = f"; check {TOKEN_VARIABLE}" * (error.status in _NOT_ALLOWED)
            kind = Refused if error.status in _BAD_REQUEST else StoreError
            raise (SpanTooLong if _TOO_LONG.search(cause) else kind)(
                f"InfluxDB at {self.address} answered {error.status}: {cause[:200]}{advice}"
            ) from None
        except (HTTPError, OSError) as error:
            raise StoreError(f"cannot reach InfluxDB at {self.address}") from error


def _server_message(error: ApiException) -> str:
    message = error.message or error.reason
    with suppress(ValueError, LookupError, TypeError):
        message = json.loads(message)["error"]
    text = message.decode(errors="replace") if isinstance(message, bytes) else str(message)
    return " ".join(text.split())


def point_lines(block: Points) -> Iterator[str]:
    """Format a block of rows in InfluxDB's line protocol.

    Every value is written as a float, so that a field keeps one type.
    """
    tags = f"source={encode_tag(block.source)},station={encode_tag(block.station.lower())}"
    head = f"{_escape_name(block.table)},{tags} "
    cells = [f"{_escape_name(field).replace('%', '%%')}=%s" for field in block.fields]
    whole = f"{head.replace('%', '%%')}{','.join(cells)} %d"
    columns = map(format_floats, block.fields.values())
    for row in zip(*columns, (block.time_s * NS + block.sequence).tolist(), strict=True):
        if MISSING in row:
            given = [cell % one for cell, one in zip(cells, row, strict=False) if one != MISSING]
            yield f"{head}{','.join(given)} {row[-1]}"
        else:
            yield whole % row


def metadata_line(entry: Metadata) -> str:
    """Format a metadata entry in InfluxDB's line protocol."""
    value = json.dumps(entry.value).replace("\\", "\\\\").replace('"', '\\"')
    return f'notes,key={encode_tag(entry.key)},kind={encode_tag(entry.kind)} value="{value}" 0'


def encode_tag(text: str) -> str:
    """Percent-encode a tag's value, so that it is safe in line protocol and in a query.

    A station's id comes out unchanged.
    """
    return quote(text, safe="/")


def quote_name(text: str) -> str:
    """Quote the name of a table or field for an InfluxQL query."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


@lru_cache(4096)
def _escape_name(text: str) -> str:
    """Escape the name of a table or field for line protocol."""
    if re.search(r'[\\\n"]', text):
        raise Refused(f"InfluxDB cannot hold the name {text!r}")
    return re.sub("[, =]", r"\\\g<0>", text)
