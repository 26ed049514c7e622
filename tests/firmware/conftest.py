import textwrap

import pytest

from stubble.network.program.compiler import DEFAULT_PROGRAM, compile_program
from tests.support import ROOT, on_micropython


@pytest.fixture
def compiled(tmp_path):
    """The default program with some text replaced or added, as a board gets it."""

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
    """Runs code after scripts/rig.py, whose program scans once a record unless another is given."""

    def run(code, given=None, program=None, blocks=40):
        program = program or compiled(("scan_s = 10", "scan_s = 300"))
        script = (ROOT / "tests/firmware/scripts/rig.py").read_text() + textwrap.dedent(code)
        return on_micropython(tmp_path, f"PROGRAM, BLOCKS = {program!r}, {blocks}\n{script}", given)

    return run
