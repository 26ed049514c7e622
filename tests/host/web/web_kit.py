"""A small network, served on loopback, for the tests of the web."""

import contextlib
import html
import re
import socket
import threading
import time

import httpx
import numpy as np
import pandas as pd
import uvicorn

from stubble.network.folder import Network
from stubble.store import catalog
from stubble.store.base import LOGGED, Metadata, Points
from stubble.web import accounts
from stubble.web.app import create_app
from stubble.web.roles import Role
from tests.support import STATIONS_HEADER, Folder, plain_days

SCRIPT, QUOTES = "<script>alert(1)</script>", 'a,b "c" =1'
PASSWORD = "correct horse"
SPIKE_DAY, LAST_DAY = "2021-06-18", "2021-06-20"
USERS = {"ops": (Role.OPERATOR, []), "obi": (Role.OBSERVER, ["a"]), "rea": (Role.READER, [])}
_STATIONS = STATIONS_HEADER + (
    "a,Alpha,50.0,-100.0,400,-6,Plain,1,200\n"
    f"b,{SCRIPT},50.2,-100.0,400,-6,{SCRIPT},{SCRIPT},150\n"
    'c,"a,b ""c"" =1",50.1,-100.3,400,-6,Plain,2,150\n'
    "d,=Delta,49.9,-100.2,400,-6,Plain,2,150\n"
)


def make_network(path, *init_options):
    """Alpha has one impossible maximum, and =Delta stopped reporting ten days early."""
    folder = Folder(path, *init_options)
    folder.load(_STATIONS)
    ends = {"a": LAST_DAY, "b": LAST_DAY, "c": LAST_DAY, "d": "2021-06-10"}
    days = pd.concat([plain_days(one, "2021-03-01", end) for one, end in ends.items()])
    days.loc[(days["station"] == "a") & (days["date"] == SPIKE_DAY), "tmax_c"] = 65.0
    folder.load(days)
    return folder


def add_users(folder):
    """With a cheap hash, which names its own cost. Gives a token for each role."""
    tokens = {name: accounts.new_token() for name in USERS}
    with Network(folder.path) as network, accounts.editing_accounts(network) as held:
        for name, (role, stations) in USERS.items():
            account = accounts.new_account(network, name, role, stations)
            hashes = accounts._scrypt(PASSWORD, "00", 2, 1, 1), accounts.hash_token(tokens[name])
            held.users[name], held.tokens[name] = (
                account.model_copy(update={"hash": one}) for one in hashes
            )
    return {name: {"Authorization": f"Bearer {token}"} for name, token in tokens.items()}


def log_records(folder, station, last_s, count, simulated=False, **values):
    """Five-minute records, stored as ingest stores them."""
    source = catalog.log_source(station.encode())
    time_s = last_s - 300 * np.arange(count)[::-1]
    values = {"interval_s": 300, "flags": 0, "precip_mm": 0, **values}
    fields = {name: np.broadcast_to(value, count).astype(float) for name, value in values.items()}
    points = Points("logged_five_minute", station, source, time_s, time_s // 300, fields)
    key = catalog.watermark_key(station, source, "five-minute")
    with Network(folder.path) as network:
        store = network.store
        if source not in catalog.read_sources(store):
            store.write([], catalog.sources_metadata(store, {source: simulated}))
        store.write(
            [points], [Metadata(catalog.ACK_WATERMARK, key, {"settled": last_s, "lost": 0})], LOGGED
        )


class Client(httpx.Client):
    def log_in(self, name, password=PASSWORD, **more):
        answer = self.post("/login", data={"name": name, "password": password, **more})
        if answer.status_code == 303:
            self.csrf = re.search(r'name="csrf" value="(.*?)"', self.get("/login").text)[1]
        return answer

    def submit(self, path, **fields):
        return self.post(path, data={"csrf": self.csrf, **fields})

    def rows(self, path, **options):
        answer = self.get("/api/v1" + path, **options)
        assert answer.status_code == 200, answer.text
        return answer.json()


@contextlib.contextmanager
def served(folder, probe=None):
    """Gives a client, whose `app` is the application."""
    app = create_app(folder.path, probe)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listening:
        listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=([listening],))
        thread.start()
        address = f"http://127.0.0.1:{listening.getsockname()[1]}"
        try:
            with Client(base_url=address, trust_env=False, verify=False, timeout=120) as client:
                client.app = app
                yield client
        finally:
            server.should_exit = True
            thread.join()


def last_scan_s():
    return int(time.time()) // 300 * 300


def words(answer):
    assert answer.status_code == 200, answer.text
    return " ".join(html.unescape(re.sub("<.*?>", " ", answer.text)).split())
