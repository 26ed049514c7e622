"""The routes that take pushes, with their own checks and limits.

They come before the guard and the cache. A console puts its token in the address, which must reach
no page, log or cache, and a push must not wait behind pages.
"""

import asyncio
import logging
import re
import time
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import parse_qsl, unquote

from fastapi import APIRouter, Depends
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from stubble.core.errors import FileError, StoreError, StubbleError
from stubble.ingest.mqtt.rate_limit import TokenBucket
from stubble.ingest.push import ecowitt, json_rows, wunderground
from stubble.ingest.push.intake import Intake, UnknownStation
from stubble.ingest.push.samples import Conflict
from stubble.ingest.push.writer import Writer
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.web.accounts import TOKEN, Account
from stubble.web.api.common import ERRORS, PREFIX, StationId
from stubble.web.errors import Refusal, as_sentence, is_api
from stubble.web.guard import MAX_BODY_BYTES, read_body
from stubble.web.limits import remember
from stubble.web.visitors import Visitors

logger = logging.getLogger(__name__)
MAX_JSON_BYTES = 1 << 20
# For each station: a burst, and then so many a second. A day of 16-second samples is 5,400.
SAMPLE_RATE, JSON_RATE = (10_000, 1.0), (600, 1.0)
MOST_WAITING, MOST_FROM_ONE_STATION = 256, 32
_LOG_AGAIN_S = 3600
_RETRY_AFTER_S = 5
_CONSOLES = ("/weatherstation/", "/push/")
_INTERVALS = re.compile(PREFIX + "/stations/([^/]+)/intervals")
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_ADDRESSES = f"an upload is a GET of {wunderground.PATH}? or a POST to {ecowitt.PATH}TOKEN"

T = TypeVar("T")
# The dependency is for OpenAPI's sake.
router = APIRouter(responses=ERRORS, dependencies=[Depends(HTTPBearer(auto_error=False))])


class Receipt(BaseModel):
    stored: int = Field(description="Rows for a new time.")
    replaced: int = Field(description="Rows that changed or added to what was pushed before.")
    repeated: int = Field(description="Rows that were stored like that already.")
    warnings: list[str] = Field(description="What had to be assumed.")


_ROW = {
    "type": "object",
    "required": ["time"],
    "properties": {
        "time": {"type": "string", "description": "The interval's end, with its zone."},
        "interval_s": {"type": "integer", "description": "Its length."},
    },
    "additionalProperties": {"type": ["number", "null"]},
}
_BODY = {"content": {"application/json": {"schema": {"type": "array", "items": _ROW}}}}


@router.post("/stations/{station_id}/intervals", openapi_extra={"requestBody": _BODY})
async def push_intervals(request: Request, station_id: StationId) -> Receipt:
    """Store a list of intervals, each with `time`, `interval_s` and variables such as `precip_mm`.

    All are stored or none. Sending the same again changes nothing.
    """
    desk: PushDesk = request.app.state.pushes
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    account = desk.account(token if scheme.lower() == "bearer" else "")
    if not account.may_enter(station_id := await desk.current_id(account, station_id)):
        raise Refusal(403, "that token may not write for that station")
    request.state.pushed_for = station_id if account.stations else ""
    desk.count(station_id, JSON_RATE)
    body = await read_body(request, MAX_JSON_BYTES)

    def store(_: Network, station: Station, writer: Writer) -> Receipt:
        rows = json_rows.read(body, station.id, time.time())
        stored, replaced, repeated, assumed = writer.add_rows(rows)
        warnings = [f"Rows with no interval_s were taken to last {rows.usual_s} s."] * bool(assumed)
        return Receipt(stored=stored, replaced=replaced, repeated=repeated, warnings=warnings)

    return await desk.run(station_id, store)


class PushDesk:
    """Checks pushes' tokens and rates, and queues their work. For the event loop."""

    def __init__(self, intake: Intake, visitors: Visitors) -> None:
        self._intake, self._visitors = intake, visitors
        self._rates: dict[tuple[int, float], dict[str, TokenBucket]] = defaultdict(dict)
        self._waiting = Counter[str]()
        self._logged: OrderedDict[tuple[str, int], float] = OrderedDict()

    def account(self, token: str) -> Account:
        """Find a token's account, or refuse."""
        if account := self._visitors.accounts().with_token(token.strip()):
            return account
        raise Refusal(401, "a push needs a token from `stubble token add NAME --station ID`")

    async def current_id(self, account: Account, given_id: str) -> str:
        """Give the id of the station that a sender names, which may have been renamed since."""
        if not account.stations or account.may_enter(given_id):
            return given_id
        self.count(own := account.stations[0], SAMPLE_RATE)
        station = await self.run(own, lambda network, *_: network.stations.find(given_id))
        return station.id if station else given_id

    def has_token(self, address: str) -> bool:
        """Tell whether an address holds one of this network's tokens."""
        return any(map(self._visitors.accounts().with_token, TOKEN.findall(address)[:4]))

    def count(self, station_id: str, rate: tuple[int, float]) -> None:
        """Count a station's request, and refuse it if it comes too fast."""
        if not self._rates[rate].setdefault(station_id.lower(), TokenBucket(*rate)).take():
            cause = f"a station may send {rate[0]:,} pushes at once, and then {rate[1]:g} a second"
            raise Refusal(429, cause, 1 / rate[1])

    async def run(self, station_id: str, work: Callable[[Network, Station, Writer], T]) -> T:
        """Wait for some work with a station's writer, or refuse if too much is waiting."""
        key = station_id.lower()
        if self._waiting.total() >= MOST_WAITING or self._waiting[key] >= MOST_FROM_ONE_STATION:
            raise Refusal(503, "too many pushes are waiting; try again shortly", _RETRY_AFTER_S)
        self._waiting[key] += 1
        try:
            return await asyncio.wrap_future(self._intake.submit(station_id, work))
        finally:
            self._waiting -= Counter([key])

    def log(self, station_id: str, status: int, cause: str) -> None:
        """Log a refused upload, since a console shows no answer. Repeats wait an hour."""
        key, now_s = (station_id, status), time.monotonic()
        if now_s - self._logged.get(key, -_LOG_AGAIN_S) >= _LOG_AGAIN_S:
            remember(self._logged, key, now_s)
            logger.warning("push: refused for %s: %s", station_id or "no known station", cause)


