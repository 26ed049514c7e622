"""`stubble serve`: each part in a thread of its own, until a signal."""

import gc
import hmac
import logging
import signal
import socket
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass

from stubble.core.errors import StubbleError, printable
from stubble.ingest.mqtt import running_service
from stubble.ingest.mqtt.broker import LOOPBACK, GuardedBroker
from stubble.ingest.mqtt.client import Broker, broker_of
from stubble.ingest.mqtt.logins import HOST, Logins, new_password
from stubble.ingest.on_stored import OnStored, tell_nobody
from stubble.loggers.enrolment import enrol_all
from stubble.network.editing import editing
from stubble.network.folder import Network
from stubble.service import sockets
from stubble.service.alerts.watch import Watch
from stubble.service.jobs import JOBS
from stubble.service.monitor import Monitor
from stubble.service.receiver import Receiver
from stubble.service.schedule import Schedule
from stubble.service.watched_folders import WatchedFolders
from stubble.service.web import Web
from stubble.store import EMBEDDED

logger = logging.getLogger(__name__)
_STOP_S = 8
# Ingest gives up the interpreter at each read and write. Beside a busy page or model it would
# wait Python's usual 5 ms to get it back, every time.
_SWITCH_S = 0.0002


@dataclass(frozen=True)
class Options:
    """The command-line options of `stubble serve`.

    An option that is None is left to stubble.toml. A `worker` only ingests.
    """

    host: str | None = None
    port: int | None = None
    broker_port: int | None = None
    worker: bool = False


def serve(network: Network, options: Options) -> None:
    """Run the service, or one ingest worker, until a signal stops it."""
    with ExitStack() as stack:
        service = _Service(network, stack)
        if options.worker:
            service.add_worker(options)
        else:
            service.add_all(options)
        service.run()


class _Service:
    def __init__(self, network: Network, stack: ExitStack) -> None:
        self._network = network
        self._stack = stack
        self._monitor = Monitor()
        self._stopping = threading.Event()
        self._parts: list[threading.Thread] = []
        self._lines: list[str] = []
        self._republish: OnStored = tell_nobody
        # A list that cannot be read is the operator's to mend before anything starts.
        len(network.stations)

    def add_all(self, options: Options) -> None:
        """Set up every part of the service: broker, ingest, web, schedule, folders and alerts."""
        network, settings = self._network, self._network.settings
        self._stack.enter_context(running_service.holding_service_lock(network.folder))
        web = self._listen(options, settings.service.port)
        self._lines.append(f"{settings.name} is at http://{sockets.address_of(web)}/")
        if settings.broker == EMBEDDED:
            self._add_receiver(self._add_broker(options.broker_port))
        elif options.broker_port is not None:
            raise StubbleError(
                "--broker-port is for the embedded broker; stubble.toml names another"
            )
        else:
            self._add_receiver(broker_of(network, settings.broker))
        self._parts.append(Web(network.folder, web, self._monitor, self._stopping, self._republish))
        self._parts.append(Schedule(network.folder, JOBS, self._monitor, self._stopping))
        self._parts.append(
            WatchedFolders(network.folder, self._monitor, self._stopping, self._republish)
        )
        self._parts.append(Watch(network.folder, self._monitor, self._stopping))

    def add_worker(self, options: Options) -> None:
        """Set up the parts of a worker: its share of the ingest, and its health pages."""
        settings = self._network.settings
        if EMBEDDED in (settings.store, settings.broker):
            raise StubbleError("workers share InfluxDB and a broker: name both in stubble.toml")
        web = self._listen(options, 0)
        self._lines.append(f"This worker reports at http://{sockets.address_of(web)}/healthz")
        self._add_receiver(broker_of(self._network, settings.broker))
        self._parts.append(Web(None, web, self._monitor, self._stopping, self._republish))

    def _listen(self, options: Options, usual_port: int) -> socket.socket:
        host = options.host or self._network.settings.service.host
        port = usual_port if options.port is None else options.port
        return self._stack.enter_context(sockets.listen(host, port, "the web", "--port"))

    def _add_receiver(self, broker: Broker) -> None:
        receiver = Receiver(self._network, broker, self._monitor, self._stopping)
        self._parts.append(receiver)
        self._republish = receiver.republish

    def _add_broker(self, port: int | None) -> Broker:
        """Set up the embedded broker, and return the host's own connection to it.

        That connection is on loopback, and needs no certificate.
        """
        network, enter = self._network, self._stack.enter_context
        settings = network.settings.service
        tls, logins = sockets.broker_tls(network.folder, settings), Logins(network.folder)
        public = enter(sockets.listen_for_stations(settings, port))
        private = enter(sockets.listen(LOOPBACK, 0, "the broker", "--broker-port"))
        own = Broker(LOOPBACK, private.getsockname()[1], None, HOST, new_password())

        def allows(user: str, password: str) -> bool:
            if user == HOST:
                return hmac.compare_digest(password.encode(), own.password.encode())
            return logins.allows(user, password)

        try:
            with editing(network):
                enrol_all(network)
            running_service.save_broker_connection(network.folder, own)
        except (StubbleError, OSError) as error:
            # As on a full disk, which must not keep the service from starting.
            self._monitor.report("logins", str(error))
        broker = GuardedBroker([(public, tls), (private, None)], allows, self._stopping)
        self._monitor.refused_logins.set_function(lambda: broker.refused_logins)
        self._parts.append(broker)
        reach = " (this computer only: see [service] in stubble.toml)" * sockets.is_loopback(public)
        scheme = "mqtts" if tls else "mqtt"
        self._lines.append(f"The broker is at {scheme}://{sockets.address_of(public)}{reach}")
        return own

    def run(self) -> None:
        """Start the service's threads, and stop them all at a signal or when one dies."""
        sys.setswitchinterval(_SWITCH_S)
        gc.freeze()  # The libraries stay, and need not be searched for garbage again.
        signalled: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # Under nohup, a hang-up stays ignored.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, lambda which, _frame: signalled.append(which))
        for part in self._parts:
            part.start()
        print(*map(printable, self._lines), "Ctrl-C stops it.", sep="\n", flush=True)
        dead: list[str] = []
        while not (signalled or dead):
            time.sleep(0.1)
            self._monitor.check()
            dead = [part.name for part in self._parts if not part.is_alive()]
        self._stopping.set()
        deadline_s = time.monotonic() + _STOP_S
        for part in self._parts:
            # A job that is cut off has not been recorded as done, and runs at the next start.
            part.join(max(0, deadline_s - time.monotonic()))
        if dead:
            raise StubbleError(f"the service has stopped, since its {dead[0]} failed")
        logger.info("stopped")
