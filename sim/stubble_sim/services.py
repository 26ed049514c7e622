"""The broker and the host as processes of their own, so that either can be killed.

Each ends when its standard input closes, and so never outlives the simulator.
"""

import asyncio
import logging
import os
import select
import socket
import subprocess
import sys
import threading
from pathlib import Path

from stubble.core.errors import StubbleError

_START_S = 30


class Service:
    """The simulator's broker or host, as a process that can be killed and started again."""

    def __init__(self, name: str, *arguments: object) -> None:
        self._name = name
        self._command = [sys.executable, "-P", "-m", __name__, name, *map(str, arguments)]
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        """Whether the process has been started, and not killed since."""
        return self._process is not None

    def start(self) -> None:
        """Start the process, and wait until it is ready."""
        # In a session of its own, Ctrl-C reaches only the simulator, which then ends it.
        self._process = subprocess.Popen(
            self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        self.await_ready()

    def await_ready(self) -> None:
        """Wait for the process to print "ready", as the host also does after each reconnection."""
        assert self._process and self._process.stdout
        said = "it did not answer"
        if select.select([self._process.stdout], [], [], _START_S)[0]:
            said = self._process.stdout.readline().decode().strip() or "it ended at once"
        if said != "ready":
            self.kill()
            raise StubbleError(f"the {self._name} did not start: {said}")

    def kill(self) -> None:
        """Kill the process with SIGKILL, since it has nothing that it needs to finish."""
        process, self._process = self._process, None
        if process:
            with process:
                process.kill()


def free_port() -> int:
    """Find a TCP port on loopback that nothing is using."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _ready() -> None:
    print("ready", flush=True)


def _broker(port: str) -> None:
    """Run a broker that needs no login, and so listens on loopback alone."""
    from amqtt.broker import Broker

    from stubble.ingest.mqtt.broker import ANONYMOUS_LOGIN, LOOPBACK, silence_library_logs

    async def serve() -> None:
        listeners = {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}}
        await Broker({"listeners": listeners, "plugins": ANONYMOUS_LOGIN}).start()
        _ready()
        await asyncio.Event().wait()

    silence_library_logs()
    asyncio.run(serve())


def _host(network_folder: str, address: str, topic_root: str, boards_folder: str) -> None:
    from stubble.ingest.mqtt.client import Listener, broker_of
    from stubble.ingest.mqtt.commands import PendingCommands
    from stubble.ingest.mqtt.ingest import Ingest
    from stubble.network.folder import Network

    def virtual_time_ms(station: str) -> int:
        text = Path(boards_folder, station, "now").read_text()
        return int(text) if text.endswith("\n") else 0

    # A damaged message is the scenario's doing.
    logging.getLogger("stubble.ingest.mqtt.client").addFilter(
        lambda one: "checksum" not in one.getMessage()
    )
    with Network(Path(network_folder)) as network:
        ingest = Ingest(
            network.store, network.stations, PendingCommands(Path(boards_folder)), virtual_time_ms
        )
        listener = Listener(broker_of(network, address), topic_root, "+", ingest.receive, _ready)
        listener.connect()
        listener.serve_forever()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    logging.basicConfig(format=f"{sys.argv[1]}: %(message)s")
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        _broker(*sys.argv[2:]) if sys.argv[1] == "broker" else _host(*sys.argv[2:])
    except StubbleError as error:
        print(error, flush=True)