class Pushes:
    """Middleware that answers pushes, and any request with a token in its address."""

    def __init__(self, app: ASGIApp, desk: PushDesk) -> None:
        self._app, self._desk = app, desk

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope, receive)
        request.state.pushed_for = ""
        try:
            response = await self._answer(request)
        except ClientDisconnect:
            return None
        except Exception as error:
            response = self._refusal(request, error)
        if response is None:
            return await self._app(scope, receive, send)
        response.headers.update(_HEADERS)
        return await response(scope, receive, send)

    async def _answer(self, request: Request) -> Response | None:
        path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
        if path.startswith(_CONSOLES):
            await self._upload(request, path, query)
            return PlainTextResponse("success\n")
        if "stubble" in path + query and self._desk.has_token(f"{path}?{unquote(query)}"):
            raise Refusal(400, f"this address must not hold a token; {_ADDRESSES}")
        if request.method == "POST" and (found := _INTERVALS.fullmatch(path)):
            return JSONResponse((await push_intervals(request, found[1])).model_dump())
        return None

    async def _upload(self, request: Request, path: str, query: str) -> None:
        if len(path) + len(query) > MAX_BODY_BYTES:
            raise Refusal(414, f"an upload may hold at most {MAX_BODY_BYTES >> 10} KiB")
        if path == wunderground.PATH and request.method == "GET":
            given, read = _parameters(query), wunderground.read
            account = self._desk.account(given.get("password", ""))
            named = await self._desk.current_id(account, given.get("id", ""))
            stations = tuple(one for one in account.stations if one.lower() == named.lower())
            if not stations:
                raise Refusal(403, "that token was not made with --station and that ID")
        elif path.startswith(ecowitt.PATH) and request.method == "POST":
            stations = self._desk.account(path.removeprefix(ecowitt.PATH).strip("/")).stations
            if len(stations) != 1:
                raise Refusal(403, "an Ecowitt console needs a token with just one --station")
            given, read = _parameters((await read_body(request)).decode("latin-1")), ecowitt.read
        else:
            is_route = path == wunderground.PATH or path.startswith(ecowitt.PATH)
            raise Refusal(405 if is_route else 404, _ADDRESSES)
        station_id = request.state.pushed_for = stations[0]
        self._desk.count(station_id, SAMPLE_RATE)
        now_s = time.time()

        def store(network: Network, station: Station, writer: Writer) -> None:
            sample = read(given, network.settings.push.columns_of(station.id), now_s)
            if news := writer.add_sample(sample):
                named = ", ".join(f"{name} ({cause})" for name, cause in news.items())
                logger.info("push: not taken from %s: %s", station.id, named)

        await self._desk.run(station_id, store)

    def _refusal(self, request: Request, error: Exception) -> Response:
        status, cause = _explained(error)
        headers = getattr(error, "headers", None)
        self._desk.log(request.state.pushed_for, status, str(error) if status == 503 else cause)
        if is_api(request):
            return JSONResponse({"detail": as_sentence(cause)}, status, headers)
        return PlainTextResponse(f"ERROR: {as_sentence(cause)}\n", status, headers)


def _parameters(text: str) -> dict[str, str]:
    return {name.strip().lower(): value for name, value in parse_qsl(text)}


def _explained(error: Exception) -> tuple[int, str]:
    if isinstance(error, Refusal):
        return error.status, str(error)
    if isinstance(error, StoreError | FileError | OSError):
        return 503, "the network's data cannot be reached just now; try again shortly"
    if isinstance(error, StubbleError):
        status = {Conflict: 409, UnknownStation: 404}.get(type(error), 400)
        return status, TOKEN.sub("TOKEN", str(error))
    logger.error("fault in a push", exc_info=error)
    return 500, "Stubble met a fault of its own; the server's log has the details"
