"""A target known by each covariate alone: the study's own rows, tilted as little as possible to meet those margins."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from slopeopt._utils.arrays import Array, divide, whitening
from slopeopt._utils.names import Names, listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.covariates import Covariate, Points
from slopeopt.study.data.sample import Sample
from slopeopt.study.given_targets.settings import GivenMargin
from slopeopt.study.given_targets.shares import ROUNDED_SHARES
from slopeopt.study.models.newton import entropy_balance
from slopeopt.study.targets import Margins, Target
from slopeopt.tables import Labels

_MET = 1e-6  # In SDs over the study's rows: how closely a margin must be met.
_STRAINED = 0.1  # Warn if tilting leaves an effective sample size under this share of the rows.


class _Entries(NamedTuple):
    """The units that are tilted: the study's rows, or its cells where those will do, each with its ``stratum``."""

    points: Points
    stratum: Array
    weights: Array


def from_margins(name: str, given: Mapping[str, GivenMargin], sample: Sample, log: WarningLog) -> Target:
    if not sample.covariates:
        raise InputError("`margins` describes covariates, and [data] has none. List them in `covariates`.")
    positions = Names("covariate", [each.name for each in sample.covariates]).find_all(given, "`margins`")
    margins = [(sample.covariates[at], margin) for at, margin in zip(positions, given.values(), strict=True)]
    entries = _entries(sample, not sample.stratified or any(isinstance(margin, float) for _, margin in margins))
    parts = [
        _mean(each, margin, sample, entries) if isinstance(margin, float) else _shares(each, margin, entries, log)
        for each, margin in margins
    ]
    features, goal = np.column_stack([part for part, _ in parts]), np.concatenate([goal for _, goal in parts])
    # A margin at the very end of its range leaves only the entries at that end.
    ends = (goal == features.min(axis=0)) | (goal == features.max(axis=0))
    shares = _tilted(features, goal, entries.weights * (features[:, ends] == goal[ends]).all(axis=1))
    if shares is None:
        raise InputError(
            f"No mix of the study's rows has all the `margins` of {quote(name)}, for {listing(given)}. "
            "Check them against each other and against the data's units, or give fewer."
        )
    if (effective := 1 / (shares**2 @ (entries.weights.sum() / entries.weights))) < _STRAINED:
        text = (
            f"The margins of {quote(name)} are far from the study's own, whose rows keep {effective:.1%} of their size."
        )
        log.add(f"{text} Check that they are in the data's units.", "thin overlap")
    if free := [each.name for at, each in enumerate(sample.covariates) if at not in positions]:
        log.note(f"{quote(name)} has no margin for {listing(free)}, which it takes from the study's rows.")
    if not sample.stratified:
        assert sample.rows is not None
        return Target(name, None, entries.points, np.arange(len(shares)), shares, sample.prepared, sample.rows.position)
    size = sample.strata.size
    least, most = np.full((size, len(goal)), np.inf), np.full((size, len(goal)), -np.inf)
    np.minimum.at(least, entries.stratum, features)
    np.maximum.at(most, entries.stratum, features)
    by_stratum = np.bincount(entries.stratum, shares, size)
    return Target(name, None, sample.strata, np.arange(size), by_stratum, margins=Margins(goal, least, most))


def _entries(sample: Sample, by_row: bool) -> _Entries:
    rows, stratum = sample.rows, sample.cells.stratum
    if rows is None or not by_row:
        return _Entries(sample.strata.take(stratum), stratum, sample.cell_moments.mass)
    stratum = np.repeat(stratum, np.diff(rows.starts))
    weights = np.ones(len(stratum)) if rows.weights is None else rows.weights
    return _Entries(rows.points or sample.strata.take(stratum), stratum, weights)


def _mean(covariate: Covariate, mean: float, sample: Sample, entries: _Entries) -> tuple[Array, Array]:
    """Return a covariate's value at each entry, before any transform or binning, and the mean to be matched."""
    column = entries.points.columns[covariate.name]
    try:
        values = sample.prepared.untransformed.with_own_notes().numbers(covariate.name)
    except InputError:
        assert isinstance(column, Labels)
        example = f"{{{quote(column.names.labels[0])} = 0.4, ...}}"
        raise InputError(
            f"{quote(covariate.name)} is not a number, so in `margins` it needs shares: {example}."
        ) from None
    if sample.rows is not None:
        values = values[sample.rows.position]
    else:
        assert isinstance(column, Labels)
        by_level = np.full(len(column.names) + 1, np.nan)
        by_level[covariate.recode(sample.table.labels(covariate.name)).codes] = values
        values = by_level[column.codes]
    if np.isnan(values).any():
        raise InputError(f"Some levels of {quote(covariate.name)} have no number, so in `margins` it needs shares.")
    if not values.min() <= mean <= values.max():
        raise InputError(
            f"In `margins`, the mean of {quote(covariate.name)} is {mean:g}, but the study's values run from "
            f"{values.min():g} to {values.max():g}. Give it in the data's units, and a percentage as a share."
        )
    return values, np.array([mean])


