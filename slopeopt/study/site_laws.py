"""Each site's law of the outcomes given covariates, in raw units."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.study.contrast import ArmContrast, contrast_of
from slopeopt.study.data.cells import CellMoments
from slopeopt.study.data.sample import Sample
from slopeopt.study.models.blocks import BlockLaw
from slopeopt.study.models.law import Law
from slopeopt.study.models.regression import RegressionLaw
from slopeopt.study.models.risks import RiskLaw, has_plain_strata, needs_halves
from slopeopt.study.models.shrink import Prior, fit_prior
from slopeopt.study.models.strata import StrataLaw
from slopeopt.study.settings import DataSettings

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class SiteLaws:
    """The laws of one `Fit`, each fitted when first asked for. They know of no scale, so many fits can share them.

    Shrinkage takes nothing from the outcomes of the sites in ``unread``.
    """

    sample: Sample
    settings: DataSettings
    cell_moments: CellMoments
    shrink: bool
    unread: frozenset[int] = frozenset()
    counts: Array | None = None
    original: "SiteLaws | None" = None
    _kept: dict[object, Any] = field(init=False, default_factory=dict)

    @property
    def contrast(self) -> ArmContrast:
        return contrast_of(self.settings)

    def law(self, site: int, role: int) -> Law:
        if (site, role) not in self._kept:
            self._kept[site, role] = self._fit_law(site, role)
        law: Law = self._kept[site, role]
        return law

    def laws(self, site: int) -> list[Law]:
        """Return a site's law in each transported arm."""
        return [self.law(site, role) for role in self.contrast.roles]

    def derived(self, make: "Callable[[SiteLaws, int], T]", which: int) -> T:
        """Return ``make(self, which)``, computed once for each site or arm ``which``."""
        if (make, which) not in self._kept:
            self._kept[make, which] = make(self, which)
        return cast(T, self._kept[make, which])

    def forget(self) -> None:
        self._kept.clear()

    def _fit_law(self, site: int, role: int) -> Law:
        sample, settings = self.sample, self.settings
        if not self.contrast.is_linear:
            if has_plain_strata(sample, settings):
                return RiskLaw(sample, settings, self.cell_moments, self.counts, site, role)
            self._refuse_halves(site)
        if not sample.stratified:
            given = None if self.original is None else self.original.law(site, role)
            stand_ins = self.cell_moments.stand_ins
            is_stand_in = stand_ins is not None and bool(stand_ins[sample.cells.of(site, role)].any())
            return RegressionLaw(sample, settings, self.counts, site, role, given, is_stand_in)
        law_type = StrataLaw if settings.adjust is None else BlockLaw
        law = law_type(sample, settings, self.cell_moments, self.counts, site, role)
        if self.shrink:
            law.shrink(self.derived(SiteLaws._prior, role))
        return law

    def _refuse_halves(self, site: int) -> None:
        """Refuse a ratio at a site that needs halves, under a model that has no counts to add them to."""
        if needs_halves(self.sample, self.cell_moments, site):
            remedy = "Remove `adjust`" if self.sample.stratified else "Make strata with `bins`"
            raise InputError(
                f"At {quote(self.sample.sites.labels[site])}, an arm has no events, or only events. A ratio then needs "
                f"a half added to each count, which only plain strata allow. {remedy}, or leave the site out."
            )

    def _prior(self, role: int) -> Prior:
        cells = self.sample.cells
        readable = (cells.role == role) & ~np.isin(cells.site, list(self.unread))
        return fit_prior(self.cell_moments, np.flatnonzero(readable))
