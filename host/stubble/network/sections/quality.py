"""The [quality] table of stubble.toml."""

from typing import Literal

from stubble.core.schema import Section

TEXT = """\
# [quality]
# Which flagged values are kept out of the models: "wrong", "suspect" (and wrong), or "none".
# Values that an operator rejects always are.
# keep_out = "wrong"
"""


class QualitySettings(Section):
    """The setting for which flagged values are kept out of the models."""

    keep_out: Literal["wrong", "suspect", "none"] = "wrong"