def _shares(
    covariate: Covariate, given: list[tuple[str, float]], entries: _Entries, log: WarningLog
) -> tuple[Array, Array]:
    """Return an indicator of each level whose share is fixed, and those shares."""
    column, name = entries.points.columns[covariate.name], quote(covariate.name)
    if not isinstance(column, Labels):
        raise InputError(f"{name} is a number, so in `margins` it needs its mean. For shares, group it with `bins`.")
    given = [(level, share) for level, share in given if share or column.names.get(level) is not None] or given
    named = column.names.find_all([level for level, _ in given], "`margins`")
    shares, held = np.array([share for _, share in given]), np.unique(column.codes)
    if absent := [column.names.labels[at] for at, share in zip(named, shares, strict=True) if share and at not in held]:
        raise InputError(f"In `margins`, no row of the study has {listing(absent)} of {name}. Use coarser levels.")
    unnamed = np.setdiff1d(held, named)
    if _cover_everyone(given, [column.names.labels[at] for at in unnamed], name, log):
        shares, named = np.append(shares / shares.sum(), np.zeros(len(unnamed))), [*named, *unnamed]
    return 1.0 * (column.codes[:, None] == named), shares


def _cover_everyone(given: list[tuple[str, float]], others: list[str], name: str, log: WarningLog) -> bool:
    """Whether a covariate's shares are to be rescaled to 1. If not, the rest goes to the levels in ``others``."""
    shares = np.array([share for _, share in given])
    total = shares.sum()
    if not others:
        if not total:
            raise InputError(f"In `margins`, the shares of {name} are all 0. Give shares or counts.")
        if shares.max() < 1 and abs(total - 1) > ROUNDED_SHARES:
            log.add(f"In `margins`, the shares of {name} add up to {total:.3g}. They were rescaled to add up to 1.")
        return True
    if len(shares) == 1 and total > 1:
        raise InputError(
            f"In `margins`, {name} has only {quote(given[0][0])} = {total:g}. Give every level, or a share such as "
            f'0.7 or "70%", which leaves the rest to the others.'
        )
    if total < 1 - ROUNDED_SHARES * (len(shares) > 1):
        return False
    log.add(f"In `margins`, {name} gives no share to {listing(others)}, so the target has none of them.")
    return True


def _tilted(features: Array, goal: Array, weights: Array) -> Array | None:
    """Return the shares nearest to ``weights`` in KL that give the features the means ``goal``, or None if none do."""
    held = weights > 0
    if not held.any():
        return None
    base = weights[held] / weights.sum()
    sd = np.sqrt(base @ (features[held] - base @ features[held]) ** 2)
    off_goal = (features[held] - goal) / np.where(np.ptp(features[held], axis=0) > 0, sd, 1.0)
    basis = off_goal @ whitening(off_goal - base @ off_goal, base)[0]
    slopes = entropy_balance(basis, base, np.zeros(basis.shape[1]))
    if slopes is None:
        return None
    level, shares = basis @ slopes, np.zeros(len(weights))
    shares[held] = base * np.exp(level - level.max())
    shares /= shares.sum()
    return shares if np.abs(shares[held] @ off_goal).max() <= _MET else None


def range_over_mixes(margins: Margins, costs: Array, allowed: Array) -> list[float] | None:
    """The least and the greatest mean of ``costs`` over the mixes of the ``allowed`` strata that have these margins."""
    from scipy.optimize import linprog

    rows = np.hstack([margins.least - margins.goal, margins.goal - margins.most])[allowed].T
    rows = divide(rows, np.abs(rows).max(axis=1, keepdims=True))
    ends, scaled = [], costs[allowed] / (costs[allowed].max() or 1.0)
    for sign in (1, -1):
        found = linprog(sign * scaled, rows, np.zeros(len(rows)), np.ones((1, len(scaled))), [1.0], method="highs")
        if not found.success:
            return None
        ends.append(float(found.x @ costs[allowed]))
    return ends
