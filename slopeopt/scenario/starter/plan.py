"""The plan of a starter scenario, for a table of people or for a summary."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from slopeopt._utils.names import name_key
from slopeopt._utils.warning_log import WarningLog
from slopeopt.scenario.starter import roles, visits
from slopeopt.scenario.starter import vocabulary as usual
from slopeopt.scenario.starter.columns import FEW_VALUES, Column, cross, determines, has_words, read_columns, the_only
from slopeopt.study.data.subtotals import subtotal_rows
from slopeopt.study.data.summary_headers import SummaryHeaders
from slopeopt.study.preparation.people import Traits, fill_by_person
from slopeopt.tables import Table

_FAIR_SIZE = 30  # People.


class Populations(NamedTuple):
    """A target and its sources by position, the largest first. With ``trim``, the source lacks some target strata."""

    target: int
    target_is_plain: bool
    sources: list[int]
    trim: bool


def _choose_populations(site: Column, strata: np.ndarray, people: np.ndarray, analysed: np.ndarray) -> Populations:
    """Choose a target and its sources, from each row's stratum, its ``people`` and the number ``analysed``.

    The target is plainly a site called so, or the only one of a fair size with nobody analysed. Otherwise the
    largest serves as an example. A source has two analysed people in each stratum, its own and the target's.
    """
    known = (site.codes >= 0) & (strata >= 0)
    everyone, measured = np.zeros((2, site.levels, strata.max() + 1))
    for total, counts in ((everyone, people), (measured, analysed)):
        np.add.at(total, (site.codes[known], strata[known]), counts[known])
    sizes, source_sizes = everyone.sum(axis=1), measured.sum(axis=1)
    plain = [i for i, name in enumerate(site.values) if name_key(name) == "target"]
    plain = plain or np.flatnonzero((source_sizes == 0) & (sizes >= _FAIR_SIZE)).tolist()
    target = plain[0] if len(plain) == 1 else int(sizes.argmax())

    others = [i for i in np.argsort(-source_sizes, kind="stable").tolist() if i != target]
    least = min(_FAIR_SIZE, np.median(source_sizes[others]) / 2)
    sound = [i for i in others if source_sizes[i] >= least and (measured[i, everyone[i] > 0] >= 2).all()]
    covered = measured[:, everyone[target] > 0] >= 2
    if sources := [i for i in sound if covered[i].all()]:
        return Populations(target, len(plain) == 1, sources, trim=False)
    sources = [i for i in sound if covered[i].any()][:1]
    return Populations(target, len(plain) == 1, sources, trim=bool(sources))


@dataclass
class Plan:
    """The roles that were taken, and by key the ``candidates`` for those that were not.

    ``counts`` is a summary's column of n. ``kept`` is what `where` keeps, and ``person`` is the `id`.
    ``site_is_needed`` says that the file seems to have sites, whether or not a column was taken.
    ``sources_vary`` says that an outcome may vary within a source's strata.
    """

    kept: dict[Column, str]
    counts: str | None = None
    person: Column | None = None
    site: Column | None = None
    site_is_needed: bool = False
    treatment: Column | None = None
    arms: tuple[str, str] | None = None
    outcomes: list[str] = field(default_factory=list)
    other_outcomes: list[str] = field(default_factory=list)
    covariates: list[str] = field(default_factory=list)
    populations: Populations | None = None
    sources_vary: bool = True
    candidates: dict[str, list[Column]] = field(default_factory=dict)


def _rows_kept(table: Table, kept: dict[Column, str]) -> Table:
    rows = np.ones(len(table), dtype=bool)
    for column, value in kept.items():
        if value != visits.UNDECIDED:
            rows &= column.codes == column.values.index(value)
    return table.take(np.flatnonzero(rows))


def _with_traits_filled(table: Table, columns: list[Column], person: Column) -> Table:
    """The table as `id` will fill it, whichever of the candidates become the site, the arm and the covariates."""
    site, outcome = roles.plain_site(columns), roles.plain_outcome(columns)
    people = visits.people_of(person, site)
    fixed = [c for c in columns if c is not outcome and determines(people, c.codes)]
    rankings = roles.site_candidates, roles.treatment_candidates, roles.covariate_candidates
    traits = [column.name for candidates in rankings for column in candidates(fixed)]
    return fill_by_person(table, person.name, Traits(site.name if site else None, covariates=traits))[0]


def _take_treatment(plan: Plan, columns: list[Column], measured: np.ndarray) -> np.ndarray:
    """Set the plan's treatment and arms. Return the ``measured`` rows that are analysed: the arm's, if known."""
    plan.treatment = treatment = roles.plain_treatment(columns, measured)
    plan.arms = roles.plain_arms(treatment) if treatment else None
    plan.candidates["treatment"] = roles.treatment_candidates(columns)
    return measured & (treatment.codes == treatment.values.index(plan.arms[0])) if treatment and plan.arms else measured


def _one_row_each(table: Table) -> tuple[Plan, list[Column]]:
    """Return a plan whose `where` and `id` leave one row for each person, and the columns of those rows."""
    columns = read_columns(table)
    person = the_only(c for c in columns if c.is_named(usual.PERSON))
    people = visits.people_of(person, roles.plain_site(columns)) if person else None
    plan = Plan(visits.kept_values(columns, people, usual.PARAMETER))
    if plan.kept:
        if person:
            plan.person, table = person, _with_traits_filled(table, columns, person)
        columns = read_columns(_rows_kept(table, plan.kept))
    return plan, columns


def rows_plan(table: Table) -> Plan:
    """The plan for a table of people."""
    plan, columns = _one_row_each(table)
    if not columns:
        return plan
    plan.site, outcome = roles.plain_site(columns), roles.plain_outcome(columns)
    plan.site_is_needed = bool(roles.places(columns))
    plan.outcomes = [outcome.name] if outcome else []
    free = [c for c in columns if c not in (plan.site, outcome)]
    everyone = np.ones(len(columns[0].codes), dtype=bool)
    analysed = _take_treatment(plan, free, outcome.codes >= 0 if outcome else everyone)
    free = [c for c in free if c is not plan.treatment]
    sex = the_only(c for c in free if c.is_named(usual.SEX) and c.levels <= FEW_VALUES and roles.is_filled(c, everyone))
    strata = _take_covariate(plan, sex, analysed)
    if plan.site and plan.populations and outcome:
        rows = analysed & np.isin(plan.site.codes, plan.populations.sources)
        plan.sources_vary = not determines(np.where(rows, cross(plan.site.codes, strata), -1), outcome.codes)
    plan.candidates |= _candidates([c for c in free if c.name not in plan.covariates])
    return plan


def _take_covariate(plan: Plan, covariate: Column | None, analysed: np.ndarray) -> np.ndarray:
    """Choose the populations, with the covariate unless it leaves the target no source. Return each row's stratum."""
    people, one_stratum = np.ones(len(analysed)), np.zeros(len(analysed), dtype=int)
    if covariate:
        found = _choose_populations(plan.site, covariate.codes, people, analysed) if plan.site else None
        if found is None or (found.sources and not found.trim):
            plan.covariates, plan.populations = [covariate.name], found
            return covariate.codes
    plan.populations = _choose_populations(plan.site, one_stratum, people, analysed) if plan.site else None
    return one_stratum


