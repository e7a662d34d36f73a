"""Which covariate mix should the target recruit?"""

from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError, OverlapError
from slopeopt.estimands.identity import SlopeEstimate, estimate_from_populations
from slopeopt.estimands.quantiles import Quantile
from slopeopt.estimands.ties import check_ties
from slopeopt.optimize.constraints.atoms import KLDivergence, SquaredRatio, TotalVariation
from slopeopt.optimize.constraints.attributes import Attribute
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import EffectiveShare, LinearQuantity
from slopeopt.optimize.constraints.registry import Scope
from slopeopt.optimize.objectives import BlackBoxObjective, Linear, Objective
from slopeopt.optimize.region import Region, WholePeople
from slopeopt.questions.recruitment.quantile import QuantileSlope
from slopeopt.questions.simplex.attributes import (
    by_name,
    covariate_attributes,
    named_numbers,
    named_weights,
    table_attributes,
)
from slopeopt.questions.simplex.design import SimplexDesign, Terms
from slopeopt.study.fit import Fit
from slopeopt.study.models.population import Population
from slopeopt.study.overlap import check_overlap, covered_points, warn_of_model_fit, warn_of_small_cells
from slopeopt.study.scale import Scale
from slopeopt.study.study import Study, choose_source
from slopeopt.study.targets import Mix, read_target, site_target


