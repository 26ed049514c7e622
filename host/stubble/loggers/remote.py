"""Talking to a station through the broker."""

from collections.abc import Callable

from stubble.ingest.mqtt.client import Listener, broker_of
from stubble.ingest.mqtt.ingest import Ingest
from stubble.ingest.mqtt.running_service import embedded_broker, is_served
from stubble.loggers.conversation import Conversation, NoAnswer, Reply
from stubble.loggers.folder import StationFolder
from stubble.store import EMBEDDED
from stubble_protocol import messages


class MqttConversation(Conversation):
    """A connection to a station through the broker, for use in a `with` block.

    Unless `stubble serve` is running, it acts as the station's host, and stores its records.
    """

    def __init__(self, folder: StationFolder, wait_s: float) -> None:
        network = folder.network
        if network.settings.broker == EMBEDDED:
            broker = embedded_broker(network.folder)
        else:
            broker = broker_of(network, network.settings.broker)
        self._is_host = not is_served(network.folder)
        self._station = folder.logger_id
        self.wait_s = wait_s
        self._ingest = Ingest(network.store, network.stations, folder.commands)
        self._replies: list[Reply] = []
        self._make_message: Callable[[], bytes] | None = None
        self.listener = Listener(broker, messages.DEFAULT_TOPIC_ROOT, self._station, self._receive)
        self.listener.connect()

    def __exit__(self, *_: object) -> None:
        self.listener.close()

    def _receive(self, station: str, payload: bytes) -> list[bytes]:
        answers = self._ingest.receive(station, payload) if self._is_host else []
        kind, body = messages.unseal(payload)
        if kind == messages.REPLY:
            self._replies.append(messages.decode_json(body))
        # A station that has only now connected missed the first request.
        is_batch = kind == messages.BATCH
        if is_batch and self._make_message and (request := self._make_message()) not in answers:
            answers.insert(0, request)
        return answers

    def _exchange(
        self, make_message: Callable[[], bytes], is_answer: Callable[[Reply], bool]
    ) -> Reply:
        self._make_message = make_message
        self.listener.publish(self._station, make_message())
        done = self.listener.serve_until(lambda: any(map(is_answer, self._replies)), self.wait_s)
        self._make_message = None
        if not done:
            raise NoAnswer(
                f"{self._station} did not answer in {self.wait_s:g} s. With no link, or in "
                "low-power mode, it listens only now and then: try a longer --wait"
            )
        return next(filter(is_answer, self._replies))
