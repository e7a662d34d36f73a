"""Scoring new rows where each site has its own z-scores: which site a row is of, and its outcomes on that scale."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import as_label, float_or_nan, listing, name_key, quote
from slopeopt.errors import InputError, SlopeoptWarning
from slopeopt.questions.document import SiteValue
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.study.fit import Fit
from slopeopt.study.preparation.steps import for_columns_of
from slopeopt.tables import Labels, Table
from slopeopt.tables.cells import holds_numbers
from slopeopt.tables.recode import recode


def _site_labels(table: Table, column: str) -> Labels:
    return table.with_own_notes().labels(column, kind="site", na_is_name=True, identifies=True)


def site_values(fit: Fit) -> list[SiteValue] | None:
    """Return each value of the study's site column before `recode`, with its site. None unless z-scores are by site."""
    sample, column = fit.sample, fit.settings.site
    if sample.site_scales is None or column is None:
        return None
    table = sample.prepared.as_read.with_own_notes()
    before = after = _site_labels(table, column)
    for name, rule in for_columns_of(table, fit.settings.recode).items():
        if table.columns.get(name) == table.columns.get(column):
            after = _site_labels(recode(table, name, rule).table, column)
    known = {name_key(name): name for name in sample.sites.labels}
    sites = [*(known.get(name_key(name)) for name in after.names.labels), None]  # The last is for a blank.
    levels, first_rows = np.unique(before.codes, return_index=True)
    numbers = list(map(float_or_nan, before.names.labels)) if before.values is None else before.values.tolist()
    uses = Counter(numbers)
    codes = [number if math.isfinite(number) and uses[number] == 1 else None for number in numbers]
    return [
        SiteValue(before.names.labels[level], codes[level], sites[new])
        for level, new in zip(levels, after.codes[first_rows], strict=True)
        if level >= 0
    ]


def on_site_scales(
    values: Array, scale: Mapping[str, OutcomeScale], table: Table, codes: Table, column: str, known: list[SiteValue]
) -> Array:
    """Return each row's outcomes as its own site's z-scores, or NaN where the study has none for that site.

    A row's site is found by its name in the ``column`` of ``table``, or else by the number that it has in ``codes``.
    """
    if table.columns.get(column) is None:
        raise InputError(
            f"Each site has its own z-scores, but {table.name} has no column {quote(column)}. "
            "Add one that names each row's site."
        )
    by_outcome = [own.sites or {} for own in scale.values()]
    places = {site: place for place, site in enumerate(by_outcome[0])}
    by_name = {name_key(site): place for site, place in places.items()}
    if holds_numbers(table.stored(column).cells):  # As numbers, the sites 1.1 and 1.10 cannot be told apart.
        for value in known:
            if value.code is None and math.isfinite(float_or_nan(value.text)):
                by_name.pop(name_key(value.text), None)
    by_code = {
        as_label(each.code): places[each.site] for each in known if each.code is not None and each.site in places
    }
    labels = _site_labels(table, column)
    place = _look_up(labels, by_name)
    place = np.where(place < 0, _look_up(_site_labels(codes, column), by_code), place)
    if (lost := (place < 0) & ~np.isnan(values).all(axis=1)).any():
        names = np.array([*labels.names.labels, ""])[np.unique(labels.codes[lost])]
        text = (
            f"{lost.sum():,} rows were not scored, as the study has no z-scores for their {quote(column)}: "
            f"{listing(names, 6)}. Make such a site's z-scores from its own rows, as the study did, and apply the "
            "weights and signs to those."
        )
        warnings.warn(text, SlopeoptWarning, stacklevel=3)
    means = np.array([[own[site].mean for own in by_outcome] for site in places])
    sds = np.array([[own[site].sd for own in by_outcome] for site in places])
    return np.where(place[:, None] < 0, np.nan, (values - means[place]) / sds[place])


def _look_up(labels: Labels, places: Mapping[str, int]) -> Array:
    """Return the place of each row's label, or -1 where it has none."""
    return np.array([*(places.get(name_key(name), -1) for name in labels.names.labels), -1])[labels.codes]
