"""A station's own folder, stations/ID: its settings, passwords and program."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from stubble.core.errors import FileError
from stubble.core.files import replace
from stubble.core.schema import Section
from stubble.core.text_file import TextFile
from stubble.core.toml import read_toml
from stubble.ingest.mqtt.client import Broker, broker_of
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.logins import OWNER_ONLY
from stubble.network.folder import Network
from stubble.network.program.compiler import DEFAULT_PROGRAM
from stubble.network.settings import check_broker
from stubble.network.stations import Station
from stubble.store import EMBEDDED
from stubble_protocol.messages import DEFAULT_TOPIC_ROOT

FORMAT = 1
_LABEL = r"[A-Za-z0-9-]{1,63}"


class StationSettings(Section):
    """The settings of station.toml: how a logger sends, and the crop of its own budget."""

    wifi_name: str = Field(default="", max_length=32)
    broker: Annotated[str, AfterValidator(check_broker)] | None = None
    ntp_host: str = Field(default="", pattern=rf"^({_LABEL}(\.{_LABEL})*)?$", max_length=200)
    send_every_s: int = Field(default=300, ge=300, le=21600)
    low_power: bool = False
    stop_sending_v: float = Field(default=11.6, ge=0, le=30)
    crop: str = "wheat"


class Passwords(Section):
    """A station's Wi-Fi and broker passwords, from its passwords.toml."""

    wifi: str = Field(default="", max_length=64, repr=False)
    broker: str = Field(default="", max_length=256, repr=False)


@dataclass(frozen=True)
class StationFolder:
    """The folder stations/ID, which holds a logger's settings, passwords and program."""

    network: Network
    station: Station

    @property
    def logger_id(self) -> str:
        """The name of the logger, its folder, login and topics, which a renaming leaves alone."""
        folders = self.network.folder / "stations"
        former = (one for one in self.station.former_ids if (folders / one.lower()).is_dir())
        return next(former, self.station.id)

    @property
    def path(self) -> Path:
        """The path of the station's folder."""
        return self.network.folder / "stations" / self.logger_id.lower()

    @property
    def program_path(self) -> Path:
        """The path of the station's program.toml."""
        return self.path / "program.toml"

    @property
    def settings_path(self) -> Path:
        """The path of the station's station.toml."""
        return self.path / "station.toml"

    @property
    def commands(self) -> PendingCommands:
        """The queue of commands for the network's loggers."""
        return PendingCommands(self.path.parent)

    def settings(self) -> StationSettings:
        """Read the station's station.toml, or give the defaults if it has none."""
        path = self.settings_path
        return read_toml(path, StationSettings, FORMAT) if path.exists() else StationSettings()

    def passwords(self) -> Passwords:
        """Read the station's passwords, which are empty if it has no passwords.toml."""
        path = self.path / "passwords.toml"
        try:
            return read_toml(path, Passwords, FORMAT) if path.exists() else Passwords()
        except FileError:
            # The usual message might quote part of a password.
            cause = 'it should have just the lines wifi = "…" and broker = "…"'
            raise FileError(path, None, cause) from None

    def save_passwords(self, passwords: Passwords) -> None:
        """Write the station's passwords.toml, readable by its owner alone."""
        import tomlkit  # Late, since most commands only read TOML.

        replace(self.path / "passwords.toml", tomlkit.dumps(passwords.model_dump()), OWNER_ONLY)

    def save_crop(self, crop: str) -> None:
        """Set the crop in the station's station.toml, keeping the rest of the file."""
        import tomlkit

        if crop.lower() != self.settings().crop:
            document = tomlkit.parse("".join(TextFile(self.settings_path).lines()))
            document["crop"] = tomlkit.string(crop.lower())
            replace(self.settings_path, document.as_string())

    def create(self, wifi_name: str = "") -> None:
        """Write a default program.toml and station.toml, where the station lacks them."""
        if not self.program_path.exists():
            replace(self.program_path, DEFAULT_PROGRAM.read_bytes())
        if not self.settings_path.exists():
            import tomlkit

            wifi_line = tomlkit.dumps({"wifi_name": wifi_name})
            replace(self.settings_path, _SETTINGS_TEXT.format(wifi_line=wifi_line))

    def broker(self) -> Broker | None:
        """Describe the broker as the station reaches it, or give None if it has no address.

        The embedded broker has none until `broker_address` is set.
        """
        address = self.settings().broker or self.network.settings.broker
        if address == EMBEDDED:
            address = self.network.settings.service.broker_address or EMBEDDED
        return None if address == EMBEDDED else broker_of(self.network, address)


def board_settings(
    network: Network,
    station: Station,
    settings: StationSettings,
    passwords: Passwords,
    broker: Broker | None,
    *,
    board: str,
    installed_s: int,
    simulated: bool,
    topic_root: str = DEFAULT_TOPIC_ROOT,
) -> dict[str, bytes]:
    """Build the files, by name, that tell a board its station and how to reach the host."""
    content = {
        "format": 1,
        "station": StationFolder(network, station).logger_id,
        "board": board,
        "installed_s": installed_s,
        "utc_offset_s": round(station.utc_offset_h * 3600),
        "day_ends_hour": network.settings.day_ends_hour,
        "simulated": simulated,
        "wifi_password": passwords.wifi,
        "broker_host": broker.host if broker else "",
        "broker_port": broker.port if broker else 0,
        "broker_password": passwords.broker,
        "tls": bool(broker and broker.authority),
        "topic_root": topic_root,
        **settings.model_dump(exclude={"broker", "crop"}),
    }
    files = {"settings.json": json.dumps(content, ensure_ascii=False).encode()}
    if broker and broker.authority:
        files["authority.der"] = broker.authority_der()
    return files


_SETTINGS_TEXT = """\
# How this station sends. After a change, run `stubble station install` again.
# The commented numbers are the defaults, and the addresses are examples.
format = 1
{wifi_line}
# The broker as the station reaches it, if that is not the address in stubble.toml.
# broker = "mqtts://HOST:8883"

# Without one, the time comes from the host.
# ntp_host = "pool.ntp.org"

# send_every_s = 300

# Keep the radio off between uplinks. It pays best with send_every_s = 3600.
# low_power = false

# Below this the station logs but does not send, until the battery is 0.4 V above it.
# stop_sending_v = 11.6

# The crop of the station's own budget.
# crop = "wheat"
"""
