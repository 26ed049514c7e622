"""The [web] table of stubble.toml."""

from pydantic import Field

from stubble.core.schema import Section

TEXT = """\
# [web]
# Whether the dashboard and the API may be read without a login. Writing always needs one.
# public = true
# The crop that the dashboard opens on.
# crop = "wheat"
# The limit for one client address. Pages that are answered from memory do not count.
# requests_per_minute = 1200
"""


class WebSettings(Section):
    """The settings of the dashboard and the JSON API."""

    public: bool = True
    crop: str = "wheat"
    requests_per_minute: int = Field(default=1200, ge=1)
