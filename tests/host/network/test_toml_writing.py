"""The TOML that Stubble writes is read back as it was meant, and keeps the user's comments."""

import tomllib
from datetime import date

import pytest

from stubble.loggers.folder import Passwords, StationFolder
from stubble.network.folder import Network
from stubble.network.parameters import Fit, ParameterFile, read_parameters
from stubble.network.settings import Settings, settings_text
from tests.support import STATIONS, Folder

AWKWARD = "é \"'\\ {x} #\n\t\x00\x1b\x7f"


@pytest.fixture
def folder(net):
    with Network(net.path) as network:
        yield StationFolder(network, network.stations.get("a"))


def test_any_text_is_read_back_unchanged(folder):
    folder.create(AWKWARD)
    folder.save_passwords(Passwords(wifi=AWKWARD))
    assert folder.settings().wifi_name == folder.passwords().wifi == AWKWARD
    assert tomllib.loads(settings_text(Settings(name=AWKWARD)))["name"] == AWKWARD


def test_a_new_crop_keeps_the_comments(folder):
    folder.create()
    folder.settings_path.write_bytes(b"# mine\r\n'crop' = 'barley'  # sown late\r\nformat = 1")
    folder.save_crop("Corn")
    assert folder.settings_path.read_text() == "# mine\n'crop' = \"corn\"  # sown late\nformat = 1"


def test_a_file_of_parameters_is_read_back_unchanged(tmp_path):
    when = date(2021, 6, 1)
    fit = Fit(
        crop="blé dur", model="vsmb", demand="baier-robertson", stations=[], first=when, last=when
    )
    curve = {"m": 0.66, "n": 0.95, "h": 0.3, "r": 1.47}
    file = ParameterFile(vsmb={"bare_curve": curve}).with_fit(fit, {"demand_scale": 0.9})
    (tmp_path / "fitted.toml").write_text(file.text(), "utf-8")
    assert read_parameters(tmp_path / "fitted.toml").model_dump() == file.model_dump()


def test_a_restore_keeps_the_networks_servers_and_the_backups_comments(tmp_path):
    old = Folder(tmp_path / "old", "--broker", "mqtt://127.0.0.1:1")
    old.load(STATIONS)
    old.ok("backup", tmp_path / "backup")
    new = Folder(tmp_path / "new")
    new.configure('broker_user = "host"')
    assert 'keeps broker = "embedded"' in new.ok("restore", tmp_path / "backup").err
    expected = (old.path / "stubble.toml").read_text().replace("mqtt://127.0.0.1:1", "embedded")
    assert (new.path / "stubble.toml").read_text() == 'broker_user = "host"\n' + expected
