"""Which column of a published table plays which part, by the names of metafor, meta, RevMan and papers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import words
from slopeopt.errors import InputError
from slopeopt.scenario.starter import vocabulary as usual
from slopeopt.study.data.summary_headers import WAYS, recognise
from slopeopt.tables import Table

_ENOUGH_FOR_AN_ARM = (*((*way, "n") for way in WAYS), ("events", "non_events"))
_PRECISIONS = (("se",), ("variance",), ("lower", "upper"))
_NUMBERED_ARMS = {"1": "treated", "t": "treated", "e": "treated", "2": "control", "c": "control", "0": "control"}

Parts = dict[str, str]


@dataclass(frozen=True)
class Layout:
    """The headers of a published table, by part. ``arms`` holds each arm's, under "" if arms are not side by side."""

    effects: Parts
    arms: dict[str, Parts]

    @property
    def headers(self) -> set[str]:
        return {header for parts in (self.effects, *self.arms.values()) for header in parts.values()}

    @property
    def arm_columns(self) -> Parts:
        """The arms' headers, by their keys in `columns`, such as n_drug."""
        return {f"{part}_{arm}".strip("_"): h for arm, parts in self.arms.items() for part, h in parts.items()}

    @property
    def has_counts(self) -> bool:
        return any("events" in parts for parts in self.arms.values())


def numbers_or_blanks(table: Table, header: str) -> Array:
    """Return a column's numbers, or all NaN if they cannot be read. A run reports why."""
    with suppress(InputError):
        return table.numbers(header)
    return np.full(len(table), np.nan)


def blanks(table: Table, header: str) -> Array:
    """Return the mask of the rows with no value in a column of numbers, or of cells such as 5.1 (2.0)."""
    with suppress(InputError):
        return np.isnan(table.numbers(header))
    return table.labels(header).codes < 0


def read_layout(table: Table) -> Layout:
    """Return the effects and the arms that a table's headers name. Either or both may be empty."""
    headers = [name for name in table.columns.labels if not table.stored(name).fault]
    return Layout(_effects(table, headers), _arms(table, headers))


def _is_used(table: Table, header: str) -> bool:
    """Whether a column holds anything. RevMan exports every kind of column, with blanks or zeros in those unused."""
    return not (blanks(table, header) | (numbers_or_blanks(table, header) == 0)).all()


def _named_parts(table: Table, headers: Sequence[str]) -> Parts:
    """Return the first column of numbers that is named as each part of an effect."""
    found: Parts = {}
    for header in headers:
        part = next((part for part, names in usual.EFFECT_PARTS.items() if re.fullmatch(names, words(header))), None)
        if part and table.kind(header) == "number" and _is_used(table, header):
            found.setdefault(part, header)
    return found


def _effects(table: Table, headers: Sequence[str]) -> Parts:
    found = _named_parts(table, headers)
    if {"lower", "upper"} <= found.keys():
        ratio = found.get("ratio") or (found.get("estimate") if _is_ratio(table, found) else None)
        if ratio:
            return {"ratio": ratio, "lower": found["lower"], "upper": found["upper"]}
    precision = next((parts for parts in _PRECISIONS if found.keys() >= set(parts)), None)
    if "estimate" not in found or precision is None:
        return {}
    return {part: found[part] for part in ("estimate", *precision, "n") if part in found}


def _is_ratio(table: Table, found: Parts) -> bool:
    """Whether the estimates are positive, and far nearer to their limits' geometric mean than to their midpoint."""
    if "estimate" not in found:
        return False
    values = np.array([numbers_or_blanks(table, found[part]) for part in ("estimate", "lower", "upper")])
    estimate, lower, upper = known = values[:, np.isfinite(values).all(axis=0) & values.any(axis=0)]
    if (known < 0).any():
        return False
    return bool(3 * np.abs(estimate - np.sqrt(lower * upper)).sum() < np.abs(estimate - (lower + upper) / 2).sum())


def _plainly_spelt(header: str) -> str:
    """Return a header with a package's shorthand spelt out, so that "sd1i" gives "sd 1", and "ai" gives "events 1"."""
    text = usual.FOURFOLD_CELLS.get(words(header), words(header))
    text = re.sub(usual.SHORTHAND, r"\1 \2", text).strip()
    for statistic, names in usual.OTHER_NAMES.items():
        text = re.sub(rf"^({names})\b|\b({names})$", statistic, text)
    return header if text == words(header) or "%" in header else text


def _arm_name(subject: str) -> str:
    name = re.sub(r"^(arm|group)\b ?| (arm|group)$", "", words(subject))
    return _NUMBERED_ARMS.get(name, name.replace(" ", "_"))


def _arms(table: Table, headers: Sequence[str]) -> dict[str, Parts]:
    """Return the parts of two or more arms side by side, or else those of one unnamed arm, or nothing."""
    spellings = {_plainly_spelt(header): header for header in reversed(headers)}
    found: dict[str, Parts] = {}
    for column in sorted(recognise([*reversed(spellings)]), key=lambda column: column.statistic == "total"):
        part = "n" if column.statistic == "total" else column.statistic
        found.setdefault(_arm_name(column.subject), {}).setdefault(part, spellings[column.header])
    unnamed = {"": found.pop("", {})}
    for group, fewest in ((found, 2), (unnamed, 1)):
        for needed in _ENOUGH_FOR_AN_ARM:
            arms = {arm: {p: parts[p] for p in needed} for arm, parts in group.items() if parts.keys() >= set(needed)}
            if len(arms) >= fewest and any(_holds_results(table, parts) for parts in arms.values()):
                return arms
    return {}


def _holds_results(table: Table, parts: Parts) -> bool:
    """Whether an arm's columns are in use, and any events are counts, unlike one person's yes or no."""
    if "events" in parts:
        events = numbers_or_blanks(table, parts["events"])
        has_a_slip = table.kind(parts["events"]) == "number" and np.isnan(events).all()
        return bool((events > 1).any() or (has_a_slip and _is_used(table, parts["events"])))
    return all(_is_used(table, header) for header in parts.values())
