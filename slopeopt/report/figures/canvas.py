"""A figure as a whole: its canvas, title, legend and caption, and the files that it is saved as."""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.container import Container
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from slopeopt._utils.muting import ignoring_warning
from slopeopt.report.figures.style import FONT_SIZE, INK, WIDTH, families

LegendHandle = Artist | Container
LegendEntries = dict[str, LegendHandle]


def ignoring_missing_glyphs() -> AbstractContextManager[None]:
    """Mute Matplotlib's warning of a character that no installed font has, which every measurement repeats."""
    return ignoring_warning(r"Glyph \d+ .*missing from|Matplotlib currently does not support")


class Canvas(Figure):
    """A figure that shows itself in a notebook, whether or not pyplot has been imported."""

    def draw(self, renderer: RendererBase) -> None:
        with ignoring_missing_glyphs():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with ignoring_missing_glyphs():
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        out = io.BytesIO()
        self.savefig(out, format="png", dpi=120)
        return out.getvalue()


def new_figure(height: float, width: float = WIDTH) -> Canvas:
    return Canvas(figsize=(width, height), layout=ConstrainedLayoutEngine(w_pad=0.07, h_pad=0.05), facecolor="white")


def finish_figure(figure: Figure, title: str, note: str = "") -> Figure:
    """Add the title, and turn off TeX and mathtext on each text, so that a later savefig keeps names literal."""
    figure.suptitle("\n".join(filter(None, [title, note])), x=0.012, ha="left", fontsize=FONT_SIZE + 1, color=INK)
    axes = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    # Listing every Text would create each tick of each axis, which is slow.
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    texts += [axis.label for axis in axes]
    for ax in figure.axes:
        texts += [child for child in ax.get_children() if isinstance(child, Text)]
    texts += [label for axis in axes if axis.get_gid() == "names" for label in axis.get_majorticklabels()]
    fonts = list(families(frozenset("".join(text.get_text() for text in texts)) - {"\n"}))
    for text in texts:
        text.set(parse_math=False, usetex=False, fontfamily=fonts)
    for ax in figure.axes:
        ax.tick_params(labelfontfamily=fonts)
    return figure


def add_legend(figure: Figure, entries: LegendEntries | Sequence[tuple[str, LegendHandle]], columns: int = 3) -> None:
    """A legend below the plot. Labels are set afterwards, as Matplotlib drops any that starts with "_"."""
    if not entries:
        return
    labels, handles = zip(*(entries.items() if isinstance(entries, dict) else entries), strict=True)
    box = figure.legend(
        handles,
        ["label"] * len(labels),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=FONT_SIZE - 0.5,
        labelcolor=INK,
        columnspacing=1.2,
        handletextpad=0.5,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)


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
