"""The web application. A request passes the guard, then the cache, then reaches its route.

Pushes are answered before all that, by `pushes.py`.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path

import anyio
from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException

from stubble.ingest.on_stored import OnStored, tell_nobody
from stubble.ingest.push.intake import Intake
from stubble.web import pushes
from stubble.web.api import reading, series, writing
from stubble.web.api.common import DESCRIPTION, PREFIX
from stubble.web.cache import Cache
from stubble.web.errors import error_response
from stubble.web.guard import Guard
from stubble.web.limits import LoginBrake
from stubble.web.pages import issues, login, maps, network, observe, products, review, station
from stubble.web.probe import Probe
from stubble.web.rendering import STATIC, render
from stubble.web.site import Site
from stubble.web.visitors import Visitors

_PAGES = (network, station, products, maps, issues, review, observe, login)
FILES = {
    "/static/style.css": ("style.css", "text/css"),
    "/static/icon.svg": ("icon.svg", "image/svg+xml"),
    "/favicon.ico": ("icon.svg", "image/svg+xml"),
}
_router = APIRouter()
# Each with the prefix of its paths.
ROUTERS = (
    *(("", router) for router in (_router, *(module.router for module in _PAGES))),
    *(
        (PREFIX, router)
        for router in (reading.router, series.router, writing.router, pushes.router)
    ),
)


def create_app(
    folder: Path, probe: Probe | None = None, on_stored: OnStored = tell_nobody
) -> FastAPI:
    """Make the dashboard and API of a network folder.

    `probe` reports the service's health, and `on_stored` is given the rows that pushes add.
    """
    site, visitors, intake = Site(folder), Visitors(folder), Intake(folder, on_stored)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        site.start()
        intake.start()
        yield
        site.stop()
        await anyio.to_thread.run_sync(intake.stop)

    app = FastAPI(
        title="Stubble",
        version=version("stubble"),
        description=DESCRIPTION,
        # FastAPI's own pages of documentation load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        exception_handlers=dict.fromkeys((HTTPException, RequestValidationError), _refuse),
    )
    app.state.site, app.state.visitors, app.state.probe = site, visitors, probe
    app.state.brake, app.state.pushes = LoginBrake(), pushes.PushDesk(intake, visitors)
    # Threads apart from the pages', so that a queue of slow pages holds up neither.
    app.state.hashing, app.state.probing = anyio.CapacityLimiter(1), anyio.CapacityLimiter(4)
    for prefix, router in ROUTERS:
        app.include_router(router, prefix=prefix, include_in_schema=prefix == PREFIX)
    app.add_middleware(Cache, site=site)
    app.add_middleware(Guard, site=site, visitors=visitors)
    app.add_middleware(pushes.Pushes, desk=app.state.pushes)
    return app


@_router.get("/healthz")
async def healthz(request: Request) -> Response:
    """Report the service's health as JSON, with status 503 if it is unwell."""
    state = request.app.state
    well, facts = True, {"status": "ok"}
    if state.probe:
        well, facts = await anyio.to_thread.run_sync(state.probe.health, limiter=state.probing)
    return JSONResponse(facts, 200 if well else 503)


@_router.get("/metrics")
async def metrics(request: Request) -> Response:
    """Give the service's metrics in Prometheus' text format."""
    state, text = request.app.state, b""
    if state.probe:
        text = await anyio.to_thread.run_sync(state.probe.metrics, limiter=state.probing)
    return Response(text, media_type="text/plain; version=0.0.4")


@_router.get("/api")
@_router.get("/docs")
def api_page(request: Request) -> Response:
    """Show the API's documentation, made from its OpenAPI description."""
    return render(request, "api.html", title="API", spec=request.app.openapi())


async def _refuse(request: Request, error: Exception) -> Response:
    return error_response(request, error)


async def _static(request: Request) -> Response:
    name, kind = FILES[request.scope["path"]]
    return Response((STATIC / name).read_bytes(), 200, {"Cache-Control": "max-age=86400"}, kind)


for _path in FILES:
    _router.add_api_route(_path, _static)
