"""Fixtures that compile a program and run the logger on MicroPython."""

import textwrap

import pytest

from stubble.network.program.compiler import DEFAULT_PROGRAM, compile_program
from tests.support import ROOT, on_micropython


@pytest.fixture
def compiled(tmp_path):
    """Give a function that edits the default program and compiles it, as a board would get it."""

    def compile_with(*changes, more=""):
        text = DEFAULT_PROGRAM.read_text() + more
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "program.toml").write_text(text)
        return compile_program(tmp_path / "program.toml").body.decode()

    return compile_with


@pytest.fixture
def rig(tmp_path, needs_micropython, compiled):
    """Give a function that runs code on MicroPython after scripts/rig.py.

    Unless another program is given, the logger scans once for each record.
    """

    def run(code, given=None, program=None, blocks=40):
        program = program or compiled(("scan_s = 10", "scan_s = 300"))
        script = (ROOT / "tests/firmware/scripts/rig.py").read_text() + textwrap.dedent(code)
        return on_micropython(tmp_path, f"PROGRAM, BLOCKS = {program!r}, {blocks}\n{script}", given)

    return run
