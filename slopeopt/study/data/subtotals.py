"""The rows of a published table that only add up other rows."""

import re
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import name_key
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.tables import Table

_TOTAL = re.compile(r"\b((grand |sub ?-?)?totals?|totale|overall|insgesamt|gesamt)\b:?")
_EVERYONE = re.compile(
    r"\(?(all|both|any|pooled|combined|sum|full sample|todos|ambos|tous|ensemble)"
    r"( (sex|gender|age|group|site|arm|strat|countr|region|patient|participant|people|pupil)\w*)?\)?"
)
_UNLISTED = 0.1  # A row called just "total" may exceed its parts' sum by this share, for people in no listed part.
_ROUNDING = 0.005  # Any total may differ from its parts' sum by this share, as the parts may be rounded.

_Row = tuple[str, ...]


def is_called_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(name.casefold()))


def _sums_of_parts(parts: list[_Row], sizes: Array, totals: list[_Row]) -> Iterator[tuple[int, float]]:
    """Yield, for each total, the number of ``parts`` that it stands for and the sum of their ``sizes``."""
    levels = [{row[key] for row in parts} for key in range(len(totals[0]))]
    by_fixed_keys: dict[tuple[int, ...], dict[_Row, tuple[int, float]]] = {}
    for total in totals:
        fixed = {}
        for key, text in enumerate(total):
            if not stands_for_all(text):
                fixed[key] = text
            elif (own := _TOTAL.sub("", text).strip()) in levels[key]:
                fixed[key] = own  # A spreadsheet calls the total of North "North Total".
        if (sums := by_fixed_keys.get(tuple(fixed))) is None:
            sums = by_fixed_keys[tuple(fixed)] = {}
            for row, size in zip(parts, np.nan_to_num(sizes).tolist(), strict=True):
                count, whole = sums.get(values := tuple(row[key] for key in fixed), (0, 0.0))
                sums[values] = count + 1, whole + size
        yield sums.get(tuple(fixed.values()), (0, 0.0))


def subtotal_rows(table: Table, keys: Sequence[str], sizes: Array, log: WarningLog) -> Array:
    """Return the mask of totals: rows with a key that is blank or says "all", whose size is their parts' sum."""
    rows = list(zip(*(_texts(table, key) for key in keys), strict=True))
    marked = [i for i, row in enumerate(rows) if any(map(stands_for_all, row))]
    totals, splits = np.zeros(len(table), dtype=bool), False
    if not marked:
        return totals
    plain = np.ones(len(table), dtype=bool)
    plain[marked] = False
    sums = _sums_of_parts(list(compress(rows, plain)), sizes[plain], [rows[i] for i in marked])
    for i, (count, whole) in zip(marked, sums, strict=True):
        slack = _UNLISTED if any(map(is_called_total, rows[i])) else _ROUNDING
        totals[i] = count > 0 and (1 - _ROUNDING) * whole <= sizes[i] <= (1 + slack) * whole
        splits = splits or (totals[i] and count > 1)
    totals &= splits
    if totals.any():
        first = table.row_name(int(totals.argmax()))
        log.note(
            f"{totals.sum():,} of the rows of {table.name} are totals of others and were left out, from {first} on."
        )
    if doubtful := [i for i in marked if not totals[i] and plain.any() and any(map(is_called_total, rows[i]))]:
        text = f"In {table.name}, {table.row_name(doubtful[0])} is called a total, but is not the sum of other rows."
        log.add(f"{text} It was kept. If it is a total, leave it out with `where`.", gravity=Gravity.SUSPECT)
    return totals


def _texts(table: Table, key: str) -> list[str]:
    labels = table.with_own_notes().labels(key, na_is_name=True, identifies=True)
    names = [*map(name_key, labels.names.labels), ""]
    return [names[code] for code in labels.codes]


def stands_for_all(text: str) -> bool:
    """Whether a name, in lower case, is blank or says "total", "all" or the like."""
    return not text or bool(_TOTAL.search(text) or _EVERYONE.fullmatch(text))
