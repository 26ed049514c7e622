"""Bound how many answers are made at once, so that strangers starve nobody. For the event loop."""

import asyncio
import time
from collections import Counter, OrderedDict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from starlette.requests import Request

from stubble.web.errors import Refusal
from stubble.web.guard import LOGIN
from stubble.web.limits import remember

MOST_HELD, MOST_FROM_ONE_ADDRESS = 16, 6
LONGEST_WAIT_S = 30
_GIVE_WAY_S = 2
_RETRY_AFTER_S = 5
# Clients that ignore Retry-After would otherwise spend the processor on refusals.
_IMPATIENT_WAIT_S = 2


class _Queue:
    """Requests that take turns. `held` counts those that wait or are being answered, by client."""

    def __init__(self, at_once: int) -> None:
        self.turns = asyncio.Semaphore(at_once)
        self.held = Counter[str]()
        self.idle = asyncio.Event()
        self.idle.set()

    @asynccontextmanager
    async def holding(self, client: str) -> AsyncIterator[None]:
        self.held[client] += 1
        self.idle.clear()
        try:
            yield
        finally:
            self.held -= Counter([client])
            if not self.held:
                self.idle.set()


class Queues:
    """The queues of requests that the cache could not answer.

    Those with a login or a token have one, and so has the front page. Neither is ever refused. The
    public's other requests give way to both. Those with a query, of which there is no end, are
    queued apart from those without, which share their results.
    """

    def __init__(self) -> None:
        self._accounts, self._front = _Queue(2), _Queue(1)
        self._plain, self._queries = _Queue(2), _Queue(1)
        self._come_back_s: OrderedDict[str, float] = OrderedDict()

    @asynccontextmanager
    async def turn(self, request: Request, client: str) -> AsyncIterator[None]:
        """Wait for a request's turn to be answered, or refuse it with a 503."""
        if request.scope["path"] == LOGIN:  # which has limits of its own, and must always work
            yield
            return
        queue = self._queue_of(request)
        if queue in (self._accounts, self._front):
            async with queue.holding(client), queue.turns:
                yield
            return
        if queue.held.total() >= MOST_HELD or queue.held[client] >= MOST_FROM_ONE_ADDRESS:
            if time.monotonic() < self._come_back_s.get(client, 0):
                await asyncio.sleep(_IMPATIENT_WAIT_S)
            remember(self._come_back_s, client, time.monotonic() + _RETRY_AFTER_S)
            raise _busy()
        async with queue.holding(client):
            try:
                async with asyncio.timeout(LONGEST_WAIT_S):
                    await queue.turns.acquire()
            except TimeoutError:
                raise _busy() from None
            try:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_GIVE_WAY_S):
                        await self._accounts.idle.wait()
                        await self._front.idle.wait()
                yield
            finally:
                queue.turns.release()

    def _queue_of(self, request: Request) -> _Queue:
        if request.state.visitor.account:
            return self._accounts
        if request.scope["query_string"]:
            return self._queries
        return self._front if request.scope["path"] == "/" else self._plain


def _busy() -> Refusal:
    return Refusal(503, "Too many requests are waiting. Try again shortly.", _RETRY_AFTER_S)
