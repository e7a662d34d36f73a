"""The `where` that leaves one row for each person, in a file with a row for each visit or measure."""

import re
from collections.abc import Sequence

import numpy as np

from slopeopt.scenario.starter import vocabulary as usual
from slopeopt.scenario.starter.columns import FEW_VALUES, Column, cross, determines, is_spelt

UNDECIDED = "?"
_WELL_FILLED = 0.25  # A share of the rows of the fullest visit.
_QUOTES = frozenset("'\"")  # A condition cannot name a value that holds both.
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def people_of(person: Column, site: Column | None) -> np.ndarray:
    """A code for each row's person. Two sites may give one id to different people."""
    return person.codes if site is None or determines(person.codes, site.codes) else cross(person.codes, site.codes)


def kept_values(columns: Sequence[Column], people: np.ndarray | None, parameter: str) -> dict[Column, str]:
    """The value to keep, or `UNDECIDED`, for a column of visits and for one of measures, named as ``parameter``."""
    within = [c for c in columns if c.values and (people is None or not determines(people, c.codes))]
    visits = [c for c in within if c.is_named(usual.VISIT)]
    visits += [c for c in within if people is not None and c.levels <= FEW_VALUES and c.is_named(usual.PERHAPS_VISIT)]
    measures = [c for c in within if c.is_named(parameter)]
    return dict.fromkeys(measures[:1], UNDECIDED) | {visit: _last_visit(visit) for visit in visits[:1]}


def _last_visit(visit: Column) -> str:
    """The last well-filled visit after baseline, by its name or as the highest of a series. Else `UNDECIDED`."""
    rows = np.bincount(visit.codes[visit.codes >= 0])
    filled = [name for name, count in zip(visit.values, rows, strict=True) if count >= _WELL_FILLED * rows.max()]
    later = [name for name in filled if not is_spelt(name, usual.FIRST_VISIT)]
    later = [name for name in later if is_spelt(name, usual.LAST_VISIT)] or later
    if len({_NUMBER.sub("", name) for name in later}) != 1 or _QUOTES.issubset(later[0]):
        return UNDECIDED
    return max(later, key=lambda name: [float(number) for number in _NUMBER.findall(name)])


def condition(kept: dict[Column, str]) -> str:
    tests = []
    for column, value in kept.items():
        name = column.name if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", column.name) else f"`{column.name}`"
        mark = '"' if "'" in value else "'"
        tests.append(f"{name} == {mark}{value}{mark}")
    return " and ".join(tests)
