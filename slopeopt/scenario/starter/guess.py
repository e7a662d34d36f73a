"""Guessing the columns' roles, and sources and a target that overlap."""

import re
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import listing, name_key
from slopeopt.errors import InputError
from slopeopt.scenario.starter.columns import (
    ARM,
    BACKGROUND,
    CONTROL,
    FEW_VALUES,
    OUTCOME,
    SITE,
    TREATMENT,
    Column,
    is_code,
    is_weight,
)
from slopeopt.tables import Labels, Table

_MOST_OUTCOMES = 10
_MOST_COVARIATES = 3
_MOST_STRATA = 24


@dataclass
class Plan:
    """The guesses. ``sources`` are the sites that can stand in for ``target``, largest first.

    ``sources_vary`` says that an outcome varies within some source's part of a stratum that the target has.
    """

    outcomes: list[str]
    summary: bool = False
    trim: bool = False
    site: str | None = None
    treatment: dict[str, str] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    target: str | None = None
    sources_vary: bool = False
    used: set[str] = field(default_factory=set)


def _guess_site(table: Table, columns: list[Column]) -> Column | None:
    for word in SITE.split("|"):
        for column in columns:
            whole = column.numbers is None or not (column.numbers % 1 > 0).any()
            named = re.search(rf"(^| ){word}( ?(id|name|code|no|type))?$", column.words)
            if named and whole and 2 <= column.levels <= LIMITS["sites"]:
                column.labels = table.labels(column.name, na_is_name=True)
                return column
    return None


def _find_level(labels: Labels, pattern: str, code: int, taken: int | None = None) -> int | None:
    """The category that a pattern names, or else the one with this code."""
    named = [i for i, name in enumerate(labels.names.labels) if re.match(rf"({pattern})\b", name_key(name))]
    return next((i for i in [*named, labels.names.get(code)] if i not in (None, taken)), None)


def _guess_treatment(columns: list[Column]) -> tuple[str, Labels, int, int] | None:
    """The treatment column and its categories, with the positions of the arm and the control."""
    few = [(c, c.labels) for c in columns if c.labels and 2 <= c.levels <= FEW_VALUES]
    named = [(c, labels) for word in TREATMENT.split("|") for c, labels in few if c.is_called(word)]
    telling = [(c, labels) for c, labels in few if {"control", "placebo"} & set(map(name_key, labels.names.labels))]
    for column, labels in named + telling:
        control = _find_level(labels, CONTROL, 0)
        arm = _find_level(labels, ARM, 1, control) if control is not None or labels.values is None else None
        if control is None:
            control = 1 if arm == 0 else 0
        if arm is None:
            arm = 1 if control == 0 else 0
        return column.name, labels, arm, control
    return None


def _guess_outcomes(columns: list[Column], arms: list[np.ndarray]) -> tuple[list[str], np.ndarray]:
    """Measurements that vary in each arm, and the rows that have them all.

    Without any, a few-valued column or a background one will do.
    """
    numeric = [c for c in columns if c.numbers is not None and not is_code(c)]
    fresh = [c for c in numeric if not c.is_called(BACKGROUND) and not is_weight(c)]
    measured = [c for c in fresh if c.is_called(OUTCOME) or (c.is_number and not 0 < c.levels <= FEW_VALUES)]
    for candidates in (measured, [c for c in fresh if c.is_number], fresh, numeric[::-1]):
        names: list[str] = []
        complete = np.ones(len(arms[0]), dtype=bool)
        for column in candidates:
            assert column.numbers is not None
            rows = complete & ~np.isnan(column.numbers)
            varies = all(len(np.unique(column.numbers[rows & arm])) > 1 for arm in arms)
            if varies and (not names or 2 * rows.sum() >= complete.sum()) and len(names) < _MOST_OUTCOMES:
                names, complete = [*names, column.name], rows
                if column not in fresh:
                    break
        if names:
            return names, complete
        problems = [c.problem for c in columns if c.problem and not is_code(c)]
        if problems:
            raise problems[0]
    raise InputError(
        f"No column looks like an outcome: none of {listing(c.name for c in columns)} holds varying numbers."
    )


