"""What every way of combining source sites shares: the baseline, the implied constraints and the error's parts."""

from abc import abstractmethod
from typing import Self

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.estimands.identity import SlopeEstimate, estimate_slope
from slopeopt.expected_error.cells import SiteCells
from slopeopt.expected_error.learning import learn_violation
from slopeopt.expected_error.mixture import SiteMixture
from slopeopt.expected_error.similarity import standardised_differences
from slopeopt.expected_error.violation import GivenViolation, Violation
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity, SelectionQuantity
from slopeopt.optimize.region import WholeOptions
from slopeopt.questions.settings import SourcesSettings
from slopeopt.questions.simplex.formulation import DesignAtFit, SimplexFormulation
from slopeopt.questions.sources.answer import SourcesDetails
from slopeopt.questions.sources.candidates import Candidates
from slopeopt.study.fit import Fit, once_per_fit
from slopeopt.study.overlap import check_overlap, warn_of_small_cells
from slopeopt.study.targets import Mix


class SourcesDesign(SimplexFormulation[SourcesSettings]):
    """Weights on some `Candidates`. A subclass says how the sites are combined."""

    name = "sources"

    def __init__(self, candidates: Candidates, settings: SourcesSettings) -> None:
        super().__init__(settings)
        self.candidates, self.fit, self.sources = candidates, candidates.fit, candidates.sites
        self.space, self.index = candidates.space, candidates.index
        self.target, self.targets = candidates.target, [candidates.target]

    def posed_on(self, candidates: Candidates) -> Self:
        """Return a design with the same settings, for other candidates."""
        return type(self)(candidates, self.settings)

    @abstractmethod
    def require_overlap(self, log: WarningLog) -> None:
        """Raise OverlapError unless the candidates, combined in this way, cover the target."""

    @abstractmethod
    def estimates_of_mean(self, weights: Array) -> Array:
        """Return the estimate of each of a stack of designs with no planned site, or NaN where one lacks overlap."""

    @abstractmethod
    def details(self, w: Array, log: WarningLog) -> SourcesDetails: ...

    @once_per_fit
    def sizes(self, fit: Fit) -> Array:
        """Return each option's analysed rows."""
        return np.append([fit.rows(site) for site in self.sources], len(fit.roles) * self.candidates.planned)

    @once_per_fit
    def _precisions(self, fit: Fit) -> Array:
        """Return each option's 1 / se^2, for a table of effects."""
        cells, planned = self.cells(fit), self.candidates.planned
        variances = cells.transported([self.covered_mix(fit)] * len(self.sources))[1]
        return np.append(1 / variances, planned / cells.pooled_variances.sum())

    @once_per_fit
    def covered_mix(self, fit: Fit) -> Mix:
        """Return the target's mix, less any part that no candidate covers and that may be trimmed."""
        return check_overlap(fit, self.sources, self.target)

    @once_per_fit
    def cells(self, fit: Fit) -> SiteCells:
        return SiteCells.read(fit, self.sources, fit.scale.index(self.index), fit.mix(self.target).points)

    def learn_violations(self) -> list[Violation | None]:
        fit, differences = self.fit, standardised_differences(self.candidates.similar)
        attributes = None if differences is None else differences[: len(self.sources)]
        given = self.settings.violation or GivenViolation()
        return [learn_violation(self.cells(fit), self.covered_mix(fit), given, attributes)]

    def mixture(self, fit: Fit) -> SiteMixture:
        planned, differences = self.candidates.planned, standardised_differences(self.candidates.similar)
        if differences is not None and self.candidates.new_site == "unnamed":
            # Unknown attributes add beta^2 S to violation^2. As the weights sum to 1, so does a column of ones.
            differences = np.column_stack([differences, np.ones(len(differences))])
        return SiteMixture(self.cells(fit), self.covered_mix(fit), planned, differences, self.violations[0])

    def default_baseline(self, fit: Fit) -> Array:
        sizes = (self._precisions(fit) if fit.from_effects else self.sizes(fit)).copy()
        sizes[self.candidates.barred + self.candidates.unreachable] = 0.0
        return sizes / sizes.sum()

    def whole_sizes(self, fit: Fit) -> Array:
        """Return what `choose` weights each option by: its rows, or for effects without `n`, its relative precision."""
        if fit.sample.counts_people:
            return np.maximum(self.sizes(fit), 1.0)
        return self._precisions(fit) / self._precisions(fit).min()

    def lattice(self, fit: Fit) -> WholeOptions | None:
        count = self.settings.choose
        return None if count is None else WholeOptions(count, self.whole_sizes(fit))

    def implied_constraints(self, problem: DesignAtFit, sweeping: bool) -> list[Constraint]:
        names, candidates, rules = self.space.options.labels, self.candidates, []
        for options, text, quantity, operator, bound in (
            (candidates.included, "include {}", SelectionQuantity, ">=", 1.0),
            (candidates.excluded, "exclude {}", LinearQuantity, "<=", 0.0),
            (candidates.barred, "{} has no SLOPE, for an atom", LinearQuantity, "<=", 0.0),
        ):
            for i in options:
                terms = ((1.0, quantity(1.0 * (np.arange(len(names)) == i))),)
                rules.append(Constraint(text.format(quote(names[i])), terms, operator, bound, terms, implied=True))
        return rules

    def sources_used(self, choice: Array) -> list[int]:
        return [site for site, weight in zip(self.sources, choice, strict=False) if weight]

    def transport_alone(self, site: int, fit: Fit) -> SlopeEstimate:
        mix, index = check_overlap(fit, [site], self.target), fit.scale.index(self.index)
        return estimate_slope(self.estimand, fit.laws(site), index, mix, self.tilt)

    def warn_of_small_cells(self, w: Array, log: WarningLog) -> None:
        """Warn of weight on small cells, unless the objective is the error, which moderates their variances."""
        if self.settings.objective != "error":
            loads = {site: load.shares for site, load in self.footprint(w).loads.items()}
            warn_of_small_cells(self.fit, loads, self.fit.mix(self.target).points, log)
