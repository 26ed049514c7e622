"""Cache whole responses until what they show changes, and limit and queue all other requests."""

import asyncio
import gzip
import math
import time
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stubble.core.times import iso_time
from stubble.store.base import DataVersion
from stubble.web.errors import Refusal
from stubble.web.limits import RateLimit, client_key
from stubble.web.queues import Queues
from stubble.web.site import Site
from stubble.web.snapshot import Snapshot

_MAX_BYTES = 64 << 20
_ENTRY_BYTES = 4096  # its key and headers, roughly
_WORTH_COMPRESSING_BYTES = 1024
_UNLIMITED = ("/healthz", "/metrics", "/static/", "/favicon.ico")


@dataclass
class CacheValidity:
    """The conditions under which a cached response is still valid.

    A response is cached only if its route opened a request context: see `context.py`.
    """

    snapshot: Snapshot
    version: DataVersion
    made_s: float = field(default_factory=time.time)
    until_s: float = math.inf
    # How long it stays valid once any station has reported, if `watermarks` have not moved.
    grace_s: float = math.inf
    watermarks: dict[str, Any] = field(default_factory=dict)
    # Whether it rests on the kept days, and if they lagged, when they were last current.
    uses_days: bool = False
    as_of_s: float | None = None

    def holds(self, snapshot: Snapshot, version: DataVersion) -> bool:
        """Tell whether the response is still valid for this snapshot and data version."""
        now_s = time.time()
        if snapshot is not self.snapshot or not self.made_s <= now_s < self.until_s:
            return False
        if version.alerted != self.version.alerted:
            return False
        if self.uses_days and (self.as_of_s is None) != (snapshot.as_of_s(version) is None):
            return False
        in_grace = now_s - self.made_s < self.grace_s and version.watermarks == self.watermarks
        return version.logged == self.version.logged or in_grace


class Cache:
    """Middleware that serves cached responses, and limits and compresses new ones."""

    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app = app
        self._site = site
        self._rate, self._queues = RateLimit(), Queues()
        self._kept: OrderedDict[object, tuple[CacheValidity, Response]] = OrderedDict()
        self._bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"].startswith(_UNLIMITED):
            return await self._app(scope, receive, send)
        request = Request(scope)
        visitor = request.state.visitor
        # Not beside a form's secret, which the compressed length could give away.
        compress = "gzip" in request.headers.get("accept-encoding", "") and not visitor.csrf
        key = scope["method"], scope["path"], scope["query_string"], visitor, compress
        response = await self._still_good(key)
        if response is None:
            self._count(request)
            async with self._queues.turn(request, client_of(request)):
                # Another request for the same may have gone first.
                if not (response := await self._still_good(key)):
                    response = await self._made(scope, receive, compress)
                    validity = getattr(request.state, "validity", None)
                    if validity and validity.as_of_s is not None:
                        response.headers["X-As-Of"] = iso_time(int(validity.as_of_s))
                    if validity and scope["method"] == "GET" and response.status_code == 200:
                        self._keep(key, validity, response)
        # A copy, since the guard adds to the headers.
        start = {"status": response.status_code, "headers": list(response.raw_headers)}
        await send({"type": "http.response.start", **start})
        await send({"type": "http.response.body", "body": response.body})

    async def _still_good(self, key: object) -> Response | None:
        if key not in self._kept:
            return None
        self._kept.move_to_end(key)
        validity, response = self._kept[key]
        version = await asyncio.wrap_future(self._site.watcher.version(validity.watermarks))
        return response if validity.holds(self._site.snapshot(version), version) else None

    def _count(self, request: Request) -> None:
        per_minute = self._site.settings().web.requests_per_minute
        if wait_s := self._rate.take(client_of(request), per_minute):
            raise Refusal(429, f"One address may make {per_minute} requests a minute.", wait_s)

    async def _made(self, scope: Scope, receive: Receive, compress: bool) -> Response:
        messages: list[Message] = []

        async def gather(message: Message) -> None:
            messages.append(message)

        await self._app(scope, receive, gather)
        response = Response(b"".join(one["body"] for one in messages[1:]), messages[0]["status"])
        response.raw_headers = list(messages[0]["headers"])
        response.headers["Vary"] = "Accept-Encoding, Authorization, Cookie"
        kind = response.headers.get("content-type", "")
        is_text = kind.startswith("text/") or kind.endswith(("json", "xml"))
        if compress and is_text and len(response.body) > _WORTH_COMPRESSING_BYTES:
            response.body = await asyncio.to_thread(gzip.compress, response.body, 5)
            response.headers["Content-Encoding"] = "gzip"
            response.headers["Content-Length"] = str(len(response.body))
        return response

    def _keep(self, key: object, validity: CacheValidity, response: Response) -> None:
        # An answer would otherwise hold its outdated snapshot, and all its results, in memory.
        for other in [
            at for at, (one, _) in self._kept.items() if one.snapshot is not validity.snapshot
        ]:
            self._drop(other)
        if key in self._kept:
            self._drop(key)
        self._kept[key] = validity, response
        self._bytes += len(response.body) + _ENTRY_BYTES
        while self._bytes > _MAX_BYTES:
            self._drop(next(iter(self._kept)))

    def _drop(self, key: object) -> None:
        self._bytes -= len(self._kept.pop(key)[1].body) + _ENTRY_BYTES


def client_of(request: Request) -> str:
    """Give the key by which a request's client is rate-limited."""
    return client_key(request.client.host if request.client else "")
