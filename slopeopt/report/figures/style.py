"""The sizes, colours and markers that every figure shares, and the fonts for other scripts."""

from functools import lru_cache
from typing import TypedDict

from matplotlib import font_manager

WIDTH = 5.6  # Inches. Narrow enough for the text to be read on a phone.
FONT_SIZE = 9.5

# Okabe and Ito's palette. Shapes and dashes repeat what the colours say, for print in grey.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1c2126", "#6b747d", "#e1e5e9"

FLAT_RANGE = 1e-9  # Values whose range is below this, relative to the highest, are drawn in one colour.


class LineStyle(TypedDict, total=False):
    """Keywords of ``Axes.plot``."""

    color: str
    linestyle: str
    marker: str
    markersize: float
    markerfacecolor: str
    markeredgecolor: str
    markeredgewidth: float
    markevery: int
    clip_on: bool
    zorder: int


def _point(marker: str, size: float, colour: str, zorder: int) -> LineStyle:
    return LineStyle(
        marker=marker,
        markersize=size,
        color=colour,
        zorder=zorder,
        linestyle="none",
        markeredgecolor=INK,
        markeredgewidth=0.8,
        clip_on=False,
    )


DESIGN = _point("*", 14, VERMILION, zorder=6)
BASELINE = _point("D", 6, "white", zorder=5)
TRIANGLE = _point("^", 6.5, ORANGE, zorder=4)
SQUARE = _point("s", 5, GREEN, zorder=4)


_DEFAULT_FAMILY = "DejaVu Sans"


def _lacking(family: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
        font = font_manager.get_font(path)
    except (OSError, RuntimeError, ValueError):
        return characters
    return frozenset(c for c in characters if not font.get_char_index(ord(c)))


@lru_cache(maxsize=32)
def families(characters: frozenset[str]) -> tuple[str, ...]:
    """The default font, then each installed one that adds some of these characters."""
    chosen, lacking = [_DEFAULT_FAMILY], _lacking(_DEFAULT_FAMILY, characters)
    regular = {font.name for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400}
    for family in sorted(regular, key=lambda name: ("Sans" not in name, name)):
        if not lacking:
            break
        # A last-resort font has a placeholder for every character.
        if "lastresort" not in family.replace(" ", "").lower() and (left := _lacking(family, lacking)) != lacking:
            chosen.append(family)
            lacking = left
    # The generic name is for a browser that shows the SVG on a machine without these fonts.
    return (*chosen, "sans-serif")
