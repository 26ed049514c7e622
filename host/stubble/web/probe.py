"""What the web asks of the service that runs it."""

from typing import Any, Protocol


class Probe(Protocol):
    """The service's health and metrics, which the web reads from worker threads."""

    def health(self) -> tuple[bool, dict[str, Any]]:
        """Tell whether all is well, and give the JSON object that /healthz shows."""

    def metrics(self) -> bytes:
        """Give the service's metrics in Prometheus' text format."""
