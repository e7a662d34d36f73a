"""A figure as files, with the same bytes each time."""

import io
from contextlib import AbstractContextManager

import matplotlib.style
from matplotlib.figure import Figure

from slopeopt.report.figures.canvas import ignoring_missing_glyphs


def reproducible_style() -> AbstractContextManager[None]:
    """Settings under which the same figure gives the same bytes, whatever the user's own style."""
    own = {"svg.hashsalt": "slopeopt", "svg.fonttype": "none", "savefig.format": "svg"}  # Text is measured as in SVG.
    return matplotlib.style.context(["default", own])


def figure_files(figure: Figure) -> dict[str, bytes]:
    """The figure as SVG and PDF, by extension."""
    files = {}
    # Saving would draw the whole figure once more to lay it out, and again for each format.
    if (layout := figure.get_layout_engine()) is not None:
        with ignoring_missing_glyphs():
            layout.execute(figure)
        figure.set_layout_engine(None)
    for kind, undated in (("svg", {"Date": None}), ("pdf", {"CreationDate": None})):
        out = io.BytesIO()
        figure.savefig(out, format=kind, dpi=200, metadata=undated)
        files[kind] = out.getvalue()
    return files
