"""A column read as categories, with the spellings of each one merged."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.names import Names, listing, name_key, quote, sort_key
from slopeopt.tables.cells import Distinct, cell_text
from slopeopt.tables.notation import YES_NO, MissingCodes

_LONG_ID = re.compile(r"\d{16,}")
_WHOLE = re.compile(r"[+-]?\d+([.,]0*)?")
_PADDED = re.compile(r"0\d+")
_POINT_ZERO = re.compile(r"[.,]0*$")
_MERGES_SHOWN = 5


@dataclass(frozen=True)
class Labels:
    """A column of categories.

    Attributes
    ----------
    codes
        Each row's position in ``names`` (int32), or -1 where it is missing.
    names
        The categories that occur.
    values
        The number for each name, where all are numeric, value-labelled or yes/no.
    """

    codes: np.ndarray
    names: Names
    values: np.ndarray | None


@dataclass
class _Category:
    name: str
    members: list[int]
    value: float | None


def make_labels(
    distinct: Distinct,
    numbers: np.ndarray,
    missing: MissingCodes,
    *,
    kind: str,
    na_is_name: bool,
    identifies: bool,
    value_labels: dict[object, str],
    order: dict[object, int] | None,
) -> tuple[Labels, list[str]]:
    """Group a column's distinct values into categories, and describe the merges.

    ``numbers`` is each value as a number, or NaN. ``order`` ranks the values of an ordered categorical.
    In a column that ``identifies`` sites or groups, 1.1 and 1.10 are two codes.
    """
    cells = distinct.cells
    texts = [cell_text(value_labels.get(cell, cell)) or cell_text(cell) for cell in cells]
    keys = [name_key(text) for text in texts]
    kept = [
        i
        for i, cell in enumerate(cells)
        # Nan is a province, and NaN is not.
        if not missing.covers(keys[i], na_is_name=na_is_name and texts[i] not in ("NaN", "nan"))
        and not missing.lists(cell)
    ]
    numeric = not np.isnan(numbers[kept]).any()

    groups: dict[object, list[int]] = defaultdict(list)
    for i in kept:
        if value_labels:
            groups[cells[i]].append(i)
        else:
            groups[numbers[i] if numeric and not _LONG_ID.fullmatch(keys[i]) else keys[i]].append(i)
    codes: dict[str, list[int]] = {}
    if identifies and numeric and not value_labels:
        for value, members in list(groups.items()):
            if len(members) > 1 and not all(_WHOLE.fullmatch(keys[i]) for i in members):
                codes |= _by_spelling(members, keys)
                del groups[value]
    categories = []
    for members in codes.values():
        categories.append(_Category(_commonest(members, texts, distinct.counts), members, float(numbers[members[0]])))
    for members in groups.values():
        name = texts[members[0]] if len(members) == 1 else _commonest(members, texts, distinct.counts)
        value = float(numbers[members[0]]) if numeric else None
        if value is not None and not value_labels:
            name = _number_name(name, value)
        categories.append(_Category(name, members, value))

    if value_labels:
        _tell_apart(categories, cells)
        categories.sort(key=lambda c: sort_key(cell_text(cells[c.members[0]])))
    elif order is not None:
        categories.sort(key=lambda c: min(order[cells[i]] for i in c.members))
    else:
        categories.sort(key=lambda c: sort_key(c.name))

    positions = np.full(len(cells), -1, dtype=np.int32)
    for position, category in enumerate(categories):
        positions[category.members] = position
    names = Names(kind, [c.name for c in categories], _aliases(categories, cells))
    values = np.array([c.value for c in categories], dtype=float) if numeric else None
    return Labels(distinct.spread(positions, -1), names, values), _merges(categories, cells)


def _by_spelling(members: list[int], keys: list[str]) -> dict[str, list[int]]:
    return {key: [i for i in members if keys[i] == key] for key in {keys[i]: None for i in members}}


def _commonest(members: list[int], texts: list[str], counts: np.ndarray) -> str:
    rows: Counter[str] = Counter()
    for i in members:
        rows[texts[i]] += int(counts[i])
    return min(rows, key=lambda text: (-rows[text], text.isupper(), text))


def _number_name(spelling: str, value: float) -> str:
    """One way to write a number, whatever the file's notation. Words and padded codes stay as they are."""
    plain = re.fullmatch(r"[-+\d.,]+", spelling)
    if not plain or _PADDED.fullmatch(spelling) or _LONG_ID.fullmatch(spelling):
        return spelling
    return cell_text(value)


def _tell_apart(categories: list[_Category], cells: list[object]) -> None:
    """Add the code to a label that several codes share."""
    uses = Counter(name_key(c.name) for c in categories)
    for category in categories:
        if uses[name_key(category.name)] > 1:
            category.name += f" ({cell_text(cells[category.members[0]])})"


def _aliases(categories: list[_Category], cells: list[object]) -> dict[str, int]:
    """Other names for each category: its code, its number, its spellings and the words for yes and no."""
    aliases: dict[str, int] = {}
    if len(categories) <= 2:
        truths = [YES_NO.get(name_key(c.name), c.value) for c in categories]
        if set(truths) <= {0, 1}:
            words = YES_NO | {"1": 1.0, "0": 0.0}
            aliases = {word: truths.index(truth) for word, truth in words.items() if truth in truths}
    for position, category in enumerate(categories):
        if category.value is not None:
            for other in (category.value, *(cells[i] for i in category.members)):
                if (text := cell_text(other)) != category.name:
                    aliases[name_key(text)] = position
        elif (code := cell_text(cells[category.members[0]])) != category.name:
            aliases[name_key(code)] = position
    return aliases


def _merges(categories: list[_Category], cells: list[object]) -> list[str]:
    """A phrase for each category with several spellings. 1 and 1.0 are not worth one."""
    phrases = []
    for category in categories:
        if len(category.members) > 1:
            spellings = {str(cells[i]) for i in category.members}
            others = sorted(s for s in spellings if category.name not in (s, _POINT_ZERO.sub("", s)))
            if others:
                phrases.append(f"{listing(others, 4)} as {quote(category.name)}")
    if len(phrases) > _MERGES_SHOWN:
        phrases[_MERGES_SHOWN:] = [f"and {len(phrases) - _MERGES_SHOWN:,} more"]
    return phrases
