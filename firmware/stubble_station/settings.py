"""The station's settings file, which the installer writes and has checked."""

import json

from stubble_protocol.days import day_shift_s

FORMAT = 1


class Settings:
    """The station's identity, day boundary and link settings, loaded from a JSON file."""

    def __init__(self, path: str) -> None:
        with open(path) as file:
            given = json.load(file)
        if given["format"] != FORMAT:
            raise ValueError("%s: this firmware reads format %d" % (path, FORMAT))
        self.station: str = given["station"]
        self.board: str = given["board"]
        self.installed_s: int = given["installed_s"]
        self.day_shift_s = day_shift_s(given["utc_offset_s"], given["day_ends_hour"])
        self.simulated: bool = given["simulated"]
        self.wifi_name: str = given["wifi_name"]
        self.wifi_password: str = given["wifi_password"]
        self.broker_host: str = given["broker_host"]
        self.broker_port: int = given["broker_port"]
        self.broker_password: str = given["broker_password"]
        self.tls: bool = given["tls"]
        self.topic_root: str = given["topic_root"]
        self.ntp_host: str = given["ntp_host"]
        self.send_every_s: int = given["send_every_s"]
        self.low_power: bool = given["low_power"]
        self.stop_sending_v: float = given["stop_sending_v"]
