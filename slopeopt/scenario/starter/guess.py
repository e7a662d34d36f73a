"""The plan of a starter scenario, for a table of people or for a summary."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from slopeopt._utils.warning_log import WarningLog
from slopeopt.scenario.starter import roles, vocabulary
from slopeopt.scenario.starter.columns import Column, codes_among_numbers, determines, profile
from slopeopt.scenario.starter.layout import Treatment, one_row_each, site_candidates, treatment_candidates
from slopeopt.scenario.starter.pairing import cross, pairing, standing_in, varies_within
from slopeopt.study.data.subtotals import subtotal_rows
from slopeopt.study.data.summary_headers import SummaryHeaders
from slopeopt.study.preparation.steps import prepare, with_missing
from slopeopt.study.settings import PreparationSettings
from slopeopt.tables import Table

_MOST_COVARIATES = 3
_MOST_STRATA = 24


@dataclass
class Plan:
    """The guesses. ``sources`` are the sites that can stand in for ``target``, largest first.

    ``sources_vary`` says that an outcome varies within some source's part of a stratum that the target has.
    ``others`` are, by key, the columns that might have been chosen too. ``counts`` is a summary's column of n.
    """

    table: Table
    columns: list[Column]
    outcomes: list[str]
    counts: str | None = None
    trim: bool = False
    where: str | None = None
    where_comments: list[str] = field(default_factory=list)
    missing: dict[str, list[str]] = field(default_factory=dict)
    site: str | None = None
    treatment: dict[str, str] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    target: str | None = None
    sources_vary: bool = False
    used: set[str] = field(default_factory=set)
    others: dict[str, list[Column]] = field(default_factory=dict)


def _profiles(table: Table) -> list[Column]:
    return [profile(table, name) for name in table.columns.labels]


def _arms(treatment: Treatment | None, rows: int) -> tuple[dict[str, str], list[np.ndarray]]:
    """The treatment's keys, and the rows of the arm and of any control arm."""
    if treatment is None:
        return {}, [np.ones(rows, dtype=bool)]
    column, labels, arm, control = treatment
    keys = {"treatment": column.name, "arm": labels.names.labels[arm], "control": labels.names.labels[control]}
    return keys, [labels.codes == arm, labels.codes == control]


def rows_plan(table: Table) -> Plan:
    columns = _profiles(table)
    where, comments = one_row_each(columns)
    if where:
        table = prepare(table, PreparationSettings.parse(where=where), {}).table
        columns = _profiles(table)
    missing = {c.name: codes for c in columns if (codes := codes_among_numbers(table, c))}
    table = with_missing(table, missing)
    columns = [profile(table, c.name) if c.name in missing else c for c in columns]
    sites = site_candidates(columns)
    treatments = treatment_candidates([c for c in columns if c not in sites[:1]])
    treatment, arm_columns = next(iter(treatments), None), [each.column for each in treatments]
    keys, arms = _arms(treatment, len(table))
    assigned = arm_columns[0] if arm_columns else None
    free = [c for c in columns if c not in (*sites[:1], *arm_columns) and c.levels != 1]
    measured = roles.measured_columns(free, [*sites[:1], *arm_columns[:1]])
    baseline = roles.baseline_columns(measured)
    fresh = [c for c in measured if c not in baseline]
    outcomes = roles.guess_outcomes(fresh, assigned, arms)
    if not outcomes:
        raise roles.no_outcome(columns)
    plan = Plan(table, columns, [c.name for c in outcomes], where=where, where_comments=comments, treatment=keys)
    plan.used = {*plan.outcomes, keys.get("treatment", "")}
    complete = ~np.isnan(np.array([c.numbers for c in outcomes])).any(axis=0)
    candidates = roles.covariate_candidates(measured, baseline, outcomes, assigned)
    _choose_populations(plan, sites, candidates, outcomes, (complete & arms[0]).astype(float))
    late = [c for c in fresh if c not in candidates and (c.numbers is not None or c.besides_yes_and_no)]
    others = {
        "site": sites,
        "treatment": [c for c in arm_columns[1:] if assigned and not determines(assigned, c)],
        "covariates": [c for c in measured if c in baseline or c in candidates or c not in late],
        "outcomes": sorted(late, key=lambda c: not (assigned and c.position > assigned.position)),
    }
    taken = {*plan.used, *plan.covariates, plan.site}
    plan.missing = {name: codes for name, codes in missing.items() if name in taken}
    plan.others = {key: [c for c in each if c.name not in taken] for key, each in others.items()}
    return plan


