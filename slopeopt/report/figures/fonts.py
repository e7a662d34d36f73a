"""Installed fonts for the scripts that Matplotlib's own font lacks."""

from functools import lru_cache

from matplotlib import font_manager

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
