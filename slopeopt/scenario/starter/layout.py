"""Guessing how a file is laid out: its sites, its arms, and its waves."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import listing, name_key, quote, words
from slopeopt.scenario.starter import vocabulary
from slopeopt.scenario.starter.columns import FEW_VALUES, Column, determines, is_code, is_time
from slopeopt.tables import Labels

_MOST_WAVES = 40
_FEWEST_PEOPLE = 10


class Treatment(NamedTuple):
    """``arm`` and ``control`` are positions among the column's ``labels``."""

    column: Column
    labels: Labels
    arm: int
    control: int


def site_candidates(columns: Sequence[Column]) -> list[Column]:
    """The likeliest first, and names before codes."""
    usable = [c for c in columns if 2 <= c.levels <= LIMITS["sites"]]
    usable = [c for c in usable if c.numbers is None or c.is_called("sites?|siteid") or not (c.numbers % 1 > 0).any()]
    usable.sort(key=lambda c: c.is_number)
    return list(dict.fromkeys(c for pattern in vocabulary.SITES for c in usable if c.names_group(pattern)))


def _find_level(labels: Labels, pattern: str, code: int, taken: Sequence[int | None]) -> int | None:
    """The category that a pattern names, or else the one with this code."""
    named = [i for i, name in enumerate(labels.names.labels) if re.match(rf"({pattern})\b", name_key(name))]
    return next((i for i in [*named, labels.names.get(code)] if i is not None and i not in taken), None)


def treatment_candidates(columns: Sequence[Column]) -> list[Treatment]:
    """The likeliest first."""
    few = [c for c in columns if 2 <= c.levels <= FEW_VALUES and not is_time(c)]
    few = sorted((c for c in few if not c.is_called(vocabulary.BASELINE)), key=lambda c: c.is_number)
    named = [c for pattern in vocabulary.TREATMENTS for c in few if c.is_called(pattern)]
    telling = [c for c in few if c.labels and {"control", "placebo"} & set(map(name_key, c.labels.names.labels))]
    binary = [c for c in few if c.numbers is not None and np.isin(c.numbers, (0, 1)).all()]
    found = []
    for column in dict.fromkeys([*named, *telling, *(c for c in binary if c.is_named(vocabulary.BARE_TREATMENT))]):
        labels = column.labels
        assert labels is not None
        unfit = [i for i, name in enumerate(labels.names.labels) if re.match(vocabulary.NO_ARM, name_key(name))]
        control = _find_level(labels, vocabulary.CONTROL, 0, unfit)
        arm = None
        if control is not None or labels.values is None:
            arm = _find_level(labels, vocabulary.ARM, 1, [control, *unfit])
        rest = [i for i in range(column.levels) if i not in (arm, control, *unfit)]
        chosen = [rest.pop(0) if at is None and rest else at for at in (control, arm)]
        if chosen[0] is not None and chosen[1] is not None:
            found.append(Treatment(column, labels, chosen[1], chosen[0]))
    return found


def one_row_each(columns: Sequence[Column]) -> tuple[str | None, list[str]]:
    """In a file with a row for each visit or test, a condition that keeps one of them, and comments on the others."""
    ids = [c for c in columns if is_code(c) and c.levels >= _FEWEST_PEOPLE and not site_candidates([c])]
    ids = [c for c in ids if not c.names_group(vocabulary.CLUSTER) or c.names_group("household|hh")]
    finest = max((c for c in ids if not c.is_called(r"\w*seq|index")), key=lambda c: c.levels, default=None)
    few = [c for c in columns if 2 <= c.levels <= _MOST_WAVES and not (finest and determines(finest, c))]
    waves = [c for pattern in vocabulary.WAVES for c in few if c.is_named(pattern)]
    waves += [c for c in few if finest and c.is_named(vocabulary.LOOSE_WAVES)]
    tests, comments = [], []
    rows = np.ones(len(few[0].labels.codes) if few and few[0].labels else 0, dtype=bool)
    for column in [*[c for c in few if c.is_named(vocabulary.PARAMETER)][:1], *waves[:1]]:
        assert column.labels is not None
        counts = np.bincount(column.labels.codes[rows & (column.labels.codes >= 0)], minlength=column.levels)
        names = column.labels.names.labels
        kept = _last_wave(names, counts) if column in waves else int(counts.argmax())
        if counts.any() and (test := _equality(column.name, names[kept])):
            rows &= column.labels.codes == kept
            tests.append(test)
            comments.append(f"{quote(column.name)} also has {listing((n for n in names if n != names[kept]), 8)}.")
    return " and ".join(tests) or None, comments


def _last_wave(names: Sequence[str], counts: np.ndarray) -> int:
    """The latest by its name, of those that have a good part of the rows."""

    def lateness(i: int) -> tuple[bool, bool, bool, list[float], int]:
        numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", names[i])]
        first, last = (bool(re.match(each, words(names[i]))) for each in (vocabulary.FIRST_WAVE, vocabulary.LAST_WAVE))
        return bool(counts[i] >= counts.max() / 4), not first, last, numbers, i

    return max(range(len(names)), key=lateness)


def _equality(column: str, value: str) -> str | None:
    """None where the condition's language has no way to quote them."""
    mark = next((mark for mark in "'\"" if mark not in value), None)
    if mark is None or "`" in column:
        return None
    return f"{column if re.fullmatch(r'[A-Za-z_][A-Za-z0-9_]*', column) else f'`{column}`'} == {mark}{value}{mark}"
