"""Stations' passwords on the broker."""

from stubble.core.errors import Warn
from stubble.ingest.mqtt.logins import HOST, READER, Logins, new_password
from stubble.loggers.folder import StationFolder
from stubble.network.editing import editing
from stubble.network.folder import Network
from stubble.store import EMBEDDED


def enrol(folder: StationFolder, warn: Warn, installing: bool = False) -> None:
    """Give the station a password if it has none, and let the broker know it.

    Where only the hash was kept, a new password would lock the board out, so it waits for an
    install.
    """
    network, logins = folder.network, Logins(folder.network.folder)
    with editing(network):
        passwords = folder.passwords()
        if not passwords.broker:
            if folder.station.id in logins.hashes() and not installing:
                return
            folder.save_passwords(
                passwords := passwords.model_copy(update={"broker": new_password()})
            )
        changed = logins.update({folder.station.id: passwords.broker})
    if changed and network.settings.broker != EMBEDDED:
        warn(
            f"If your broker wants logins, it must learn this one: reload a Mosquitto that "
            f"`stubble broker config` set up, or see {folder.path / 'passwords.toml'}."
        )


def enrol_all(network: Network) -> list[str]:
    """Hash the passwords that stations have. Gives the ids of loggers that have none.

    Hold the network for editing.
    """
    logins = Logins(network.folder)
    folders = [StationFolder(network, station) for station in network.stations]
    loggers = {one.station.id: one.passwords().broker for one in folders if one.path.is_dir()}
    logins.update({user: password for user, password in loggers.items() if password})
    known = logins.hashes()
    return [user for user in loggers if user not in known]


def drop_unlisted(network: Network) -> list[str]:
    """The logins that were taken away. Hold the network for editing."""
    logins, kept = Logins(network.folder), (HOST, READER, network.settings.broker_user)
    gone = [user for user in logins.hashes() if not (user in kept or network.stations.find(user))]
    logins.update(dict.fromkeys(gone))
    return gone