def rows_plan(table: Table, columns: list[Column]) -> Plan:
    site = _guess_site(table, columns)
    free = [c for c in columns if c is not site]
    arms, treatment = [np.ones(len(table), dtype=bool)], {}
    if guess := _guess_treatment(free):
        name, labels, arm, control = guess
        arms = [labels.codes == arm, labels.codes == control]
        treatment = {
            "treatment": name,
            "arm": labels.names.labels[arm],
            "control": labels.names.labels[control],
        }
        free = [c for c in free if c.name != name]
    outcomes, complete = _guess_outcomes(free, arms)
    plan = Plan(outcomes, treatment=treatment, used={*outcomes, treatment.get("treatment", "")})

    sites = site.labels if site else None
    analysed = (complete & arms[0]).astype(float)
    if site and sites and _pairing(sites, np.zeros(len(table), dtype=int), analysed)[1]:
        plan.site = site.name
    else:
        sites = None
    strata = np.zeros(len(table), dtype=int)
    target, sources = _pairing(sites, strata, analysed)
    enough = max(min(len(sources), 2), len(sources) // 2)
    few = [c for c in free if c.name not in outcomes and 2 <= c.levels <= FEW_VALUES]
    few = [c for c in few if not is_code(c) and not is_weight(c)]
    for column in sorted(few, key=lambda c: (not c.is_called(BACKGROUND), c.is_number)):
        assert column.labels is not None
        finer = _cross(strata, column.labels)
        if len(plan.covariates) < _MOST_COVARIATES and finer.max() < _MOST_STRATA and (finer >= 0).mean() > 0.7:
            pairing = _pairing(sites, finer, analysed)
            if len(pairing[1]) >= enough:
                strata, (target, sources) = finer, pairing
                plan.covariates.append(column.name)
    if sites:
        plan.target, plan.sources = sites.names.labels[target], [sites.names.labels[i] for i in sources]
        rows = _standing_in(sites.codes, strata, target, sources) & (analysed > 0)
        cells = _cross(strata, sites)[rows]
        plan.sources_vary = any(_varies_within(cells, table.numbers(name)[rows]) for name in outcomes)
    return plan


def summary_plan(table: Table, columns: list[Column]) -> Plan | None:
    """The plan for a table of n, mean and sd; None for any other."""
    by_key = {name_key(c.name): c.name for c in columns}
    outcomes = [name[5:] for key, name in by_key.items() if key.startswith("mean_") and f"sd_{key[5:]}" in by_key]
    if "n" not in by_key or not (outcomes or {"mean", "sd"} <= by_key.keys()):
        return None
    for pair in combinations(map(name_key, outcomes), 2):
        if not {"cor_{}_{}".format(*pair), "cor_{1}_{0}".format(*pair)} & by_key.keys():
            outcomes = outcomes[:1]
    statistics = {name for key, name in by_key.items() if re.fullmatch(r"n|mean|sd|(mean|sd|cor)_.+", key)}
    plan = Plan(outcomes, summary=True, used=statistics)
    keys = [c for c in columns if c.name not in statistics and c.labels]
    site = _guess_site(table, keys) or next((c for c in keys if c.levels > 1 and not c.is_called(BACKGROUND)), None)
    sites = table.labels(site.name, na_is_name=True) if site else None

    strata = np.zeros(len(table), dtype=int)
    rows = sites.codes if sites else strata
    for column in keys:
        assert column.labels is not None
        finer = _cross(strata, column.labels)
        parts_rows = len(set(zip(rows, finer, strict=True))) > len(set(zip(rows, strata, strict=True)))
        if column is not site and parts_rows:
            strata = finer
            plan.covariates.append(column.name)
    if site and sites:
        target, sources = _pairing(sites, strata, np.nan_to_num(table.numbers(by_key["n"])))
        if not sources:
            plan.trim = True
            sharing = rows[np.isin(strata, strata[rows == target]) & (rows != target) & (rows >= 0)]
            sources = np.unique(sharing)[:1].tolist()
        plan.site, plan.target = site.name, sites.names.labels[target]
        plan.sources = [sites.names.labels[i] for i in sources]
        sds = {f"sd_{name_key(name)}" for name in outcomes} or {"sd"}
        used = _standing_in(sites.codes, strata, target, sources)
        spreads = [c.numbers for c in columns if name_key(c.name) in sds and c.numbers is not None]
        plan.sources_vary = any((spread[used] > 0).any() for spread in spreads)
    return plan


def _standing_in(sites: np.ndarray, strata: np.ndarray, target: int, sources: list[int]) -> np.ndarray:
    """Which rows are a source's, in a stratum that the target has."""
    return np.isin(sites, sources) & np.isin(strata, strata[(sites == target) & (strata >= 0)])


def _varies_within(cells: np.ndarray, values: np.ndarray) -> bool:
    _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
    return bool((values != values[first][cell]).any())


def _cross(strata: np.ndarray, labels: Labels) -> np.ndarray:
    """Strata split by one more covariate, and -1 where either is missing."""
    known = (strata >= 0) & (labels.codes >= 0)
    finer = np.full(len(strata), -1)
    finer[known] = np.unique((strata * len(labels.names) + labels.codes)[known], return_inverse=True)[1]
    return finer


def _pairing(sites: Labels | None, strata: np.ndarray, analysed: np.ndarray) -> tuple[int, list[int]]:
    """The target that most sites can stand in for, and those sites, largest first.

    A source needs two analysed people in each of the target's strata, and in each of its own.
    """
    codes = sites.codes if sites else np.zeros(len(strata), dtype=int)
    known = (codes >= 0) & (strata >= 0)
    people = np.zeros((codes.max() + 1, max(strata.max(), 0) + 1))
    holds = np.zeros(people.shape, dtype=bool)
    np.add.at(people, (codes[known], strata[known]), analysed[known])
    holds[codes[known], strata[known]] = True
    covers = ((people < 2).astype(float) @ holds.T == 0) & holds.any(axis=1)
    covers &= covers.diagonal().copy()[:, None]
    if sites:
        np.fill_diagonal(covers, False)
    sizes = people.sum(axis=1)
    target = max(range(len(sizes)), key=lambda i: (sizes[i] > 0, covers[:, i].sum(), -sizes[i]))
    return target, sorted(np.flatnonzero(covers[:, target]).tolist(), key=lambda i: -sizes[i])
