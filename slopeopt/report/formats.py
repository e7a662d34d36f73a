"""Numbers and names as people read them."""

import math
import unicodedata
from collections.abc import Sequence

MISSING = "n/a"
_ZERO_FRACTION = 1e-9  # Absolute. A smaller fraction is rounding error, and reads as 0%.
_ZERO_ESTIMATE = 1e-6  # Relative to its error. A smaller estimate is rounding error, and may read as 0.
_MOST_DIGITS = 12  # Significant. Any more would show the arithmetic's own error.
_ERRORS_IN_INTERVAL = 4  # An interval is about this many standard errors wide.
_LONGEST_LABEL = 40  # Characters. The table of labels has the rest.
_LABEL_END = 14  # Characters kept at the end of a longer label.
_JOINERS = "\u200c\u200d"  # Persian and Indic words are spelt with these.


def visible(text: str) -> str:
    """Text with its control characters spelt out, so that a name cannot drive a terminal or break a file."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in _JOINERS or unicodedata.category(c) == "Zs" else repr(c)[1:-1] for c in text
    )


def with_label(name: str, label: str) -> str:
    """A column's name, which users type, and then its variable label on one short line."""
    label = visible(" ".join(label.split()))
    if len(label) > _LONGEST_LABEL:
        # Labels of a family differ at the end, in the wave or the unit.
        label = f"{label[: _LONGEST_LABEL - _LABEL_END - 3].rstrip()}...{label[-_LABEL_END:].lstrip()}"
    return f"{name} ({label})"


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


def _exponent(value: float, digits: int) -> int:
    """The power of ten of a number's first digit, once it is rounded to ``digits`` significant digits."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def brief(value: float | None, digits: int = 3) -> str:
    """A SLOPE or an error to three significant digits, zeros included. Values that differ by 1% never look alike."""
    if not value or not math.isfinite(value):
        return number(value)
    exponent = _exponent(value, digits)
    if not -5 < exponent < 9:
        return f"{value:.{digits - 1}e}"
    places = digits - 1 - exponent
    return f"{round(value, places):,.{max(places, 0)}f}"


def to_precision(value: float | None, uncertainty: float | None, least_digits: int = 1) -> str:
    """An estimate to the second digit of its error: 12.3 for 12.345 with an error of 1.7.

    A value that is not 0 keeps ``least_digits`` significant digits, so that its sign shows. With no error, it has four.
    """
    if value is None or not uncertainty or not math.isfinite(value + uncertainty):
        return number(value, padded=True)
    last = _exponent(uncertainty, 2) - 1
    if abs(value) < _ZERO_ESTIMATE * uncertainty:
        return f"{0:.{-last if -7 < last < 0 else 0}f}"
    digits = _exponent(value, _MOST_DIGITS) - last + 1
    if digits < least_digits:
        return brief(value, least_digits)
    value = round(value, -last)  # It may gain a digit, as 9.96 does.
    return brief(value, min(_exponent(value, _MOST_DIGITS) - last + 1, _MOST_DIGITS))


def is_known(interval: Sequence[float] | None) -> bool:
    """Whether an interval has both of its ends."""
    return interval is not None and None not in interval


def error_behind(interval: Sequence[float] | None) -> float | None:
    """The standard error that an interval implies, nearly enough to choose the digits to show."""
    return (interval[1] - interval[0]) / _ERRORS_IN_INTERVAL if interval and is_known(interval) else None


def ratio_error(ratio: float | None, log_error: float | None) -> float | None:
    """A ratio's error, from its log's, to choose its digits. It is at most the ratio, which then has two."""
    return ratio and log_error and ratio * min(log_error, 1)


def gain(value: float | None) -> str:
    """A gain or a share in whole percent, with two digits under 10%. Only 0 reads as 0%, and only 1 as 100%."""
    if value is None or abs(value) < 0.0995:
        return percent(value)
    if 0.995 <= value < 1 - _ZERO_FRACTION:
        return f"{value:.1%}" if value < 0.9995 else ">99.9%"
    return f"{value:,.0%}"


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
