"""Heavy libraries that only some commands need."""

from importlib.util import find_spec

from stubble.core.errors import StubbleError


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Raise an error that says what to install, if an optional library is missing.

    Call it before importing `module`, which that `extra` of pyproject.toml installs.
    """
    if find_spec(module) is None:
        raise StubbleError(
            f"{purpose} needs the library {module}, which is not installed; "
            f'in a clone of Stubble, run: pip install ".[{extra}]"'
        )
