"""What every map and plot shares: its colours, and its way to a file."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

INK, GREY = "#1c1c1c", "#555555"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN = "#0072b2", "#e69f00", "#009e73"
RED, SKY, PURPLE = "#d55e00", "#56b4e9", "#cc79a7"
_SVG_HALO = b"""g[id^="halo"] text {paint-order: stroke; stroke: #fff; stroke-width: 1.7px;
 stroke-opacity: 0.85; stroke-linejoin: round}</style>"""
_LOCK = threading.RLock()


@contextmanager
def drawing() -> Iterator[None]:
    """Set matplotlib's style, and hold a lock, since its settings are global.

    Users' text is never parsed as mathematics or TeX.
    """
    with _LOCK, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcParams.update(
            {
                "font.family": "sans-serif",
                "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
                "text.parse_math": False,
                "text.usetex": False,
                "text.color": INK,
                "svg.fonttype": "none",
                "svg.hashsalt": "stubble",
            }
        )
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def figure_bytes(figure: Figure, form: str, dpi: int = 200) -> bytes:
    """Render a figure as PNG, SVG or PDF. The same figure always gives the same bytes."""
    if form == "svg":
        # matplotlib would turn text with a halo into outlines, so CSS draws the halo instead.
        for number, text in enumerate(figure.findobj(Text)):
            if text.get_path_effects():
                text.set(path_effects=[], gid=f"halo{number}")
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    out = io.BytesIO()
    figure.savefig(out, format=form, dpi=dpi, metadata=undated)
    return out.getvalue().replace(b"</style>", _SVG_HALO, 1) if form == "svg" else out.getvalue()
