"""A column read as categories, with the spellings of each one merged."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from slopeopt._utils.names import Names, as_label, listing, name_key, quote, sort_key
from slopeopt.tables.cells import Stored
from slopeopt.tables.notation import YES_NO, MissingCodes

_LONG_ID = re.compile(r"\d{16,}")
_WHOLE = re.compile(r"[+-]?(\d+)([.,]0*)?")
_PADDED = re.compile(r"0\d+")
_POINT_ZERO = re.compile(r"[.,]0*$")
_PHRASES_SHOWN = 5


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
    stored: Stored,
    numbers: np.ndarray,
    *,
    kind: str,
    na_is_name: bool,
    identifies: bool,
    files_of: Callable[[int], set[int]],
) -> tuple[Labels, list[str]]:
    """Group a column's distinct values into categories, with notes on what was merged or kept apart.

    ``numbers`` is each value as a number, or NaN.
    In a column that ``identifies`` sites or groups, 1.1 and 1.10 are two codes, and so are 011 and 0011.
    ``files_of`` gives the files of a stack in which a value occurs.
    """
    distinct, labelled = stored.distinct(), bool(stored.labels)
    cells, texts = distinct.cells, [stored.text(cell) for cell in distinct.cells]
    keys = [name_key(text) for text in texts]
    kept = _not_missing(cells, texts, keys, stored.missing, na_is_name)
    numeric = not np.isnan(numbers[kept]).any()

    groups = _groups(kept, cells, keys, numbers if numeric else None, labelled)
    categories, apart = [], []
    for members in groups:
        value = float(numbers[members[0]]) if numeric else None
        codes = _codes_of_one_number(members, keys, files_of) if identifies and numeric else [members]
        spellings = [_commonest(own, texts, distinct.counts) for own in codes]
        if len(codes) > 1:
            apart.append(" and ".join(map(quote, sorted(spellings))))
        elif value is not None and not labelled:
            spellings = [_number_name(spellings[0], value)]
        categories += [_Category(name, own, value) for name, own in zip(spellings, codes, strict=True)]
    if labelled:
        _tell_apart(categories, cells)
    _sort(categories, cells, stored)

    positions = np.full(len(cells), -1, dtype=np.int32)
    for position, category in enumerate(categories):
        positions[category.members] = position
    names = Names(kind, [c.name for c in categories], _aliases(categories, cells))
    values = np.array([c.value for c in categories], dtype=float) if numeric else None
    return Labels(distinct.spread(positions, -1), names, values), _notes(_merges(categories, cells), apart)


def _not_missing(
    cells: list[object], texts: list[str], keys: list[str], missing: MissingCodes, na_is_name: bool
) -> list[int]:
    return [
        i
        for i, cell in enumerate(cells)
        # Nan is a province, and NaN is not.
        if not missing.covers(keys[i], na_is_name=na_is_name and texts[i] not in ("NaN", "nan"))
        and not missing.lists(cell)
    ]


def _groups(
    kept: list[int], cells: list[object], keys: list[str], numbers: np.ndarray | None, labelled: bool
) -> list[list[int]]:
    """Group the ``kept`` values by their code where they have value labels, or else by their number or their text."""
    groups: dict[object, list[int]] = defaultdict(list)
    for i in kept:
        if labelled:
            groups[cells[i]].append(i)
        else:
            groups[keys[i] if numbers is None or _LONG_ID.fullmatch(keys[i]) else numbers[i]].append(i)
    return list(groups.values())


def _codes_of_one_number(members: list[int], keys: list[str], files_of: Callable[[int], set[int]]) -> list[list[int]]:
    """Split the spellings of one number into codes. 1 and 1.0 are one code.

    011 and 11 are one code too if no file has both, as one program keeps the zeros that another drops.
    """
    if len(members) == 1:
        return [members]
    codes: dict[str, list[int]] = defaultdict(list)
    for i in members:
        codes[whole[1] if (whole := _WHOLE.fullmatch(keys[i])) else keys[i]].append(i)
    if len(codes) > 1 and all(code.isdigit() for code in codes):
        files = [file for own in codes.values() for file in set().union(*map(files_of, own))]
        if len(set(files)) == len(files):
            return [members]
    return list(codes.values())


def _sort(categories: list[_Category], cells: list[object], stored: Stored) -> None:
    if stored.labels:
        categories.sort(key=lambda c: sort_key(as_label(cells[c.members[0]])))
    elif isinstance(dtype := stored.cells.dtype, pd.CategoricalDtype) and dtype.ordered:
        order = {cell: rank for rank, cell in enumerate(dtype.categories)}
        categories.sort(key=lambda c: min(order[cells[i]] for i in c.members))
    else:
        categories.sort(key=lambda c: sort_key(c.name))


def _commonest(members: list[int], texts: list[str], counts: np.ndarray) -> str:
    if len(members) == 1:
        return texts[members[0]]
    rows: Counter[str] = Counter()
    for i in members:
        rows[texts[i]] += int(counts[i])
    return min(rows, key=lambda text: (-rows[text], text.isupper(), text))


def _number_name(spelling: str, value: float) -> str:
    """Return a number's standard spelling, whatever the file's notation. Words and padded codes stay as they are."""
    plain = re.fullmatch(r"[-+\d.,]+", spelling)
    if not plain or _PADDED.fullmatch(spelling) or _LONG_ID.fullmatch(spelling):
        return spelling
    return as_label(value)


def _tell_apart(categories: list[_Category], cells: list[object]) -> None:
    """Add the code to a label that several codes share."""
    uses = Counter(name_key(c.name) for c in categories)
    for category in categories:
        if uses[name_key(category.name)] > 1:
            category.name += f" ({as_label(cells[category.members[0]])})"


def _aliases(categories: list[_Category], cells: list[object]) -> dict[str, int]:
    """Other names for each category: its code, its number, its spellings and the words for yes and no."""
    aliases: dict[str, int] = {}
    uses = Counter(category.value for category in categories)
    if len(categories) <= 2:
        truths = [YES_NO.get(name_key(c.name), c.value) for c in categories]
        if set(truths) <= {0, 1} and len(set(truths)) == len(truths):
            words = YES_NO | {"1": 1.0, "0": 0.0}
            aliases = {word: truths.index(truth) for word, truth in words.items() if truth in truths}
    for position, category in enumerate(categories):
        if category.value is not None:
            number = [category.value] if uses[category.value] == 1 else []  # 11 names neither 011 nor 0011.
            for other in (*number, *(cells[i] for i in category.members)):
                if (text := as_label(other)) != category.name:
                    aliases[name_key(text)] = position
        elif (code := as_label(cells[category.members[0]])) != category.name:
            aliases[name_key(code)] = position
    return aliases


def _merges(categories: list[_Category], cells: list[object]) -> list[str]:
    """Return a phrase for each category that merges several spellings, other than those such as 1 and 1.0."""
    phrases = []
    for category in categories:
        if len(category.members) > 1:
            spellings = {str(cells[i]) for i in category.members}
            others = sorted(s for s in spellings if category.name not in (s, _POINT_ZERO.sub("", s)))
            if others:
                phrases.append(f"{listing(others, 4)} as {quote(category.name)}")
    return phrases


def _notes(merged: list[str], apart: list[str]) -> list[str]:
    """Return the warnings of spellings that were merged or kept apart, worded to follow the column's name."""
    notes = [f"spellings were merged: {_some(merged)}."] if merged else []
    if apart:
        notes.append(
            f"codes that are equal as numbers were kept apart: {_some(apart)}. If they are one, spell them alike."
        )
    return notes


def _some(phrases: list[str]) -> str:
    more = len(phrases) - _PHRASES_SHOWN
    return "; ".join(phrases[:_PHRASES_SHOWN] + [f"and {more:,} more"] * (more > 0))
