import contextlib
import functools
import os
import pickle
import secrets
import urllib.request

import pytest
from filelock import FileLock
from hypothesis import settings

from stubble.core.errors import StubbleError
from stubble.network.folder import Network
from stubble.products.inputs import Inputs
from stubble_sim import micropython
from tests.imports import Importer
from tests.servers import start_influxdb, start_mosquitto
from tests.support import STATIONS, Folder, lacking, shared, stubble

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def needs_micropython():
    try:
        micropython.interpreter()
    except StubbleError as error:
        lacking(str(error))


@pytest.fixture(scope="session")
def influxdb(tmp_path_factory):
    if running := os.environ.get("STUBBLE_TEST_INFLUXDB"):
        yield running
        return
    server = start_influxdb(tmp_path_factory.mktemp("influxdb"))
    yield f"http://127.0.0.1:{server.port}"
    server.kill()


@pytest.fixture(scope="session")
def mosquitto():
    if running := os.environ.get("STUBBLE_TEST_MOSQUITTO"):
        yield running
        return
    server = start_mosquitto()
    yield f"mqtt://127.0.0.1:{server.port}"
    server.kill()


@pytest.fixture
def influx_address(influxdb):
    database = f"stubble_test_{secrets.token_hex(4)}"
    yield f"{influxdb}/{database}"
    urllib.request.urlopen(f"{influxdb}/query", f"q=DROP DATABASE {database}".encode()).close()


@pytest.fixture(params=["sqlite", "influxdb"])
def store_address(request):
    return "embedded" if request.param == "sqlite" else request.getfixturevalue("influx_address")


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Calls `make(path)` in one of the workers, and gives them all its result."""
    base = tmp_path_factory.getbasetemp()
    common = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def made(name, make):
        result = common / f"{name}.pickle"
        with FileLock(common / f"{name}.lock"):
            if not result.exists():
                result.write_bytes(pickle.dumps(make(tmp_path_factory.mktemp(name) / "net")))
        return pickle.loads(result.read_bytes())

    return made


@pytest.fixture(scope="session")
def demo(made_once, needs_micropython):
    """Its folder, and what it printed. Tests must not change it."""
    return made_once("demo", lambda path: (path, stubble("demo", "--out", path)))


@pytest.fixture(scope="session")
def real_network(made_once):
    """Gives one of the real networks by name, imported once. Tests must not change it."""

    def imported(source, path):
        folder = Folder(path)
        folder.ok("import", source)
        return folder

    return lambda name: made_once(
        name, functools.partial(imported, shared(f"data/networks/{name}"))
    )


@pytest.fixture(scope="session")
def real_models(real_network):
    """The same, as what the models run on, for tests that make many products."""
    with contextlib.ExitStack() as stack:

        @functools.cache
        def load(name):
            network = stack.enter_context(Network(real_network(name).path))
            return Inputs(lambda: network).models

        yield load


@pytest.fixture
def net(tmp_path):
    """Three stations and no weather, on SQLite."""
    folder = Folder(tmp_path / "net")
    folder.load(STATIONS)
    return folder


@pytest.fixture
def any_net(tmp_path, store_address):
    """The same, on each kind of store."""
    folder = Folder(tmp_path / "net", "--store", store_address)
    folder.load(STATIONS)
    return folder


@pytest.fixture
def site(tmp_path):
    """The same three stations, to import into without the command line."""
    return Importer(tmp_path, STATIONS)
