"""A target given by the share or the count of each stratum."""

import numpy as np

from slopeopt._utils.names import Names, listing, name_key, quote
from slopeopt._utils.validation import to_number
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.covariates import Covariate, CovariateColumn, Points
from slopeopt.study.data.sample import Sample
from slopeopt.study.preparation.transforms import Transform
from slopeopt.study.targets import Target, place
from slopeopt.tables import Labels

ROUNDED_SHARES = 0.02  # Printed shares may miss their total of 1 or 100 by this fraction, with no warning.


def from_shares(name: str, shares: list[tuple[str, float]], sample: Sample, log: WarningLog) -> Target:
    weights = np.array([share for _, share in shares])
    if not 0 < weights.sum() < np.inf:
        raise InputError(f"The shares of {quote(name)} are all 0, or too large to add. Give shares or counts.")
    if weights.max() < 1 and min(abs(weights.sum() / whole - 1) for whole in (1, 100)) > ROUNDED_SHARES:
        log.add(f"The shares of {quote(name)} add up to {weights.sum():.3g}. They were rescaled to add up to 1.")
    covariates = sample.covariates
    if not covariates and len(shares) > 1:
        raise InputError("With no `covariates` there is one stratum, so `shares` cannot tell any apart.")
    parts = [_split(label, sample) for label, _ in shares]
    transforms = sample.prepared.transforms
    columns = {c.name: _column(c, [row[i] for row in parts], transforms.get(c.name)) for i, c in enumerate(covariates)}
    points, point = place(Points(len(shares), columns), sample)
    if len(set(point.tolist())) < len(shares):
        twice = [label for (label, _), at in zip(shares, point, strict=True) if (point == at).sum() > 1]
        raise InputError(f"In `shares`, {listing(twice)} name the same stratum. Give it once.")
    return Target(name, None, points, point, weights)


def _split(label: str, sample: Sample) -> list[str]:
    """A stratum's label as one value for each covariate."""
    covariates = sample.covariates
    values = [label] if len(covariates) == 1 else label.split("|")[: None if covariates else 0]
    if len(values) == len(covariates):
        return values
    known = Names("stratum", sample.strata.labels)
    at = known.get(label)
    if at is None:
        order = "|".join(covariate.name for covariate in covariates)
        raise InputError(
            f"The stratum {quote(label)} in `shares` must have the form {order}, as in {listing(known.labels, 2)}."
        )
    return [c.names.labels[c.codes[at]] for c in sample.strata.columns.values() if isinstance(c, Labels)]


def _column(covariate: Covariate, values: list[str], transform: Transform | None) -> CovariateColumn:
    """Return a covariate's column from its values in the keys of `shares`: levels, or numbers before any transform."""
    if covariate.levels is not None:
        distinct = {name_key(value): value.strip() for value in values}
        codes = np.array([list(distinct).index(name_key(value)) for value in values])
        return covariate.recode(Labels(codes, Names("value", list(distinct.values())), None))
    try:
        numbers = np.array([to_number(value) for value in values])
    except ValueError:
        raise InputError(f"In `shares`, {quote(covariate.name)} must be a number. Or give a `file`.") from None
    if transform is not None and transform.outside_domain(numbers).any():
        raise InputError(
            f"In `shares`, {quote(covariate.name)} is {numbers.min():g}, which has no {transform.function}."
        )
    return numbers if transform is None else transform.apply(numbers)
