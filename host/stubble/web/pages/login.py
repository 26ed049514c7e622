"""Logging in and out."""

import math
import re
from typing import Annotated

import anyio
from fastapi import APIRouter, Form, Request
from fastapi.responses import RedirectResponse, Response

from stubble.web.cache import client_of
from stubble.web.guard import LOGIN
from stubble.web.rendering import render
from stubble.web.visitors import COOKIE, SESSION_S, Visitors

router = APIRouter()
Text = Annotated[str, Form()]
# A browser takes //host and /\host for another site.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")


@router.get(LOGIN)
async def login_page(request: Request, next: str = "") -> Response:
    """Show the login form."""
    return _form(request, 200, next)


@router.post(LOGIN)
async def log_in(
    request: Request, name: Text = "", password: Text = "", next: Text = ""
) -> Response:
    """Check a name and password, start a session, and go on to the page that was wanted."""
    state, name = request.app.state, name.strip().lower()[:64]
    visitors: Visitors = state.visitors
    if wait_s := math.ceil(state.brake.attempt(client_of(request), name)):
        problem = f"Too many failed attempts. Wait {wait_s} s, then try again."
        response = _form(request, 429, next, name, problem)
        response.headers["Retry-After"] = str(wait_s)
        return response
    check = visitors.accounts().with_password
    user = await anyio.to_thread.run_sync(check, name, password, limiter=state.hashing)
    if user is None:
        return _form(request, 401, next, name, "That name and password do not match.")
    state.brake.succeeded(client_of(request), name)
    visitors.log_out(request)
    home = "/observe" if user.stations else "/"
    response = RedirectResponse(next if _OWN_PATH.fullmatch(next) else home, 303)
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, visitors.log_in(user), SESSION_S, secure=secure, httponly=True)
    return response


@router.post("/logout")
async def log_out(request: Request) -> Response:
    """End the session, and go to the front page."""
    request.app.state.visitors.log_out(request)
    response = RedirectResponse("/", 303)
    response.delete_cookie(COOKIE)
    return response


def _form(request: Request, status: int, next: str, name: str = "", problem: str = "") -> Response:
    no_users = not request.app.state.visitors.accounts().users
    values = {"next": next, "name": name, "problem": problem, "no_users": no_users}
    return render(request, "login.html", status, title="Log in", **values)
