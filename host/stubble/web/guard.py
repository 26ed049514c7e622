"""What every request passes before any route sees it, so that a new route is guarded already."""

import hmac
from urllib.parse import parse_qsl, urlsplit

import anyio
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stubble.web.errors import Refusal, error_response, is_api
from stubble.web.site import Site
from stubble.web.visitors import Visitor, Visitors

MAX_BODY_BYTES = 16 << 10
MAX_ADDRESS_BYTES = 2 << 10
_BODY_WAIT_S = 30
LOGIN = "/login"
_ALWAYS_READABLE = (LOGIN, "/healthz", "/static/style.css", "/static/icon.svg", "/favicon.ico")
POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self' data:; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


class Guard:
    """Middleware that checks each request's size, login and origin, and adds security headers."""

    def __init__(self, app: ASGIApp, site: Site, visitors: Visitors) -> None:
        self._app = app
        self._site = site
        self._visitors = visitors

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["method"] == "HEAD":
            scope = {**scope, "method": "GET"}  # The server leaves the body out.
        request = Request(scope, receive)
        request.state.visitor = Visitor()
        started = False

        async def send_with_headers(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started = True
                _add_headers(request, MutableHeaders(scope=message))
            await send(message)

        try:
            body = await self._admit(request)
            await self._app(scope, _replaying(body, receive), send_with_headers)
        except ClientDisconnect:
            pass
        except Exception as error:
            if started:
                raise
            await error_response(request, error)(scope, receive, send_with_headers)

    async def _admit(self, request: Request) -> bytes:
        """Read the request's body if it may go on, or else refuse it."""
        path = request.scope["path"]
        if len(path) + len(request.scope["query_string"]) > MAX_ADDRESS_BYTES:
            raise Refusal(414, f"An address may have at most {MAX_ADDRESS_BYTES} characters.")
        reading = request.method == "GET"
        if reading and path != LOGIN and path in _ALWAYS_READABLE:
            return b""
        visitor = request.state.visitor = self._visitors.identify(request)
        if not (visitor.account or path == LOGIN or (reading and self._site.settings().web.public)):
            how = "a token" if is_api(request) else "a login"
            raise Refusal(401, f"{'This network' if reading else 'A change'} needs {how}.")
        if reading:
            return b""
        by_token = visitor.account and not visitor.csrf
        if is_api(request) and not by_token:
            raise Refusal(401, "A change through the API needs a token.")
        if not by_token:
            _check_origin(request)
        body = await read_body(request)
        if not by_token and path != LOGIN:
            sent = dict(parse_qsl(body.decode(errors="replace"))).get("csrf", "")
            if not hmac.compare_digest(sent.encode(), visitor.csrf.encode()):
                raise Refusal(403, "This form is out of date. Go back, reload it and try again.")
        return body


def _add_headers(request: Request, headers: MutableHeaders) -> None:
    if request.state.visitor.account:
        headers["Cache-Control"] = "no-store"
    elif is_api(request) and request.method == "GET":
        headers["Access-Control-Allow-Origin"] = "*"
        headers["Access-Control-Expose-Headers"] = "*"
    if request.scope["scheme"] == "https":
        headers["Strict-Transport-Security"] = "max-age=15552000"
    for name, value in _HEADERS.items():
        headers.setdefault(name, value)


def _check_origin(request: Request) -> None:
    """A browser says where a form came from. This alone guards the login, which has no session."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    try:
        own = not origin or urlsplit(origin).netloc == request.headers.get("host")
    except ValueError:
        own = False
    if not (site in ("same-origin", "none") if site else own):
        raise Refusal(403, "That form came from another site, so nothing was changed.")


async def read_body(request: Request, most_bytes: int = MAX_BODY_BYTES) -> bytes:
    """Read a request's body, or refuse one that is too large or too slow."""
    body = b""
    with anyio.move_on_after(_BODY_WAIT_S):
        async for chunk in request.stream():
            body += chunk
            if len(body) > most_bytes:
                raise Refusal(413, f"A request may hold at most {most_bytes >> 10} KiB.")
        return body
    raise Refusal(408, f"The request took more than {_BODY_WAIT_S} s to arrive.")


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
