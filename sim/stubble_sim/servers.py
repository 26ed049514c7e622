"""Real Mosquitto, InfluxDB and `stubble serve` on loopback, as processes that can be killed."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, Self

from stubble.core.errors import StubbleError
from stubble_sim.services import free_port

_START_S = 120


class NotInstalled(StubbleError):
    """A program or library that a test or benchmark needs is not installed."""


class Server:
    """A server process on loopback, which starts when made and is killed after a `with` block."""

    def __init__(
        self,
        program: str,
        arguments: list[str | Path],
        port: int,
        environment: dict[str, str] | None = None,
    ) -> None:
        found = shutil.which(program, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
        if not found:
            raise NotInstalled(f"{program} is not installed")
        self.port = port
        self._command = [found, *arguments]
        self._environment = os.environ | (environment or {})
        self.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        """Start the server's process, and wait until it listens on its port."""
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL)
        with tempfile.TemporaryFile() as log:
            self.process = subprocess.Popen(
                self._command, env=self._environment, stderr=log, **quiet
            )
            deadline_s = time.monotonic() + _START_S
            while time.monotonic() < deadline_s and self.process.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                        return
                time.sleep(0.05)
            self.kill()
            log.seek(0)
            said = log.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise StubbleError(f"{self._command[0]} did not start: {said or 'it said nothing'}")

    def kill(self) -> None:
        """Kill the server's process, and wait for it to end."""
        self.process.kill()
        self.process.wait()


class Host(Server):
    """A process of `stubble serve` on a network folder, with its web on a free port."""

    def __init__(self, folder: Path, *options: str) -> None:
        port = free_port()
        command = ["-P", "-c", "from stubble.cli import main; main()", "serve", "--port", str(port)]
        super().__init__(sys.executable, [*command, "-C", folder, *options], port)

    def get(self, path: str) -> tuple[int, str]:
        """Request a path from the service, and return the answer's status and text."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=_START_S)
        try:
            connection.request("GET", path)
            answer = connection.getresponse()
            return answer.status, answer.read().decode()
        finally:
            connection.close()

    def await_health(self, *failing: str) -> None:
        """Wait until /healthz names just these parts as failing."""
        deadline_s = time.monotonic() + _START_S
        while time.monotonic() < deadline_s:
            parts = json.loads(self.get("/healthz")[1])["parts"]
            if {part for part, state in parts.items() if state != "ok"} == set(failing):
                return
            time.sleep(0.05)
        raise StubbleError(f"the service's health stays {parts}")


def start_mosquitto() -> Server:
    """Start Mosquitto on a free port, with its defaults, which listen on loopback alone."""
    port = free_port()
    return Server("mosquitto", ["-p", str(port)], port)


def start_influxdb(folder: Path, **settings: object) -> Server:
    """Start InfluxDB 1.x on a free port of loopback, with its data in a folder."""
    port = free_port()
    environment = {
        "REPORTING_DISABLED": "true",
        "BIND_ADDRESS": f"127.0.0.1:{free_port()}",
        "HTTP_BIND_ADDRESS": f"127.0.0.1:{port}",
        "META_DIR": folder / "meta",
        "DATA_DIR": folder / "data",
        "DATA_WAL_DIR": folder / "wal",
        "MONITOR_STORE_ENABLED": "false",
    }
    named = {f"INFLUXDB_{name}": str(value) for name, value in (environment | settings).items()}
    return Server("influxd", ["run", "-config", os.devnull], port, named)
