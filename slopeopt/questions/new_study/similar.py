"""The attributes by which the listed sites differ: their scaling, their balance in a plan, and a map of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, listing, lookalikes, quote
from slopeopt.errors import InputError
from slopeopt.expected_error.similarity import SiteAttribute, standardised_differences
from slopeopt.questions.new_study.answer import AttributeBalance, SiteMap
from slopeopt.questions.new_study.site_list import SiteList

_MOST_OTHERS_ON_MAP = 5_000
_MOST_LOOKALIKES = 6
_NAMED_SHARE = 0.25  # An attribute with this share of a principal component is named on its axis.
_FLAT = 1e-9  # Relative to the first principal component's variance. A second with less does not vary.
_MAP_DIGITS = 4  # Kept of each point, relative to the axis's range.


@dataclass(frozen=True, eq=False)
class ListedAttribute:
    """One column of the list. ``values`` are its numbers or, for text, positions among its ``levels``."""

    name: str
    values: Array
    levels: tuple[str, ...] | None

    @property
    def width(self) -> int:
        return 1 if self.levels is None else len(self.levels)

    def about_its_mean(self) -> SiteAttribute:
        """Return the numbers or the indicators, with the list's mean in the place of a target."""
        columns = self.values[:, None] if self.levels is None else np.eye(self.width)[self.values]
        return SiteAttribute(self.name, np.vstack([columns, columns.mean(axis=0)]), self.levels is not None)

    def can_match(self, target: Array, usable: Array) -> bool:
        """Return whether the sites in the mask ``usable`` span the target's mean, or have all its levels."""
        within, in_target = self.values[usable], self.values[target > 0]
        if self.levels is not None:
            return bool(np.isin(in_target, within).all())
        mean = np.clip(target @ self.values, in_target.min(), in_target.max())  # Rounding may carry it outside.
        return bool(within.min() <= mean <= within.max())

    def balance(self, target: Array, weights: Array) -> list[AttributeBalance]:
        columns = self.about_its_mean().values[:-1]
        moments = zip(self.levels or [None], target @ columns, weights @ columns, columns.std(axis=0), strict=True)
        return [
            AttributeBalance(attribute=self.name, level=level, target=in_target, sample=in_sample, sd=sd)
            for level, in_target, in_sample, sd in moments
        ]


@dataclass(frozen=True, eq=False)
class SimilarAttributes:
    """The columns that `similar` names, over all the ``sites``."""

    sites: Names
    attributes: list[ListedAttribute]

    @classmethod
    def read(cls, names: Sequence[str], listed: SiteList) -> "SimilarAttributes":
        columns = [listed.column(name, "similar") for name in names]
        Names("column", columns).find_all(columns, "`similar`")  # This refuses a repeat.
        attributes = [_read_attribute(listed, column) for column in columns]
        if attributes:
            widest = max(attributes, key=lambda attribute: attribute.width)
            remedy = f"Remove {quote(widest.name)}, which has {widest.width:,}, or merge its values."
            check_limit("numbers and levels", sum(attribute.width for attribute in attributes), remedy, "similar")
        for attribute in attributes:
            if not attribute.about_its_mean().spread:
                raise InputError(f"{quote(attribute.name)} is the same at every site. Remove it from `similar`.")
        return cls(listed.sites, attributes)

    @cached_property
    def z(self) -> Array:
        """The attributes, centred and scaled over the whole list, with a row for each site."""
        scaled = standardised_differences([attribute.about_its_mean() for attribute in self.attributes])
        return np.zeros((len(self.sites), 0)) if scaled is None else scaled

    def balance(self, target: Array, weights: Array) -> list[AttributeBalance]:
        return [row for attribute in self.attributes for row in attribute.balance(target, weights)]

    def site_map(self, in_study: Array) -> SiteMap | None:
        """Return the sites as points, with those in the mask ``in_study`` by name."""
        if not self.attributes:
            return None
        (x_label, y_label), points = self._axes()
        others = np.flatnonzero(~in_study)
        if len(others) > _MOST_OTHERS_ON_MAP:
            others = np.sort(np.random.default_rng(0).choice(others, _MOST_OTHERS_ON_MAP, replace=False))
        decimals = _MAP_DIGITS - int(np.log10(np.ptp(points[:, : 1 + bool(y_label)], axis=0).min()))
        study = {self.sites.labels[site]: points[site].tolist() for site in np.flatnonzero(in_study)}
        return SiteMap(x_label=x_label, y_label=y_label, study=study, others=points[others].round(decimals).tolist())

    def _axes(self) -> tuple[list[str], Array]:
        """Return two labels and two columns: one or two numbers as they are, or else z's principal components."""
        first, last = self.attributes[0], self.attributes[-1]
        if len(self.attributes) > 2 or first.levels or last.levels:
            return self._principal_components()
        return [first.name, "" if last is first else last.name], np.column_stack([first.values, last.values])

    def _principal_components(self) -> tuple[list[str], Array]:
        variances, directions = np.linalg.eigh(self.z.T @ self.z)
        loadings = directions[:, [-1, -2]]
        loadings *= np.sign(loadings[np.abs(loadings).round(9).argmax(axis=0), [0, 1]])
        owners = np.repeat(np.arange(len(self.attributes)), [attribute.width for attribute in self.attributes])
        labels = []
        for number, loading in enumerate(loadings.T, start=1):
            shares = np.bincount(owners, loading**2).round(9)
            main = [self.attributes[at].name for at in np.argsort(-shares, kind="stable") if shares[at] >= _NAMED_SHARE]
            labels.append(f"Principal component {number}" + f" (mostly {', '.join(main)})" * bool(main))
        return labels if variances[-2] > _FLAT * variances[-1] else [labels[0], ""], self.z @ loadings


def _read_attribute(listed: SiteList, column: str) -> ListedAttribute:
    table = listed.table
    if table.kind(column) == "number":
        values = table.numbers(column)
        listed.refuse_blanks(column, "similar", np.isnan(values))
        return ListedAttribute(column, values, None)
    labels = table.labels(column, na_is_name=table.kind(column) == "text")
    listed.refuse_blanks(column, "similar", labels.codes < 0)
    used, codes = np.unique(labels.codes, return_inverse=True)
    levels = tuple(labels.names.labels[code] for code in used)
    for group in lookalikes(levels)[:_MOST_LOOKALIKES]:
        table.add_note(
            column, f"{listing(group)} look alike, but are taken as different. If they are one, respell them."
        )
    return ListedAttribute(column, codes, levels)
