"""A study fitted to its data, or to one resample of them."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar, cast

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.study.contrast import ArmContrast
from slopeopt.study.data.cells import ARM, CellMoments
from slopeopt.study.data.sample import Sample
from slopeopt.study.data.site_scales import fit_site_scales, in_z_scores
from slopeopt.study.models.law import Law
from slopeopt.study.scale import Scale, Scaler
from slopeopt.study.settings import DataSettings
from slopeopt.study.site_laws import SiteLaws
from slopeopt.study.target_mixes import TargetMixes
from slopeopt.study.targets import Mix, Target

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Fit:
    """The sites' laws, the targets' mixes and the z-scores. Fits may share laws and mixes, but never a memory.

    In a resample, ``counts`` says how many times each row is taken, and ``original`` is the fit to the data as given.
    The z-scores are part of what is reported, so a resample keeps the original's ``scale``.
    """

    sample: Sample
    settings: DataSettings
    cell_moments: CellMoments
    scaler: Scaler
    scale: Scale
    site_laws: SiteLaws
    mixes: TargetMixes
    counts: Array | None = None
    original: "Fit | None" = None
    _memory: dict[object, Any] = field(init=False, default_factory=dict)

    @classmethod
    def of(cls, sample: Sample, settings: DataSettings, scaler: Scaler) -> "Fit":
        """Return the fit to the data as given."""
        moments = sample.cell_moments
        laws, mixes = SiteLaws(sample, settings, moments, settings.shrink), TargetMixes(sample, moments.mass)
        return cls(sample, settings, moments, scaler, scaler.scale(moments), laws, mixes)

    def resampled(
        self, sample: Sample, moments: CellMoments, counts: Array | None, target_counts: Mapping[str, Array]
    ) -> "Fit":
        """Return the fit to one resample. ``target_counts`` are the counts of table targets' rows, by name."""
        laws = replace(self.site_laws, sample=sample, cell_moments=moments, counts=counts, original=self.site_laws)
        mixes = TargetMixes(sample, moments.mass, counts, target_counts, self.mixes)
        return Fit(sample, self.settings, moments, self.scaler, self.scale, laws, mixes, counts, self)

    def blind_to(self, sites: Iterable[int]) -> "Fit":
        """Return a fit in which shrinkage lets none of these sites' outcomes into the other sites' laws."""
        laws = self.site_laws
        return replace(self, site_laws=replace(laws, unread=laws.unread.union(sites))) if laws.shrink else self

    def leaving_out(self, site: int) -> "Fit":
        """Return the fit for a backtest round: a site's outcomes reach neither the others' laws nor the z-scores."""
        scaler = self.scaler.without(self.sample.cells.of(site))
        return replace(self.blind_to([site]), scaler=scaler, scale=scaler.scale(self.cell_moments))

    @property
    def unshrunk(self) -> "Fit":
        if not self.shrink:
            return self
        return self.remember("unshrunk", lambda: replace(self, site_laws=replace(self.site_laws, shrink=False)))

    def on_own_scale(self) -> "Fit":
        """Return a resample's fit with the z-scores that its own rows make, where they can, for choosing an index.

        On the reported scale, a resample that lacks an outcome's one large value would take that outcome for constant.
        """
        has_own = self.original is None or self.scale is not self.original.scale
        return self if has_own else self.remember("own scale", self._rescaled)

    def for_choosing_index(self) -> "Fit":
        """Return `on_own_scale`, or for z-scores by site, the resample with each site's made again from its rows.

        That changes the units of the laws, so the result can choose weights but cannot score them.
        """
        if self.original is None or self.sample.site_scales is None:
            return self.on_own_scale()
        return self.remember("own site scales", self._rescaled_by_site)

    def _rescaled_by_site(self) -> "Fit":
        scales, site = fit_site_scales(self.sample, self.cell_moments), self.sample.cells.site
        sample, moments = (
            in_z_scores(self.sample, scales),
            self.cell_moments.in_units(scales.mean[site], scales.sd[site]),
        )
        laws = replace(self.site_laws, sample=sample, cell_moments=moments)
        return replace(self, sample=sample, cell_moments=moments, site_laws=laws)

    def _rescaled(self) -> "Fit":
        with suppress(InputError):
            if (scale := self.scaler.scale(self.cell_moments)) is not self.scale:
                return replace(self, scale=scale)
        return self

    def remember(self, key: object, make: Callable[[], T]) -> T:
        """Return ``make()``, computed once for this fit and this key."""
        if key not in self._memory:
            self._memory[key] = make()
        return cast(T, self._memory[key])

    def forget(self) -> None:
        """Free the laws and the memory at once. They refer to each other, so they would await the garbage collector."""
        self.site_laws.forget()
        while self._memory:
            if isinstance(kept := self._memory.popitem()[1], Fit):
                kept.forget()

    @property
    def shrink(self) -> bool:
        return self.site_laws.shrink

    @property
    def from_effects(self) -> bool:
        """Whether the data are a table of effects, which has no arms' own levels and no rows of people."""
        return self.settings.effects is not None

    @property
    def is_ratio(self) -> bool:
        """Whether estimates are the logs of ratios."""
        return self.settings.measure != "difference"

    @property
    def has_slopes(self) -> bool:
        """Whether the sites' SLOPEs are known. A table of effects gives them only for a difference with its n."""
        return not self.from_effects or (self.sample.counts_people and not self.is_ratio)

    @property
    def averages_effects(self) -> bool:
        """Whether sites' estimates are combined as in a meta-analysis, each with its own sampling variance."""
        return self.from_effects or self.is_ratio

    @property
    def contrast(self) -> ArmContrast:
        """How the transported arms make one estimate."""
        return self.site_laws.contrast

    @property
    def roles(self) -> tuple[int, ...]:
        """The arms that are transported."""
        return self.site_laws.contrast.roles

    def law(self, site: int, role: int = ARM) -> Law:
        return self.site_laws.law(site, role)

    def laws(self, site: int) -> list[Law]:
        """Return a site's law in each transported arm."""
        return self.site_laws.laws(site)

    def mix(self, target: Target) -> Mix:
        """Return a target's shares, before any trimming."""
        return self.mixes.of(target)

    def rows(self, site: int) -> float:
        """Return the number of a site's analysed rows."""
        return sum(float(self.cell_moments.rows[self.sample.cells.of(site, role)].sum()) for role in self.roles)

    def is_source(self, site: int) -> bool:
        """Return whether a site has two or more analysed rows in each transported arm."""
        return all(self.cell_moments.rows[self.sample.cells.of(site, role)].sum() >= 2 for role in self.roles)

    def require_source(self, site: int) -> None:
        if not self.is_source(site):
            arms = " and ".join(quote(self.sample.arms[role]) for role in self.roles)
            where = f" in the arm {arms}" if self.sample.arms[ARM] is not None else ""
            raise InputError(
                f"The site {quote(self.sample.sites.labels[site])} has no usable rows as a source: it needs two or "
                f"more{where} with every covariate and outcome. Use it only as a target, or choose another source."
            )


def once_per_fit(method: Callable[[Any, Fit], T]) -> Callable[[Any, Fit], T]:
    """Decorate a design's method of one fit, so that the fit remembers its result."""

    @wraps(method)
    def remembered(design: object, fit: Fit) -> T:
        return fit.remember((design, method.__name__), lambda: method(design, fit))

    return remembered
