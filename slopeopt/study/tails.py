"""Whether a site's variance rests on a few of its rows: on outliers, or on a long tail."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import stdtrit

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint, Residuals, is_all_binary, residuals, without_binary
from slopeopt.study.scale import Index

_FALSE_ALARMS = 0.01  # The chance that normal data fail each of the two tests, over all the sites tested.
_FEW_ROWS = 5  # At most so many rows are named as outliers.
_MOST_OF_IT = 0.5  # Together, outliers make over this share of a site's SLOPE.
_FAR_OUT = 5.0  # Each outlier lies at least so many SDs out, by the SD of the other rows.
_FEWEST_OTHERS = 8  # Degrees of freedom that the other rows must have.

_LONG_KURTOSIS = 4.0  # A normal has 3. Under this, the tail is not long, however sure the test is.
_ENOUGH_CARRIERS = 400  # If n / kurtosis exceeds this, the bootstrap sees enough of the tail.
_MAIN_PART = 0.1  # An outcome with over this share of an index's summed variances is also tested alone.
_FEWEST_TESTED = 20  # The kurtosis test needs so many rows.


def warn_of_outliers(fit: Fit, footprints: Sequence[Footprint], log: WarningLog) -> None:
    """Name the rows that are most of a site's SLOPE. Each site is named once, for the first footprint that shows it."""
    tests, named = sum(len(footprint.loads) for footprint in footprints), set[int]()
    for footprint in footprints if fit.sample.rows is not None else ():
        for site, load in footprint.loads.items() if not is_all_binary(fit, footprint.index) else ():
            if site in named:
                continue
            found = residuals(fit, footprint.index, site, load)
            cells = len(fit.roles) * (int(np.count_nonzero(load.shares)) if fit.sample.stratified else 1)
            if len(top := _outliers(found, len(found.places) - cells, _FALSE_ALARMS / tests)):
                named.add(site)
                log.add(
                    _describe_outliers(fit, footprint.index, site, found, top),
                    "outliers",
                    "A SLOPE, a choice or an interval that rests on so few rows is mostly luck. Check them for slips. "
                    "If they are right, log or winsorize the outcome with `transform`, or use estimand = 'median'.",
                    Gravity.SUSPECT,
                    about=frozenset(found.places[top].tolist()),
                )


def _outliers(found: Residuals, freedom: int, false_alarms: float) -> Array:
    """Return the outliers' positions in ``found``, largest first. ``freedom`` is n - cells."""
    parts = found.shares * found.squares
    if freedom <= _FEWEST_OTHERS or _FEW_ROWS * parts.max() <= _MOST_OF_IT * parts.sum():
        return np.zeros(0, dtype=int)
    top = np.argsort(-parts, kind="stable")[: min(_FEW_ROWS, freedom - _FEWEST_OTHERS)]
    while len(top) and parts[top].sum() > _MOST_OF_IT * parts.sum():
        others, left = np.delete(np.arange(len(parts)), top), freedom - len(top)
        variance = parts[others].sum() / found.shares[others].sum() * len(others) / left
        far_out = max(_FAR_OUT, -stdtrit(left, false_alarms / (2 * len(parts))))
        if found.squares[top].min() > far_out**2 * variance:
            return top
        top = top[:-1]
    return top[:0]


def _describe_outliers(fit: Fit, index: Index, site: int, found: Residuals, top: Array) -> str:
    sample, parts = fit.sample, found.shares * found.squares
    assert sample.rows is not None
    usual = np.median(sample.rows.outcomes[:, found.places], axis=1)
    rows = []
    for place in found.places[top]:
        values = sample.rows.outcomes[:, place]
        outcome = int(np.abs((values - usual) * index.loadings).argmax())
        name = sample.table.row_name(int(sample.rows.position[place]))
        mean, sd = sample.raw_units(site, outcome)
        rows.append(f"{name}, where {quote(sample.outcomes.labels[outcome])} is {mean + sd * values[outcome]:.6g}")
    subject = "One row makes" if len(top) == 1 else f"{len(top)} rows make"
    share, where = parts[top].sum() / parts.sum(), quote(sample.sites.labels[site])
    return f"{subject} {share:.0%} of the variance behind the SLOPE at {where}: {'; '.join(rows)}."


