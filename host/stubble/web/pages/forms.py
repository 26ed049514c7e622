"""What the forms share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, Request

from stubble.core.errors import FieldError, FileError, StoreError, StubbleError, quoted
from stubble.core.variables import find_variable
from stubble.render.wording import error_message
from stubble.web.errors import as_sentence

# Three digits after a comma might be thousands.
_NUMBER = re.compile(r"[+-]?(?=.*[0-9])[0-9]{0,6}(\.[0-9]*|,[0-9]{1,2})?")


async def _typed(request: Request) -> dict[str, str]:
    form = await request.form()
    return {name: text.strip() for name, text in form.items() if isinstance(text, str)}


Typed = Annotated[dict[str, str], Depends(_typed)]


def typed_number(typed: dict[str, str], name: str) -> float | None:
    """Parse a number typed into a form, with a point or a comma; None if it is empty."""
    text = typed.get(name, "").replace("−", "-")
    if text and not _NUMBER.fullmatch(text):
        raise StubbleError(f"{quoted(text)} is not a number; leave it empty if there is none")
    return float(text.replace(",", ".")) if text else None


@contextmanager
def mistakes() -> Iterator[list[str]]:
    """Catch errors that the person at a form can mend, and list them in the form's words."""
    found: list[str] = []
    try:
        yield found
    except (StoreError, FileError):
        raise
    except StubbleError as error:
        message = error_message(error)
        if isinstance(error, FieldError) and (known := find_variable(error.field)):
            message = f"{known.label} {error.cause}"
        found.append(as_sentence(message) + " Nothing was saved.")
