"""How far a regression is carried beyond its source's rows: refusing too far, and naming a target's stray rows."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import OverlapError
from slopeopt.study.fit import Fit
from slopeopt.study.models.regression import RegressionLaw
from slopeopt.study.targets import Mix, Target, rows_of_target
from slopeopt.tables import Labels

TRIM_ADVICE = "or set overlap = 'trim' to leave that part of the target out"
_RANGE_ROUNDING = 1e-9  # Relative to a covariate's largest absolute value in the source.
_MOST_NAMED_ROWS = 4

# Shares of the target.
_MOST_EXTRAPOLATED = 0.5  # More than this outside a covariate's range in the source is an error.
_THIN_OVERLAP = 0.01  # More than this outside that range is a warning.


def check_range(fit: Fit, sites: Sequence[int], target: Target, mix: Mix, log: WarningLog | None = None) -> None:
    """Raise OverlapError if most of a target, or its mean, is outside the source's range. Warn of less than that."""
    source = listing(fit.sample.sites.labels[site] for site in sites)
    for role in fit.roles:
        laws = [law for site in sites if isinstance(law := fit.law(site, role), RegressionLaw)]
        strays = {}
        for name, column in mix.points.columns.items():
            if isinstance(column, Labels):
                continue
            own = np.concatenate([np.asarray(law.points.columns[name]) for law in laws])
            beyond = np.maximum(own.min() - column, column - own.max())
            outside = mix.shares @ (beyond > 0)
            strays[name] = np.flatnonzero((beyond > np.ptp(own)) & (mix.shares > 0))
            text = (
                f"{outside:.1%} of the target {quote(target.name)} lies outside the range of {quote(name)} "
                f"in the source {source} ({own.min():.4g} to {own.max():.4g})"
            )
            slack = _RANGE_ROUNDING * np.abs(own).max()
            if outside > _MOST_EXTRAPOLATED or not own.min() - slack <= mix.shares @ column <= own.max() + slack:
                far = _describe_rows(fit, target, mix, name, strays[name])
                remedy = f"Check {far}. Otherwise choose" if far else "Choose"
                raise OverlapError(f"Too little overlap: {text}. {remedy} a closer source, {TRIM_ADVICE}.")
            if log is not None and outside > _THIN_OVERLAP:
                log.add(f"Overlap is thin: {text}, where the model extrapolates.", "thin overlap")
        if log is not None:
            _warn_of_strays(fit, laws, target, mix, strays, log)
            _warn_of_floors(laws, target, mix, log)


def _warn_of_strays(
    fit: Fit, laws: Sequence[RegressionLaw], target: Target, mix: Mix, far: dict[str, Array], log: WarningLog
) -> None:
    """Warn of a target's points whose variance is capped, or that are ``far``: over a range's width outside it."""
    capped: dict[str, Array] = {}
    for law in laws:
        for name, points in law.capped(mix.points).items():
            capped[name] = np.union1d(capped.get(name, points), points)
    for name in far | capped:
        held_down = [point for point in capped.get(name, ()) if mix.shares[point] > 0]
        points = np.union1d(far.get(name, []), held_down).astype(int)
        if rows := _describe_rows(fit, target, mix, name, points):
            cap = " The variance there is capped at twice the largest fitted in the source." if held_down else ""
            log.add(
                f"In the target {quote(target.name)}, {quote(name)} is far outside the source's values: {rows}.{cap}",
                "stray rows",
                f"The estimate follows the model all the way out. Correct any slip, {TRIM_ADVICE}.",
                Gravity.SUSPECT,
            )


def _describe_rows(fit: Fit, target: Target, mix: Mix, covariate: str, points: Array) -> str:
    """Return text that lists a covariate's values at some of a target's points, with their rows if known."""
    column, rows, named = mix.points.columns[covariate], rows_of_target(fit.sample, target), []
    for point in points[:_MOST_NAMED_ROWS]:
        value = quote(column.names.labels[column.codes[point]]) if isinstance(column, Labels) else f"{column[point]:g}"
        named.append(value if rows is None else f"{value} in {rows[0].row_name(int(rows[1][point]))}")
    return ", ".join(named) + (f" and {len(points) - len(named):,} more" if len(points) > len(named) else "")


def _warn_of_floors(laws: Sequence[RegressionLaw], target: Target, mix: Mix, log: WarningLog) -> None:
    for law in laws:
        if (floored := law.floored(mix)) > 0:
            log.add(
                f"The linear variance fitted at {law.site} is near or below 0 for {floored:.1%} of the target "
                f"{quote(target.name)}, and was raised to a floor.",
                "negative variance",
                "Prefer variance = 'loglinear'.",
            )


def lies_beyond(fit: Fit, site: int, mix: Mix) -> bool:
    """Whether a mix lies so far outside a site's range of covariates that `check_range` would refuse it."""
    try:
        check_range(fit, [site], Target(""), mix)
    except OverlapError:
        return True
    return False
