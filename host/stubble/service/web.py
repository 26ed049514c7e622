"""Runs the web application beside the other parts."""

import asyncio
import socket
import threading
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from stubble.ingest.on_stored import OnStored
from stubble.service.monitor import Monitor

_FINISH_PAGES_S = 3


class Web(threading.Thread):
    """The thread that serves the dashboard and the API over HTTP.

    Without a folder, it serves only /healthz and /metrics.
    """

    def __init__(
        self,
        folder: Path | None,
        listening: socket.socket,
        monitor: Monitor,
        stopping: threading.Event,
        on_stored: OnStored,
    ) -> None:
        super().__init__(name="web", daemon=True)
        self._listening = listening
        self._stopping = stopping
        config = uvicorn.Config(
            _dashboard(folder, monitor, on_stored) if folder else _health_app(monitor),
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=_FINISH_PAGES_S,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Serve HTTP requests until the service is stopping."""
        threading.Thread(target=self._await_stop, daemon=True).start()
        asyncio.run(self._server.serve([self._listening]))

    def _await_stop(self) -> None:
        self._stopping.wait()
        self._server.should_exit = True


def _dashboard(folder: Path, monitor: Monitor, on_stored: OnStored) -> Any:
    from stubble.web.app import create_app

    return create_app(folder, monitor, on_stored)


def _health_app(monitor: Monitor) -> Starlette:
    def healthz(_: Request) -> Response:
        is_healthy, facts = monitor.health()
        return JSONResponse(facts, 200 if is_healthy else 503)

    def metrics(_: Request) -> Response:
        return Response(monitor.metrics(), media_type="text/plain; version=0.0.4")

    return Starlette(routes=[Route("/healthz", healthz), Route("/metrics", metrics)])
