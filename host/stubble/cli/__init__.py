"""The `stubble` command. Heavy modules are imported inside commands, so that it starts quickly."""

import io
import os
import sys

from stubble.cli.overview import overview
from stubble.core.errors import StubbleError, printable


def main(arguments: list[str] | None = None) -> None:
    """Run a command line, and turn any foreseen error into one message and exit status 1."""
    # Our matrices are small, and more threads would only spin, at the cost of the service's own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    if arguments in (["--help"], ["-h"]):
        print(overview())
        sys.exit(0)
    from stubble.cli.app import build_app

    # -C may come after the command too.
    if "-C" in arguments[:-1]:
        at = arguments.index("-C")
        arguments = arguments[at : at + 2] + arguments[:at] + arguments[at + 2 :]
    command = arguments[2:3] if arguments[:1] == ["-C"] else arguments[:1]
    try:
        build_app(*command)(arguments, prog_name="stubble")
    except StubbleError as error:
        from stubble.render.wording import error_message

        _fail(error_message(error))
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        _fail(f"{os.fsdecode(error.filename)}: {cause}" if error.filename else cause)


def _fail(message: str) -> None:
    print(f"stubble: {printable(message)}", file=sys.stderr)
    sys.exit(1)
