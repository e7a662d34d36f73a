"""The ways in which one cell can spell a number, a yes or no, or a missing value."""

import math
import re
import string
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

from slopeopt._utils.names import name_key

YES_NO = {"yes": 1.0, "true": 1.0, "checked": 1.0, "no": 0.0, "false": 0.0, "unchecked": 0.0}
OTHER_MARK = {".": ",", ",": "."}
CURRENCIES = "$€£¥₹"

_SHEET_ERRORS = ("#n/a", "#null!", "#div/0!", "#value!", "#ref!", "#num!", "#name?")
_BLANKS = frozenset({"", ".", "n/a", "n.a.", "<na>", *_SHEET_ERRORS, *("." + c for c in string.ascii_lowercase)})
_INVISIBLE = dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", **_FULL_WIDTH, **_INVISIBLE})
_UNIT = re.compile(rf"([+-]?) ?[{CURRENCIES}] ?(.+)|(.+?) ?[%{CURRENCIES}]")
_PLUS_MINUS = r"(?:±|\+ ?/ ?-|\+-)"
_PAIRS = [re.compile(rf"(.+?)[(\[] ?{_PLUS_MINUS}?(.+)[)\]]"), re.compile(rf"(.+?){_PLUS_MINUS}(.+)")]


def _grouped(mark: str) -> re.Pattern[str]:
    """Return the pattern of a number whose digits are grouped in threes, or in the Indian manner (12,34,567)."""
    other = OTHER_MARK[mark]
    threes = rf"[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*"
    indian = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"[+-]?(?:{threes}|{indian})(?:[{mark}]\d*)?")


PLAIN = {mark: re.compile(rf"[+-]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?") for mark in OTHER_MARK}
_GROUPED = {mark: _grouped(mark) for mark in OTHER_MARK}


def parse_number(cell: object, mark: str) -> float:
    """The number in a cell whose decimal mark is ``mark``, or NaN. "30%" is 0.3."""
    if not isinstance(cell, str):
        try:
            return float(cell) if isinstance(cell, Real | Decimal) else math.nan
        except OverflowError:
            return math.inf
    if PLAIN[mark].fullmatch(cell):
        return float(cell.replace(",", "."))
    if len(cell) > 100:
        return math.nan
    text = " ".join(cell.translate(_SIGNS).split()).removeprefix("'")
    scale = 100 if text.endswith("%") else 1
    if unit := _UNIT.fullmatch(text):
        text = unit[3] or unit[1] + unit[2]
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1] or OTHER_MARK[mark], "")
    return float(text.replace(",", ".")) / scale if PLAIN[mark].fullmatch(text) else math.nan


def is_number(cell: object) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(not math.isnan(parse_number(cell, mark)) for mark in OTHER_MARK)


def split_pair(cell: object) -> tuple[object, object]:
    """Split "5.1 (2.0)" or "5.1 ± 2.0" in two. Any other cell is returned whole, with None."""
    if isinstance(cell, str) and len(cell) <= 200:
        text = " ".join(cell.translate(_SIGNS).split())
        for form in _PAIRS:
            if match := form.fullmatch(text):
                return match[1].strip(), match[2].strip()
    return cell, None


def is_blank(cell: object) -> bool:
    """Whether a cell holds nothing at all."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def yes_no_words(keys: Iterable[str]) -> dict[str, float]:
    """The words for 1 and 0 in a column. Initials count only in pairs, as F may be female."""
    present, words = set(keys), dict(YES_NO)
    for yes, no in ("yn", "tf"):
        if {yes, no} <= present:
            words |= {yes: 1.0, no: 0.0}
    return words


class MissingCodes:
    """The standard spellings of a missing value, and the user's own."""

    def __init__(self, codes: Iterable[float | str] = ()) -> None:
        self.codes = codes = list(codes)
        self._own = {name_key(code) for code in codes}
        self.numbers = [n for n in (parse_number(code, ".") for code in codes) if not math.isnan(n)]

    def covers(self, key: str, *, na_is_name: bool = False) -> bool:
        """Whether the text with this ``name_key`` stands for a missing value."""
        return key in _BLANKS or key in self._own or (key in ("na", "nan") and not na_is_name)

    def lists(self, cell: object) -> bool:
        """Whether a cell holds one of the user's own codes. -99,0 is the number -99, but 1,000 is not 1."""
        mark = "," if isinstance(cell, str) and re.search(r",\d{1,2}$", cell) else "."
        return bool(self.codes) and (name_key(cell) in self._own or parse_number(cell, mark) in self.numbers)
