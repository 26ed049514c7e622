"""Which package may import which."""

import ast
import subprocess
import sys

import pytest

from tests.support import ROOT

OURS = {"stubble", "stubble_protocol", "stubble_station", "stubble_sim"}
ON_EVERY_PORT = {"binascii", "json", "struct", "typing"}  # typing is for the checker alone
ON_A_BOARD = ON_EVERY_PORT | {
    "errno",
    "gc",
    "io",
    "onewire",
    "random",
    "tls",
    "vfs",
    "machine",
    "math",
    "micropython",
    "network",
    "os",
    "select",
    "socket",
    "sys",
    "time",
}


def imports(folder):
    found = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path}: a relative import hides from this test"
                found.add(node.module)
    assert found
    return found


def packages(folder):
    return {name.split(".")[0] for name in imports(folder)}


def test_the_protocol_stands_alone():
    assert packages("protocol") <= ON_EVERY_PORT | {"stubble_protocol"}


def test_the_firmware_imports_only_the_protocol_and_what_a_board_has():
    assert packages("firmware") <= ON_A_BOARD | {"stubble_protocol", "stubble_station"}


def test_the_host_imports_neither_firmware_nor_simulator():
    assert packages("host") & OURS == {"stubble", "stubble_protocol"}


@pytest.mark.parametrize(
    "folder", ["science/models", "science/climate", "science/quality", "research/atmosphere"]
)
def test_models_know_no_store_file_or_clock(folder):
    found = imports(f"host/stubble/{folder}")
    inner = {".".join(name.split(".")[1:3]) for name in found if name.startswith("stubble.")}
    assert inner <= {
        "core.arrays",
        "core.days",
        "core.schema",
        "core.variables",
        "science.models",
        "science.climate",
        folder.replace("/", "."),
    }
    assert not found & {"os", "pathlib", "time", "sqlite3"}


def test_help_imports_nothing_heavy():
    code = "import sys, stubble.cli.app as c; c.build_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "typer" in loaded.stdout.split()
    assert not {"numpy", "pandas", "pydantic", "paho"} & set(loaded.stdout.split())
