"""What every figure shares: its size, colours and text, and how it is saved."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator
from rich.cells import cell_len

from slopeopt.report.figures.fonts import families
from slopeopt.report.formats import visible

WIDTH = 5.6  # Inches. Narrow enough for the text to be read on a phone.
TEXT = 9.5

# Okabe and Ito's palette. Shapes and dashes repeat what the colours say, for print in grey.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1c2126", "#6b747d", "#e1e5e9"

_POINT: dict[str, Any] = {"linestyle": "none", "markeredgecolor": INK, "markeredgewidth": 0.8, "clip_on": False}
DESIGN = _POINT | {"marker": "*", "markersize": 14, "color": VERMILION, "zorder": 6}
BASELINE = _POINT | {"marker": "D", "markersize": 6, "color": "white", "zorder": 5}
OTHER: dict[str, Any] = _POINT | {"marker": "^", "markersize": 6.5, "color": ORANGE, "zorder": 4}


@contextmanager
def _no_glyph_warnings() -> Iterator[None]:
    """Matplotlib warns of each character that no installed font has, every time that it measures one."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield


class Canvas(Figure):
    """A figure that shows itself in a notebook, whether or not pyplot has been imported."""

    def draw(self, renderer: Any) -> None:
        with _no_glyph_warnings():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **keys: Any) -> None:
        with _no_glyph_warnings():
            super().savefig(*arguments, **keys)

    def _repr_png_(self) -> bytes:
        out = io.BytesIO()
        self.savefig(out, format="png", dpi=120)
        return out.getvalue()


@dataclass(frozen=True)
class Chart:
    """``name`` is part of a file name. The caption holds none of the user's text."""

    name: str
    caption: str
    figure: Figure


def canvas(height: float) -> Canvas:
    return Canvas(figsize=(WIDTH, height), layout=ConstrainedLayoutEngine(w_pad=0.07, h_pad=0.05), facecolor="white")


def finish(figure: Figure, title: str, note: str = "") -> Figure:
    """Add the title, and set all text as literal on the figure itself, so that a later savefig keeps it so."""
    figure.suptitle("\n".join(filter(None, [title, note])), x=0.012, ha="left", fontsize=TEXT + 1, color=INK)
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


def name_ticks(axis: Any, names: Sequence[str], **style: Any) -> None:
    """A tick for each of the user's names, at 0, 1 and so on."""
    axis.set_ticks(range(len(names)), names, parse_math=False, usetex=False, **style)
    axis.set_tick_params(length=0)
    axis.set_gid("names")


def _tick(value: float, position: int | None = None) -> str:
    text = f"{value:,.10g}" if 1e-4 <= abs(value) < 1e7 else f"{value + 0.0:.6g}"
    return text.replace("-", "\u2212")


def number_ticks(axis: Any, label: str = "", most: int = 5) -> None:
    """Ticks that each read in full, with no offset or factor set apart."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_label_text(label, fontsize=TEXT, color=INK)
    axis.set_tick_params(labelsize=TEXT - 0.5, color=GREY, labelcolor=INK)


def plain(ax: Axes, x: str | None, y: str | None, most: int = 5) -> Axes:
    """Open axes with a light grid. An axis with a label, even an empty one, is numeric."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.set(axisbelow=True, facecolor="white")
    for axis, label in ((ax.xaxis, x), (ax.yaxis, y)):
        if label is not None:
            number_ticks(axis, label, most)
            axis.grid(True, color=PALE, linewidth=0.6)
    return ax


def panels(count: int, x: str, y: str, extra: float = 1.0) -> tuple[Figure, list[Axes]]:
    """Small multiples, two abreast."""
    columns, rows = min(count, 2), (count + 1) // 2
    figure = canvas(extra + (2.8 if count == 1 else 2.1 * rows))
    labels = [(x if i + columns >= count else "", "" if i % columns else y) for i in range(count)]
    return figure, [plain(figure.add_subplot(rows, columns, i + 1), *labels[i], most=4) for i in range(count)]


def legend(figure: Figure, entries: dict[str, Any] | list[tuple[str, Any]], columns: int = 3) -> None:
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
        fontsize=TEXT - 0.5,
        labelcolor=INK,
        columnspacing=1.2,
        handletextpad=0.5,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)


def short(name: str, width: int = 28) -> str:
    """A name that fits. Its middle goes first, since similar names tend to differ at an end."""
    text = visible(name)
    if cell_len(text) <= width:
        return text
    keep = width // 2
    while cell_len(cut := f"{text[:keep]}\u2026{text[1 - keep :]}") > width and keep > 2:
        keep -= 1
    return cut


def floats(values: Any) -> np.ndarray:
    """Numbers with NaN for null, which Matplotlib leaves undrawn."""
    return np.array(values, dtype=float)


def ends(intervals: Sequence[Sequence[float | None] | None]) -> np.ndarray:
    """The low and the high ends, as two rows."""
    return floats([pair or (None, None) for pair in intervals]).reshape(-1, 2).T


def reproducible() -> AbstractContextManager[None]:
    """Settings under which the same figure gives the same bytes, whatever the user's own style."""
    return matplotlib.style.context(["default", {"svg.hashsalt": "slopeopt", "svg.fonttype": "none"}])


def saved(figure: Figure) -> dict[str, bytes]:
    """The figure as SVG and PDF, by extension."""
    files = {}
    for kind, undated in (("svg", {"Date": None}), ("pdf", {"CreationDate": None})):
        out = io.BytesIO()
        figure.savefig(out, format=kind, dpi=200, metadata=undated)
        figure.set_layout_engine(None)  # The layout is the slow part, and once is enough.
        files[kind] = out.getvalue()
    return files
