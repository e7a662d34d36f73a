"""A figure as files, with the same bytes each time."""

import io
from contextlib import AbstractContextManager

import matplotlib.style
from matplotlib.figure import Figure


def reproducible_style() -> AbstractContextManager[None]:
    """Settings under which the same figure gives the same bytes, whatever the user's own style."""
    return matplotlib.style.context(["default", {"svg.hashsalt": "slopeopt", "svg.fonttype": "none"}])


def figure_files(figure: Figure) -> dict[str, bytes]:
    """The figure as SVG and PDF, by extension."""
    files = {}
    for kind, undated in (("svg", {"Date": None}), ("pdf", {"CreationDate": None})):
        out = io.BytesIO()
        figure.savefig(out, format=kind, dpi=200, metadata=undated)
        figure.set_layout_engine(None)  # The layout is the slow part, and once is enough.
        files[kind] = out.getvalue()
    return files