def _choose_populations(
    plan: Plan, sites: list[Column], candidates: list[Column], outcomes: list[Column], analysed: np.ndarray
) -> None:
    """The site, and the covariates that leave the target enough sources."""
    strata, people = np.zeros(len(analysed), dtype=int), np.ones(len(analysed))
    site = next((c for c in sites if pairing(c.labels, strata, analysed, people)[1]), None)
    labels = site.labels if site else None
    target, sources = pairing(labels, strata, analysed, people)
    enough = max(min(len(sources), 2), len(sources) // 2)
    for column in candidates:
        assert column.labels is not None
        finer = cross(strata, column.labels)
        adds = strata.max() < finer.max() < _MOST_STRATA and column is not site
        if adds and len(plan.covariates) < _MOST_COVARIATES and (finer >= 0).mean() > 0.7:
            found = pairing(labels, finer, analysed, people)
            if len(found[1]) >= enough:
                strata, (target, sources) = finer, found
                plan.covariates.append(column.name)
    if site and labels:
        plan.site, plan.target = site.name, labels.names.labels[target]
        plan.sources = [labels.names.labels[i] for i in sources]
        rows = standing_in(labels.codes, strata, target, sources) & (analysed > 0)
        cells = cross(strata, labels)[rows]
        plan.sources_vary = any(varies_within(cells, np.asarray(c.numbers)[rows]) for c in outcomes)


def summary_plan(table: Table) -> Plan | None:
    """The plan for a table of n, mean and sd; None for any other."""
    headers = SummaryHeaders(table.columns.labels)
    outcomes = [name for name in headers.outcomes if headers.find("sd", name)]
    if not all(headers.correlation(*pair) for pair in combinations(outcomes, 2)):
        outcomes = outcomes[:1]
    counts = headers.sizes(outcomes or [""])
    if not counts or not (outcomes or (headers.find("mean") and headers.find("sd"))):
        return None
    keyed = [name for name in table.columns.labels if name not in headers.statistics]
    words = [name for name in keyed if table.kind(name) != "number" or site_candidates([profile(table, name)])]
    table = table.take(np.flatnonzero(~subtotal_rows(table, words, table.numbers(counts[0]), WarningLog())))
    columns, people = _profiles(table), np.nan_to_num(table.numbers(counts[0]))
    keys = [c for c in columns if c.name in keyed and c.labels]
    treatment = next(iter(treatment_candidates(keys)), None)
    arm_keys, arms = _arms(treatment, len(table))
    keys = [c for c in keys if c.name != arm_keys.get("treatment")]
    plan = Plan(table, columns, outcomes, counts[0], treatment=arm_keys)
    plan.used = {*headers.statistics, arm_keys.get("treatment", "")}
    unnamed = (c for c in keys if c.levels > 1 and not c.is_called(vocabulary.BACKGROUND))
    site = next(iter([*site_candidates(keys), *unnamed]), None)
    sites = table.labels(site.name, na_is_name=True, identifies=True) if site else None

    strata = np.zeros(len(table), dtype=int)
    rows = sites.codes if sites else strata
    told_apart = rows if treatment is None else cross(rows, treatment.labels)
    for column in keys:
        assert column.labels is not None
        finer = cross(strata, column.labels)
        before, after = (len(set(zip(told_apart, each, strict=True))) for each in (strata, finer))
        if column is not site and after > before:
            strata = finer
            plan.covariates.append(column.name)
    if site and sites:
        target, sources = pairing(sites, strata, people * arms[0], people)
        if not sources:
            plan.trim = True
            sharing = rows[np.isin(strata, strata[rows == target]) & (rows != target) & (rows >= 0)]
            sources = np.unique(sharing)[:1].tolist()
        plan.site, plan.target = site.name, sites.names.labels[target]
        plan.sources = [sites.names.labels[i] for i in sources]
        sds = {headers.find("sd", name) for name in outcomes or [""]}
        used = standing_in(sites.codes, strata, target, sources)
        plan.sources_vary = any((c.numbers[used] > 0).any() for c in columns if c.name in sds and c.numbers is not None)
    return plan
