"""What products may depend on."""

from collections.abc import Callable
from functools import cached_property

from stubble.network.folder import Network
from stubble.network.history import Event
from stubble.network.settings import Settings
from stubble.network.stations import Stations
from stubble.products.modelling.config import ModelInputs
from stubble.series.read_path import ReadPath
from stubble.store.base import Store


class Inputs:
    """The parts of an opened network, each made when a product first names it.

    Products that share one share the weather that it has read.
    """

    def __init__(self, open_network: Callable[[], Network]) -> None:
        self._open_network = open_network

    @cached_property
    def _network(self) -> Network:
        return self._open_network()

    @property
    def settings(self) -> Settings:
        """The settings of stubble.toml."""
        return self._network.settings

    @property
    def store(self) -> Store:
        """The raw rows and the metadata."""
        return self._network.store

    @property
    def stations(self) -> Stations:
        """The stations of stations.csv."""
        return self._network.stations

    @property
    def history(self) -> list[Event]:
        """The events of history.csv."""
        return self._network.history

    @cached_property
    def read_path(self) -> ReadPath:
        """The weather, from raw rows to filled days."""
        return ReadPath.of(self._network)

    def open_read_path(self) -> ReadPath:
        """Give `read_path` when called, for a product that can also answer with no network."""
        return self.read_path

    @cached_property
    def models(self) -> ModelInputs:
        """What the crop models run on: the weather, plantings, crops and model settings."""
        network = self._network
        parts = network.plantings, network.data_files, network.settings.model, network.folder
        return ModelInputs(self.read_path, *parts)
