"""Numbers and names as people read them."""

import unicodedata
from collections.abc import Sequence

MISSING = "n/a"
_ZERO_FRACTION = 1e-9  # Absolute. A smaller fraction is rounding error, and reads as 0%.
_JOINERS = "\u200c\u200d"  # Persian and Indic words are spelt with these.


def visible(text: str) -> str:
    """Text with its control characters spelt out, so that a name cannot drive a terminal or break a file."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in _JOINERS or unicodedata.category(c) == "Zs" else repr(c)[1:-1] for c in text
    )


def number(value: float | None, padded: bool = False) -> str:
    """A number to four significant digits, or whole up to a billion. ``padded`` keeps trailing zeros."""
    if value is None:
        return MISSING
    if value == 0:
        return "0"
    if 999.95 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:#.4g}" if padded else f"{value:.4g}"


def rounded(value: float | None, digits: int = 3) -> str:
    """A number to few significant digits, for a figure that rests on assumptions."""
    return number(None if value is None else float(f"{value:.{digits}g}"))


def amount(value: float) -> str:
    """A sum of money: whole from 100 up, however large."""
    return f"{value:,.0f}" if abs(value) >= 100 else number(value)


def weight(value: float | None) -> str:
    """A weight to three decimals. Only an exact zero reads as 0."""
    if not value:
        return number(value)
    return f"{value:.3f}" if abs(value) >= 0.001 else f"{value:.1e}"


def percent(value: float | None) -> str:
    if value is None:
        return MISSING
    if abs(value) < _ZERO_FRACTION:
        return "0%"
    return f"{value:,.1%}" if abs(value) >= 0.001 else f"{value * 100:.2g}%"


def scalar(value: str | float | None) -> str:
    """Text, a flag or a number, as a table shows it."""
    if isinstance(value, str):
        return visible(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else number(value)


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def joined(items: Sequence[str], total: int | None = None) -> str:
    """Join items as "a, b and c", or as "a, b and 4 more" where ``total`` counts more than are given."""
    words = [*items, f"{total - len(items):,} more"] if total is not None and total > len(items) else list(items)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def plural(kind: str) -> str:
    return "strata" if kind == "stratum" else f"{kind}s"