class RecruitmentDesign(SimplexDesign):
    """The options are the source's strata, or with continuous covariates the reference frame's rows."""

    def __init__(
        self,
        study: Study,
        terms: Terms,
        source: Any,
        reference: Any,
        index: Any = None,
        n: int | None = None,
        available: Any = None,
    ) -> None:
        super().__init__(study, terms)
        fit, self.n = self.fit, n
        self.sources = choose_source(fit, source, self.log)
        (self.source,) = self.sources
        self.index = named_weights(index, fit.sample.outcomes, "index")
        if reference is None:
            self.reference = site_target(fit.sample, self.source)
        else:
            self.reference = read_target(reference, fit.sample, fit.settings, self.log, "reference")
        self._mix = check_overlap(fit, self.sources, self.reference, self.log)
        self.trimmed = self._mix.trimmed
        warn_of_model_fit(fit, self.source, self.log)
        self.tables += [] if self.reference.table is None else [self.reference.table]
        self.by_strata = fit.sample.stratified
        if self.by_strata:
            self._set_strata()
        else:
            self._set_rows()
        if available is not None and n is None:
            raise InputError("`available` counts people, so it needs `n`, the number to recruit.")
        self._available = None if available is None else named_numbers(available, self.options, "available", np.inf)
        if self._available is not None and (self._available[np.isfinite(self._available)] % 1).any():
            raise InputError("`available` must give whole numbers of people.")

    def _set_strata(self) -> None:
        fit, strata = self.fit, self.fit.sample.strata
        self.targets = [self.reference]
        usable = covered_points(fit, self.sources, strata)
        self._kept = np.flatnonzero(usable)
        self.points = strata.take(self._kept)
        if not usable.all():
            self.log.add(
                f"{listing(np.array(strata.labels)[~usable])} cannot be recruited: the source "
                f"{quote(self.site_name(self.source))} has fewer than two analysed rows there.",
                "strata left out",
            )
        options = Names("stratum", self.points.labels, self.points.aliases())
        self.set_options(options, covariate_attributes(self.points), Names("stratum", strata.labels))

    def _set_rows(self) -> None:
        """The frame lists the people who can be recruited, so resampling leaves it as it is."""
        fit, reference = self.fit, self.reference
        table, position = reference.table, reference.position
        if reference.site is not None:
            assert fit.sample.rows is not None
            table, position = (
                fit.sample.table,
                fit.sample.rows.position[fit.sample.rows.span(fit.sample.cells.of(reference.site))],
            )
        self._kept = np.flatnonzero(self._mix.shares > 0)
        columns: dict[str, Attribute] = {}
        if table is not None and position is not None:
            self._kept = self._kept[np.argsort(position[self._kept])]
            rows = position[self._kept]
            columns = table_attributes(table, table.columns.labels, rows)
        self.points = self._mix.points.take(self._kept)
        names = self.points.labels if table is None else [str(row + 1) for row in rows]
        self.set_options(Names("row", names), columns | covariate_attributes(self.points))
        if fit.settings.estimator != "regression":
            self.log.add("Recruitment needs the variance at each row, so it uses the regression estimator.")

    def default_baseline(self, fit: Fit) -> Array:
        if not self.by_strata:
            return self._mix.shares[self._kept]
        mix = check_overlap(fit, self.sources, self.reference)
        assert mix.points.stratum is not None
        held = mix.shares > 0
        return np.bincount(mix.points.stratum[held], mix.shares[held], fit.sample.strata.size)[self._kept]

    def lattice(self, fit: Fit) -> WholePeople | None:
        listed = self.reference.site is not None or self.reference.table is not None
        one_each = listed and not self.by_strata and self._available is None
        return None if self.n is None else WholePeople(self.n, 1 if one_each else self.n)

    def implied(self, scope: Scope, sweeping: bool) -> list[Constraint]:
        if self._available is None or self.n is None:
            return []
        constraints = []
        for i in np.flatnonzero(self._available < self.n):
            people = ((float(self.n), LinearQuantity(1.0 * (np.arange(len(self.options)) == i))),)
            text = f"available: {self.options.labels[i]} <= {self._available[i]:.0f} people"
            constraints.append(Constraint(text, people, "<=", float(self._available[i]), people, implied=True))
        return constraints

    def source_shares(self, fit: Fit) -> list[Array]:
        mix = Mix(self.points, self.default_baseline(fit))
        return [law.source_shares(mix) for law in fit.laws(self.source)]

    def overlap(self, fit: Fit) -> EffectiveShare:
        return EffectiveShare(tuple(SquaredRatio(shares) for shares in self.source_shares(fit)))

    def require(self, fit: Fit, needed: Array | slice = slice(None)) -> None:
        if fit is not self.fit and not covered_points(fit, self.sources, self.points)[needed].all():
            raise OverlapError("a stratum was emptied")

    def _profile(self, fit: Fit, scale: Scale) -> tuple[Array, Array]:
        """The index's mean and variance, arms by options."""
        index, laws = scale.index(self.index), fit.laws(self.source)
        means = np.array([index.level(law.means(self.points)) for law in laws])
        return means, np.array([law.variances(index, self.points) for law in laws])

    def _populations(self, shares: Array, fit: Fit, scale: Scale) -> list[Population]:
        index, mix = scale.index(self.index), Mix(self.points, shares)
        return [law.population(index, mix, self.estimand.polynomial) for law in fit.laws(self.source)]

    def slope_estimate(self, w: Array, fit: Fit, scale: Scale) -> SlopeEstimate:
        self.require(fit, w > 0)
        if not self.for_mean:
            return estimate_from_populations(self.estimand, self._populations(w, fit, scale))
        means, variances = self._profile(fit, scale)
        return SlopeEstimate(list(means @ w), list(variances @ w))

    def score(self, choice: Array, fit: Fit, scale: Scale) -> float:
        return float(self.slope_estimate(choice, fit, scale).magnitude(self.terms.magnitude))

    def objective(self, fit: Fit) -> Objective:
        self.require(fit)
        means, variances = self._profile(fit, fit.scale)
        if self.for_mean:
            return Linear(variances.sum(axis=0))
        populations = self._populations(np.full(self.points.size, 1 / self.points.size), fit, fit.scale)

        def size(w: Array) -> float:
            mixed = [population.with_shares(w) for population in populations]
            return float(estimate_from_populations(self.estimand, mixed).magnitude(self.terms.magnitude))

        apart = (means[0] - self.default_baseline(fit) @ means[0]) ** 2
        hints = [sign * costs for costs in (variances.sum(axis=0), means[0], apart) for sign in (1, -1)]
        typical = size(self.default_baseline(fit))
        if isinstance(self.estimand, Quantile) and len(populations) == 1:
            return QuantileSlope(size, hints, typical, populations[0], self.estimand.level)
        return BlackBoxObjective(size, hints, self.estimand.needs_density and not populations[0].normal, typical)

    def details(self, w: Array, region: Region) -> dict[str, Any]:
        fit, reference = self.fit, self.default_baseline(self.fit)
        warn_of_small_cells(fit, {self.source: w}, self.points, self.log)
        for population in self._populations(w, fit, fit.scale) if self.estimand.needs_density else ():
            check_ties(self.estimand, population, self.log)
        record: dict[str, Any] = {
            "source": self.site_name(self.source),
            "reference": self.reference.name,
            "trimmed": self.trimmed,
            "kl": max(float(KLDivergence(reference).value(w)), 0.0),
            "tv": float(TotalVariation(reference).value(w)),
            "ess": self.effective_share(w, self.log),
            "index": by_name(fit.sample.outcomes, self.index),
            "scale": self.scale_record(),
        }
        self.evidence["qq"] = self.qq_evidence(fit.scale.index(self.index), self.sources)
        if self.by_strata:
            shares = {"source": self.source_shares(fit)[0], "reference": reference}
            self.evidence["shares"] = {name: by_name(self.options, values) for name, values in shares.items()}
        else:
            self.evidence["variance"] = _by_variance(self._profile(fit, fit.scale)[1].sum(axis=0), reference, w)
        self.warn_of_distance(record["tv"], w, self.log)
        if self.n is not None:
            record["counts"] = dict(zip(self.options.labels, np.round(w * self.n).astype(int).tolist(), strict=True))
        return record

    def effective_share(self, w: Array, log: WarningLog) -> float | None:
        try:
            return float(self.overlap(self.fit).value(w))
        except OverlapError as error:
            log.add(f"The overlap with the source cannot be measured. {error}")
            return None

    def warn_of_distance(self, moved: float, w: Array, log: WarningLog) -> None:
        if self.n is not None and not self.by_strata:
            log.add(
                "Each option is one row, so kl(), tv() and ess() measure how few rows are taken, not how far the "
                "covariates move. Use mean() and share() to keep the mix near the reference."
            )
        elif moved > 0.5 or (len(w) > 1 and w.max() == 1):
            log.add(
                f"This mix moves {moved:.0%} of the reference population, so the study would speak for a "
                "different one. Limit the move with kl(), tv() or min()."
            )


def _by_variance(variances: Array, reference: Array, w: Array) -> dict[str, Any]:
    """The reference's and the design's shares in ten bands of the conditional SD."""
    edges = np.unique(np.quantile(np.sqrt(variances), np.linspace(0, 1, 11)))
    band = np.searchsorted(edges[1:-1], np.sqrt(variances))
    count = max(len(edges) - 1, 1)
    return {
        "edges": edges,
        "reference": np.bincount(band, reference, count),
        "design": np.bincount(band, w, count),
    }
