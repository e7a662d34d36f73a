"""Guessing which columns are outcomes and which may be covariates. A column is taken only on some evidence."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from slopeopt._utils.names import listing
from slopeopt.errors import InputError
from slopeopt.scenario.starter import vocabulary
from slopeopt.scenario.starter.columns import (
    FEW_VALUES,
    Column,
    determines,
    is_code,
    is_named_outcome,
    is_time,
    is_weight,
)

_MOST_OUTCOMES = 10
_MOST_UNNAMED = 4  # Measures. Among more, with no telling name, a guess would mostly be wrong.
_ALIKE = 2.0  # The largest ratio of SDs, and gap between means in SDs, for two measures on one scale.
_WAVE_SUFFIX = re.compile(r"(.*?) ?(t|w|v|wave|time)? ?(\d+)")


def measured_columns(columns: Sequence[Column], groups: Sequence[Column]) -> list[Column]:
    """Those that tell of a person: not ids, times, flags or weights, nor what the ``groups`` settle or contain."""

    def restates_group(column: Column) -> bool:
        repeats = column.labels is not None and column.levels <= len(column.labels.codes) / 5
        whole = column.numbers is None or not (column.numbers % 1 > 0).any()
        settled = not is_named_outcome(column) and any(determines(group, column) for group in groups)
        return settled or (
            repeats and whole and not is_named_outcome(column) and any(determines(column, g) for g in groups)
        )

    plain = [c for c in columns if not (is_code(c) or is_time(c) or is_weight(c) or c.is_called(vocabulary.FLAG))]
    texts = [c for c in columns if c.numbers is None and 2 < c.levels <= 5 * FEW_VALUES]
    twins = [c for c in plain if c.is_number and any(c.levels == t.levels and determines(c, t) for t in texts)]
    return [c for c in plain if c not in twins and not restates_group(c)]


def baseline_columns(columns: Sequence[Column]) -> list[Column]:
    """By name, or as the first of a series of waves: score_0 beside score_1, or score_t1 beside score_t2."""
    series: dict[tuple[str, str | None], dict[int, Column]] = {}
    for column in columns:
        if match := _WAVE_SUFFIX.fullmatch(column.words):
            series.setdefault((match[1], match[2]), {})[int(match[3])] = column
    firsts = [
        waves[min(waves)]
        for (stem, marker), waves in series.items()
        if len(waves) > 1 and (min(waves) == 0 and (len(stem) > 1 or len(waves) == 2) or (marker and min(waves) == 1))
    ]

    def is_background(column: Column) -> bool:
        return column.is_called(vocabulary.BACKGROUND) and not column.is_called(vocabulary.OUTCOME)

    return [c for c in columns if c in firsts or c.is_called(vocabulary.BASELINE) or is_background(c)]


def guess_outcomes(fresh: Sequence[Column], treatment: Column | None, arms: Sequence[np.ndarray]) -> list[Column]:
    """``fresh`` are the columns that may be outcomes. Those taken vary in each arm, and together lose few rows."""
    usable = [c for c in fresh if c.numbers is not None and _varies(c.numbers, arms)]
    later = [c for c in usable if treatment and c.position > treatment.position]
    for candidates in (_named(usable, later), _unnamed(later), _unnamed(usable)):
        taken: list[Column] = []
        complete = np.ones(len(arms[0]), dtype=bool)
        for column in candidates:
            assert column.numbers is not None
            rows = complete & ~np.isnan(column.numbers)
            varies = _varies(column.numbers, [rows & arm for arm in arms])
            if varies and (not taken or 2 * rows.sum() >= complete.sum()) and len(taken) < _MOST_OUTCOMES:
                taken, complete = [*taken, column], rows
        if taken:
            return taken
    if problems := [c.problem for c in fresh if c.problem]:
        raise problems[0]
    return []


def no_outcome(columns: Sequence[Column]) -> InputError:
    return InputError(
        f"No column looks like an outcome: each of {listing(c.name for c in columns)} is text, constant, an id, "
        "a time or a background measure. Write the scenario by hand, with `recode` to turn words into numbers."
    )


def _varies(numbers: np.ndarray, arms: Sequence[np.ndarray]) -> bool:
    return all(len(np.unique(numbers[arm & ~np.isnan(numbers)])) > 1 for arm in arms)


def _named(usable: Sequence[Column], later: Sequence[Column]) -> list[Column]:
    """Those called outcomes; or else those of one subject, such as tests, with any like measures that follow them."""
    if outright := [c for c in usable if c.is_called(vocabulary.OUTCOME)]:
        return outright
    pool = later if any(map(is_named_outcome, later)) else usable
    families = [[c for c in pool if c.is_called(pattern)] for pattern in vocabulary.OUTCOME_FAMILIES]
    family = max(families, key=lambda members: (len(members), members[-1].position if members else 0))
    for column in pool:
        before = next((c for c in family if c.position == column.position - 1), None)
        if column not in family and before and _on_one_scale(before, column):
            family.append(column)
    return sorted(family, key=lambda c: c.position)


def _on_one_scale(first: Column, second: Column) -> bool:
    if not (first.is_measure and second.is_measure):
        return False
    means, sds = (np.array([f(np.asarray(c.numbers)) for c in (first, second)]) for f in (np.nanmean, np.nanstd))
    return bool(sds.max() <= _ALIKE * sds.min() and np.ptp(means) <= _ALIKE * sds.max())


def _unnamed(columns: Sequence[Column]) -> list[Column]:
    """A few measures, or a numbered series such as q1 to q8; or else only the last column."""
    measures = [c for c in columns if c.is_measure]
    if 0 < len(measures) <= _MOST_UNNAMED:
        return measures
    pool = measures or list(columns)
    stems = {c: re.sub(r"\d+$", "", c.words) for c in pool}
    stem, count = (Counter(stems.values()).most_common(1) or [("", 0)])[0]
    return [c for c in pool if stems[c] == stem] if count > 1 else pool[-1:]


def covariate_candidates(
    measured: Sequence[Column], baseline: Sequence[Column], outcomes: Sequence[Column], treatment: Column | None
) -> list[Column]:
    """Categories with a background's name, and then those that come before both the treatment and the outcomes."""
    first = min(c.position for c in (*outcomes, *filter(None, [treatment])))
    few = [c for c in measured if 2 <= c.levels <= FEW_VALUES and c not in outcomes]
    early = [c for c in few if c.position < first and not is_named_outcome(c)]
    # With no treatment to mark the start of the trial, a number or a yes/no could as well be an outcome.
    early = [c for c in early if treatment or (c.numbers is None and not c.besides_yes_and_no)]
    return list(dict.fromkeys([*sorted((c for c in few if c in baseline), key=lambda c: c.is_number), *early]))
