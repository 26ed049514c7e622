"""What the tests of the service share."""

import contextlib
import queue
import threading
import time

import paho.mqtt.client as mqtt

from stubble.ingest.mqtt.broker import LOOPBACK, GuardedBroker
from stubble.ingest.mqtt.logins import Logins
from stubble.service import sockets


def eventually(holds, timeout_s=60):
    deadline_s = time.monotonic() + timeout_s
    while not (found := holds()):
        assert time.monotonic() < deadline_s, "it never came about"
        time.sleep(0.02)
    return found


@contextlib.contextmanager
def guarded_broker(folder):
    """The embedded broker alone, with the folder's logins. Gives its port."""
    stopping = threading.Event()
    listening = sockets.listen(LOOPBACK, 0, "the broker", "")
    broker = GuardedBroker([(listening, None)], Logins(folder).allows, stopping)
    broker.start()
    try:
        yield listening.getsockname()[1]
    finally:
        stopping.set()
        broker.join(10)


class Client:
    """Somebody's MQTT client. `accepted` says whether its login was."""

    def __init__(self, port, user=None, password=None, client_id="", will=None, authority=None):
        self.heard, self._events, self.closed = queue.Queue(), queue.Queue(), threading.Event()
        self.mqtt = client = mqtt.Client(
            mqtt.CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False
        )
        client.username_pw_set(user, password)
        if will:
            client.will_set(*will)
        if authority:
            client.tls_set(authority)
        client.on_connect = lambda *given: self._events.put(not given[3].is_failure)
        client.on_subscribe = lambda *_: self._events.put(None)
        client.on_disconnect = lambda *_: self.closed.set()
        client.on_message = lambda *given: self.heard.put((given[2].topic, given[2].payload))
        client.connect("localhost" if authority else LOOPBACK, port)
        threading.Thread(target=client.loop_forever, daemon=True).start()

    @property
    def accepted(self):
        return self._events.get(timeout=30)

    def subscribe(self, *topics):
        assert self.accepted
        for topic in topics:
            self.mqtt.subscribe(topic)
            self._events.get(timeout=30)
        return self

    def publish(self, topic, payload, **options):
        """It returns once the broker has dealt with it."""
        self.mqtt.publish(topic, payload, qos=1, **options).wait_for_publish(30)

    def until(self, payload):
        """All that is heard before this."""
        return list(iter(lambda: self.heard.get(timeout=30)[1], payload))
