"""Every fault as a plain page, or as JSON under /api."""

import logging
import math
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response

from stubble.core.errors import FileError, StoreError, StubbleError, printable
from stubble.render.table import capital
from stubble.render.wording import error_message
from stubble.web.rendering import link, render

_log = logging.getLogger(__name__)
_WORDS = {404: "There is nothing at this address.", 405: "This address does not take that method."}


class Refusal(Exception):
    """A request that is refused, with its HTTP status and any time to wait."""

    def __init__(self, status: int, message: str, wait_s: float = 0) -> None:
        super().__init__(message)
        self.status = status
        self.headers = {"Retry-After": str(math.ceil(wait_s))} if wait_s else {}
        if status == 401:
            self.headers["WWW-Authenticate"] = "Bearer"


def is_api(request: Request) -> bool:
    """Tell whether a request is from a program, and so gets its errors as JSON."""
    return str(request.scope["path"]).startswith(("/api/", "/metrics", "/openapi.json"))


def error_response(request: Request, error: Exception) -> Response:
    """Turn any error into a page, a JSON object, or a redirect to the login."""
    status, message = _explained(request, error)
    headers = getattr(error, "headers", None)
    if is_api(request):
        return JSONResponse({"detail": message}, status, headers)
    if status == 401 and request.method == "GET" and "authorization" not in request.headers:
        query = request.scope["query_string"].decode(errors="replace")
        here = request.scope["path"] + ("?" + query if query else "")
        return RedirectResponse(link("/login", next=here), 303)
    title = "Please log in" if status == 401 else HTTPStatus(status).phrase.capitalize()
    response = render(request, "error.html", status, title=title, message=message, status_=status)
    response.headers.update(headers or {})
    return response


def _explained(request: Request, error: Exception) -> tuple[int, str]:
    if isinstance(error, Refusal):
        return error.status, str(error)
    if isinstance(error, HTTPException):
        return error.status_code, _WORDS.get(error.status_code, error.detail)
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        where = ".".join(part for part in fault["loc"][1:] if isinstance(part, str))
        cause = fault["ctx"]["error"] if fault["type"] == "value_error" else fault["msg"]
        return 422, printable(f"{where[:60] or 'The request'}: {cause}.")
    if isinstance(error, StoreError | OSError):
        _log.warning("%s", error)
        return 503, "The network's data cannot be reached just now. Try again shortly."
    if isinstance(error, FileError):
        # Where the folder lies is no business of the public's.
        path, folder = error.path, request.app.state.site.folder
        path = path.relative_to(folder) if path.is_relative_to(folder) else path
        return 503, f"The operator needs to mend a file. {FileError(path, error.line, error.cause)}"
    if isinstance(error, StubbleError):
        return 400, as_sentence(error_message(error))
    _log.error("fault in %s", printable(request.scope["path"]), exc_info=error)
    return 500, "Stubble met a fault of its own. The server's log has the details."


def as_sentence(message: str) -> str:
    """Give a command line's message a capital and a full stop, for a page."""
    first = message.partition(" ")[0]
    message = capital(message) if first.isalpha() else message
    return message if message.endswith(".") else message + "."
