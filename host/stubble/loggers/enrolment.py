"""Stations' passwords on the broker."""

from stubble.ingest.mqtt.logins import HOST, READER, Logins, new_password
from stubble.loggers.folder import StationFolder
from stubble.network.editing import editing
from stubble.network.folder import Network
from stubble.store import EMBEDDED


def enrol(folder: StationFolder, installing: bool = False) -> None:
    """Give a station a broker password if it has none, and add its login to the broker's.

    Where only the hash was kept, a new password would lock the board out, so none is made unless
    `installing`.
    """
    network, logins = folder.network, Logins(folder.network.folder)
    with editing(network):
        passwords = folder.passwords()
        if not passwords.broker:
            if folder.logger_id in logins.hashes() and not installing:
                return
            passwords = passwords.model_copy(update={"broker": new_password()})
            folder.save_passwords(passwords)
        changed = logins.update({folder.logger_id: passwords.broker})
    if changed and network.settings.broker != EMBEDDED:
        network.warn(
            f"If your broker wants logins, it must learn this one: reload a Mosquitto that "
            f"`stubble broker config` set up, or see {folder.path / 'passwords.toml'}."
        )


def enrol_all(network: Network) -> list[str]:
    """Add every logger's password to the broker's logins, and list the loggers that have none.

    The caller must have locked the network for editing.
    """
    logins = Logins(network.folder)
    folders = [StationFolder(network, station) for station in network.stations]
    loggers = {one.logger_id: one.passwords().broker for one in folders if one.path.is_dir()}
    logins.update({user: password for user, password in loggers.items() if password})
    known = logins.hashes()
    return [user for user in loggers if user not in known]


def remove_unlisted_logins(network: Network) -> list[str]:
    """Remove the broker logins of stations that are not in stations.csv, and list them.

    The caller must have locked the network for editing.
    """
    logins, kept = Logins(network.folder), (HOST, READER, network.settings.broker_user)
    gone = [user for user in logins.hashes() if not (user in kept or network.stations.find(user))]
    logins.update(dict.fromkeys(gone))
    return gone
