"""A study fitted to its data, or to one resample of them."""

import copy
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt.errors import InputError, OverlapError
from slopeopt.study.contrast import ArmContrast, contrast_of
from slopeopt.study.data.cells import ARM, CellMoments
from slopeopt.study.data.covariates import Points
from slopeopt.study.data.sample import Sample
from slopeopt.study.models.blocks import BlockLaw
from slopeopt.study.models.law import Law
from slopeopt.study.models.regression import RegressionLaw
from slopeopt.study.models.shrink import Prior, fit_prior
from slopeopt.study.models.strata import StrataLaw
from slopeopt.study.scale import Scale, Scaler
from slopeopt.study.settings import DataSettings
from slopeopt.study.targets import Mix, Target

T = TypeVar("T")


@dataclass(eq=False)
class Fit:
    """Laws and mixes are computed when first asked for, and kept.

    In a resample, ``counts`` says how many times each row is taken, ``target_counts`` does so for
    table targets by name, and ``original`` is the fit to the data as given. Shrinkage takes nothing
    from the outcomes of the sites in ``unread``.
    """

    sample: Sample
    settings: DataSettings
    scaler: Scaler
    cell_moments: CellMoments
    counts: Array | None = None
    target_counts: Mapping[str, Array] = field(default_factory=dict)
    original: "Fit | None" = None
    shrink: bool = False
    unread: frozenset[int] = frozenset()
    _laws: dict[tuple[int, int], Law] = field(default_factory=dict)
    _from_laws: dict[object, object] = field(default_factory=dict)
    _mixes: dict[int, Mix] = field(default_factory=dict)
    _priors: dict[int, Prior] = field(default_factory=dict)
    _memo: dict[object, object] = field(default_factory=dict)

    def for_question(self) -> "Fit":
        """The same fit, sharing its laws, with a memory that lasts only as long as the question."""
        return replace(self, _memo={})

    def blind_to(self, sites: Iterable[int]) -> "Fit":
        """The same fit, where these sites' outcomes reach the others' laws in no way."""
        other = replace(self, unread=self.unread.union(sites), _memo={})
        return replace(other, _laws={}, _from_laws={}, _priors={}) if self.shrink else other

    def leaving_out(self, site: int) -> "Fit":
        """The fit as if a site had no outcomes, even for the z-scores."""
        return replace(self.blind_to([site]), scaler=self.scaler.without(self.sample.cells.of(site)))

    def remember(self, key: object, make: Callable[[], T]) -> T:
        """What ``make`` gives, kept for as long as the question."""
        if key not in self._memo:
            self._memo[key] = make()
        return cast(T, self._memo[key])

    def remember_with_laws(self, key: object, make: Callable[[], T]) -> T:
        """What ``make`` gives, kept for as long as the laws that it rests on."""
        if key not in self._from_laws:
            self._from_laws[key] = make()
        return cast(T, self._from_laws[key])

    def forget(self) -> None:
        """Free what was computed, without waiting for the garbage collector."""
        self._laws.clear()
        self._from_laws.clear()
        self._memo.clear()

    @property
    def unshrunk(self) -> "Fit":
        if not self.shrink:
            return self
        return self.remember("unshrunk", lambda: replace(self, shrink=False, _laws={}, _from_laws={}, _memo={}))

    @cached_property
    def scale(self) -> Scale:
        """The z-scores are part of what is reported, so a resample keeps those of the data as given."""
        return self.scaler.scale(self.cell_moments) if self.original is None else self.original.scale

    def on_own_scale(self) -> "Fit":
        """A resample with the z-scores that its own rows would make, where they can, for choosing an index.

        On the reported scale, a resample that lacks an outcome's one large value would take that outcome for constant.
        The two fits share their memory, so the question must remember nothing that depends on the scale.
        """
        if self.original is None:
            return self
        other = copy.copy(self)
        with suppress(InputError):
            other.scale = self.scaler.scale(self.cell_moments)
        return other

    @property
    def contrast(self) -> ArmContrast:
        """How the transported arms make one estimate."""
        return contrast_of(self.settings)

    @property
    def roles(self) -> tuple[int, ...]:
        """The arms that are transported."""
        return self.contrast.roles

    def rows(self, site: int) -> float:
        """A site's analysed rows."""
        return sum(float(self.cell_moments.rows[self.sample.cells.of(site, role)].sum()) for role in self.roles)

    def law(self, site: int, role: int = ARM) -> Law:
        if (site, role) not in self._laws:
            self._laws[site, role] = self._fit_law(site, role)
        return self._laws[site, role]

    def laws(self, site: int) -> list[Law]:
        return [self.law(site, role) for role in self.roles]

    def _fit_law(self, site: int, role: int) -> Law:
        sample, settings = self.sample, self.settings
        if not sample.stratified:
            given = None if self.original is None else self.original.law(site, role)
            stand_ins = self.cell_moments.stand_ins
            is_stand_in = stand_ins is not None and bool(stand_ins[sample.cells.of(site, role)].any())
            return RegressionLaw(sample, settings, self.counts, site, role, given, is_stand_in)
        law = (StrataLaw if settings.adjust is None else BlockLaw)(
            sample, settings, self.cell_moments, self.counts, site, role
        )
        if self.shrink:
            if role not in self._priors:
                readable = (sample.cells.role == role) & ~np.isin(sample.cells.site, list(self.unread))
                self._priors[role] = fit_prior(self.cell_moments, np.flatnonzero(readable))
            law.shrink(self._priors[role])
        return law

    def is_source(self, site: int) -> bool:
        cells = self.sample.cells
        return all(self.cell_moments.rows[cells.of(site, role)].sum() >= 2 for role in self.roles)

    def require_source(self, site: int) -> None:
        if not self.is_source(site):
            arms = " and ".join(quote(self.sample.arms[role]) for role in self.roles)
            where = f" in the arm {arms}" if self.sample.arms[ARM] is not None else ""
            raise InputError(
                f"The site {quote(self.sample.sites.labels[site])} has no usable rows as a source: it needs two or "
                f"more{where} with every covariate and outcome. Use it only as a target, or choose another source."
            )

    def mix(self, target: Target) -> Mix:
        """A target's shares, before any trimming."""
        if target.site is None:
            assert target.points is not None and target.point is not None and target.weights is not None
            weights = target.weights * self.target_counts.get(target.name, 1.0)
            return _normalised(target.points, np.bincount(target.point, weights, target.points.size))
        if target.site not in self._mixes:
            self._mixes[target.site] = self._site_mix(target.site)
        return self._mixes[target.site]

    def _site_mix(self, site: int) -> Mix:
        sample, cells = self.sample, self.sample.cells.of(site)
        if sample.stratified:
            mass = np.bincount(sample.cells.stratum[cells], self.cell_moments.mass[cells], sample.strata.size)
            return _normalised(sample.strata, mass)
        assert sample.rows is not None and sample.rows.points is not None
        span = sample.rows.span(cells)
        weights = np.ones(span.stop - span.start) if sample.rows.weights is None else sample.rows.weights[span]
        points = self.original._site_points(site) if self.original else sample.rows.points.take(span)
        return _normalised(points, weights if self.counts is None else weights * self.counts[span])

    def _site_points(self, site: int) -> Points:
        return self.mix(Target("", site)).points


def _normalised(points: Points, mass: Array) -> Mix:
    total = mass.sum()
    if total <= 0:
        raise OverlapError("A target has no rows.")
    return Mix(points, mass / total)