def _candidates(free: list[Column]) -> dict[str, list[Column]]:
    return {
        "site": roles.site_candidates(free),
        "outcomes": roles.outcome_candidates(free),
        "covariates": roles.covariate_candidates(free),
        "weight": [c for c in free if c.is_named(usual.WEIGHT)],
        "cluster": [c for c in free if c.is_named(usual.CLUSTER)],
    }


def summary_outcomes(table: Table) -> list[str] | None:
    """The outcomes that have a mean and an SD in a table, with "" for a bare `mean`. None if it is no summary."""
    headers = SummaryHeaders(table.columns.labels)
    names = [""] if headers.find("mean") and headers.find("sd") else []
    names = [name for name in headers.outcomes if headers.find("sd", name)] or names
    return names if names and headers.sizes(names) else None


def may_be_arms(table: Table, names: list[str]) -> bool:
    """Whether a summary's means may be those of arms side by side.

    They may if all are named for arms, or if they lack correlations and one is so named or each has its own n.
    """
    headers = SummaryHeaders(table.columns.labels)
    named, own_n = [has_words(name, usual.ARM_IN_HEADER) for name in names], len(headers.sizes(names)) > 1
    return all(named) or (not _are_correlated(headers, names) and (any(named) or own_n))


def _are_correlated(headers: SummaryHeaders, names: list[str]) -> bool:
    return all(headers.correlation(*pair) for pair in combinations(names, 2))


def summary_plan(table: Table, names: list[str]) -> Plan:
    """The plan for a summary of the outcomes ``names``. Without their correlations, it takes only one of them."""
    headers = SummaryHeaders(table.columns.labels)
    (counts, *_), columns = headers.sizes(names), read_columns(table)
    plan = Plan(visits.kept_values(columns, None, usual.SUMMARY_PARAMETER), counts, outcomes=list(filter(None, names)))
    if not _are_correlated(headers, names):
        plan.outcomes = [min(names, key=lambda name: has_words(name, usual.COVARIATE_WORDS))]
        plan.other_outcomes = [name for name in names if name not in plan.outcomes]
    keyed = [c.name for c in columns if c.kind != "number" or roles.places([c])]
    # Where the user is to choose a value, the first shows which other columns tell its rows apart.
    table = _rows_kept(table, {c: c.values[0] if kept == visits.UNDECIDED else kept for c, kept in plan.kept.items()})
    table = table.take(np.flatnonzero(~subtotal_rows(table, keyed, table.numbers(counts), WarningLog())))
    keys = [c for c in read_columns(table) if c.name not in headers.statistics]
    _take_keys(plan, keys, np.nan_to_num(table.numbers(counts)))
    return plan


def _take_keys(plan: Plan, keys: list[Column], people: np.ndarray) -> None:
    """Give a role to each column that tells a summary's rows apart: the finest place, the arm, and covariates."""
    plan.site = max(roles.places(keys), key=lambda c: (c.levels, c.kind != "number"), default=None)
    keys = sorted((c for c in keys if c is not plan.site), key=lambda c: c.kind == "number")
    analysed = people * _take_treatment(plan, keys, np.ones(len(people), dtype=bool))
    strata = cells = np.zeros(len(people), dtype=int)
    for column in filter(None, (plan.site, plan.treatment)):
        cells = cross(cells, column.codes)
    covariates = []
    for column in keys:
        if not determines(cells, column.codes):
            strata, cells = cross(strata, column.codes), cross(cells, column.codes)
            covariates.append(column)
    plan.candidates["treatment"] = []
    if plan.site:
        plan.populations = _choose_populations(plan.site, strata, people, analysed)
    else:
        plan.candidates["site"] = [c for c in covariates if not c.mentions(usual.STRATUM_WORDS)]
        plan.site_is_needed = bool(plan.candidates["site"])
    plan.covariates = [c.name for c in covariates if c not in plan.candidates.get("site", ())]