def long_tailed_sites(fit: Fit, footprints: Sequence[Footprint]) -> dict[int, float]:
    """Return the kurtosis at each site where an index, or one of its main outcomes, has a long tail.

    A sum of outcomes looks more normal than they do, though its variance is as hard to estimate.
    """
    if fit.sample.rows is None:
        return {}
    tests = [
        (site, index, load)
        for footprint in footprints
        for index in (without_binary(fit, footprint.index), *_main_parts(fit, footprint.index))
        if not is_all_binary(fit, index)
        for site, load in footprint.loads.items()
    ]
    kurtoses: dict[int, float] = {}
    for site, index, load in tests:
        if site not in kurtoses:
            squares = _standardised_squares(fit, residuals(fit, index, site, load))
            if kurtosis := _kurtosis_if_long(squares, _FALSE_ALARMS * len(footprints) / len(tests)):
                kurtoses[site] = kurtosis
    return kurtoses


def _standardised_squares(fit: Fit, found: Residuals) -> Array:
    """Return the squared residuals over their fitted variances, at the rows with no gap and a variance above 0."""
    usable = found.variances > 0
    if fit.sample.rows is not None and (gaps := fit.sample.rows.gaps) is not None:
        # A filled gap has too small a residual, which would make the others look like a long tail.
        usable &= np.repeat(gaps.observed.all(axis=1), np.diff(gaps.starts))[found.places]
    return found.squares[usable] / found.variances[usable]


def _main_parts(fit: Fit, index: Index) -> list[Index]:
    variances = index.loadings**2 * fit.cell_moments.scatter.diagonal(axis1=1, axis2=2).sum(axis=0)
    main = np.flatnonzero(variances > _MAIN_PART * variances.sum()) if np.count_nonzero(variances) > 1 else ()
    return [Index(1.0 * (np.arange(len(variances)) == outcome)) for outcome in main]


def _kurtosis_if_long(squares: Array, false_alarms: float) -> float | None:
    """Return the kurtosis if it is high, and significant by Anscombe and Glynn's test, and otherwise None."""
    if len(squares) < _FEWEST_TESTED or not squares.any():
        return None
    kurtosis = float(np.mean(squares**2) / np.mean(squares) ** 2)
    if kurtosis <= max(_LONG_KURTOSIS, len(squares) / _ENOUGH_CARRIERS):
        return None
    from scipy.stats import kurtosistest

    # The test wants residuals. Alternate signs give a sample with these squares, and a mean near 0.
    sample = np.sqrt(np.sort(squares)) * (-1.0) ** np.arange(len(squares))
    return kurtosis if kurtosistest(sample, alternative="greater").pvalue < false_alarms else None


def warn_of_long_tails(fit: Fit, kurtoses: dict[int, float], log: WarningLog) -> None:
    if kurtoses:
        log.add_sizes(
            {fit.sample.sites.labels[site]: kurtosis for site, kurtosis in kurtoses.items()},
            _describe_long_tails,
            "long tails",
            "A sample tends to miss the far end of such a tail, so the SLOPE's interval, though widened, is still too "
            "short at the top. Log or winsorize the outcome with `transform`, or use estimand = 'median'.",
        )


def _describe_long_tails(kurtoses: Mapping[str, float]) -> str:
    worst = sorted(kurtoses, key=kurtoses.__getitem__, reverse=True)
    return (
        f"Few rows carry the variance at {listing(worst, 6)}: the residuals' kurtosis is "
        f"{'up to ' * (len(worst) > 1)}{kurtoses[worst[0]]:.3g}, where a normal's is 3."
    )
