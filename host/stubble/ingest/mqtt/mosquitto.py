"""A Mosquitto configuration with the embedded broker's logins, topic rules and size limit."""

import getpass
from pathlib import Path

from stubble.core.errors import StubbleError
from stubble.core.files import replacing
from stubble.ingest.mqtt import logins
from stubble.ingest.mqtt.client import broker_of, host_credentials
from stubble.ingest.mqtt.logins import HOST, READER, Logins, topic_rules
from stubble.network.folder import Network
from stubble.store import EMBEDDED
from stubble_protocol.messages import DEFAULT_TOPIC_ROOT as ROOT


def write_mosquitto_config(network: Network, listen: str) -> Path:
    """Write Mosquitto's configuration and topic rules, and return the configuration's path.

    The caller must have locked the network for editing.
    """
    settings, users = network.settings, Logins(network.folder)
    if settings.broker == EMBEDDED:
        raise StubbleError('name the broker in stubble.toml first: broker = "mqtt://HOST:1883"')
    broker = broker_of(network, settings.broker)
    user = settings.broker_user or HOST
    if network.stations.find(user) or user == READER or ":" in user or len(user.split()) != 1:
        raise StubbleError("broker_user must be one word, without a colon, and no station's id")
    if len(listen.split()) != 1:
        raise StubbleError("--listen takes one address, such as 0.0.0.0")
    folder = network.folder.resolve()
    tls = ""
    if broker.authority:
        certificate, key = settings.service.broker_certificate, settings.service.broker_key
        if not (certificate and key):
            raise StubbleError("for mqtts, set broker_certificate and broker_key under [service]")
        tls = f"certfile {folder / certificate}\nkeyfile {folder / key}\n"
    users.host_password(make=True)
    users.update(dict([host_credentials(folder, settings.broker_user)]))
    path = folder / "mosquitto" / "mosquitto.conf"
    path.parent.mkdir(exist_ok=True)
    text = f"""\
# Written by `stubble broker config`, which writes it anew each time.
# The files are their owner's alone, so Mosquitto runs as that user.
user {getpass.getuser()}
listener {broker.port} {listen}
{tls}allow_anonymous false
password_file {users.path.resolve()}
acl_file {path.with_name("acl")}
max_packet_size {logins.MAX_PACKET_BYTES}
retain_available false
persistent_client_expiration 1d
set_tcp_nodelay true
# Room for a message from every station at once.
max_queued_messages {max(1000, 2 * len(network.stations))}
"""
    with replacing({path: text, path.with_name("acl"): _rules(user)}, logins.OWNER_ONLY):
        return path


def _rules(host_user: str) -> str:
    lines = ["# A station's own topics, and those that the simulator gives it."]
    for root in (ROOT, f"{ROOT}/+"):
        lines += [f"pattern {kind} {topic}" for kind, topic in topic_rules("%u", root)]
    for name, user in ((host_user, HOST), (READER, READER)):
        lines += ["", f"user {name}"]
        lines += [f"topic {kind} {topic}" for kind, topic in topic_rules(user)]
    return "\n".join(lines) + "\n"
