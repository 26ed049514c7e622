"""Build and parse DNS (RFC 1035) and SNTP (RFC 4330) packets.

MicroPython's own clients are not used, because they block for longer than a scan.
"""

import os
import struct

_NTP_TO_UNIX_S = 2_208_988_800


def dns_query(name: str) -> bytes:
    """Build a DNS query for a name's IPv4 address."""
    labels = b"".join(bytes((len(label),)) + label.encode() for label in name.split("."))
    return os.urandom(2) + b"\x01\x00\x00\x01" + bytes(6) + labels + b"\x00\x00\x01\x00\x01"


def parse_dns_reply(query: bytes, reply: bytes) -> str | None:
    """Return the first IPv4 address in a reply to `query`, skipping aliases, or None."""
    if len(reply) < len(query) or reply[:2] != query[:2] or reply[3] & 15:
        return None
    at = len(query)
    while at + 12 < len(reply):
        if 0 < reply[at] < 0xC0:  # a label of the record's name
            at += reply[at] + 1
            continue
        at += 2 if reply[at] else 1  # a pointer, or the name's end
        kind, _, _, size = struct.unpack_from(">HHIH", reply, at)
        at += 10 + size
        if kind == 1 and size == 4 and at <= len(reply):
            return ".".join(str(byte) for byte in reply[at - 4 : at])
    return None


def ntp_query() -> bytes:
    """Build an SNTP request for the time."""
    # The server sends the last eight bytes back, which ties its answer to this query.
    return b"\x23" + bytes(39) + os.urandom(8)


def parse_ntp_reply(query: bytes, reply: bytes) -> int | None:
    """Return a reply's Unix time in ms, or None if it is invalid or unsynchronised."""
    if len(reply) < 48 or reply[24:32] != query[40:] or reply[0] >> 6 == 3:
        return None
    if reply[0] & 7 != 4 or not 1 <= reply[1] <= 15:
        return None
    seconds, fraction = struct.unpack_from(">II", reply, 40)
    # NTP's seconds wrap in 2036.
    return int((seconds - _NTP_TO_UNIX_S) % (1 << 32) * 1000 + (fraction * 1000 >> 32))
