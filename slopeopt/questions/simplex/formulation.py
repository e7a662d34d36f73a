"""What a design on one simplex minimises and must obey, for the data as given or for any resample."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError
from slopeopt.estimands.identity import NumberOrTerms, SlopeEstimate
from slopeopt.estimands.named import as_estimand
from slopeopt.expected_error.model import ErrorModel, ExpectedError
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.objectives import Objective, SolveOptions
from slopeopt.optimize.region import Region, WholeOptions, WholePeople
from slopeopt.questions.settings import SimplexSettings
from slopeopt.questions.simplex.problem import SimplexProblem
from slopeopt.questions.simplex.space import DesignSpace
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.uncertainty.protocols import Design

S = TypeVar("S", bound=SimplexSettings)


class SimplexFormulation(Design[Array], Generic[S]):
    """A design's baseline, objective and SLOPE, as functions of a `Fit`. A subclass sets ``space``."""

    space: DesignSpace

    def __init__(self, settings: S) -> None:
        self.settings, self.estimand, self.tilt = settings, as_estimand(settings.estimand), settings.tilt
        self.time_limit, self.judged_by_slope = settings.time_limit, settings.objective != "error"
        self.estimand_is_mean = settings.estimand_is_mean
        self.slope_is_variance = self.estimand_is_mean and self.tilt is None
        self.coarse = self.estimand.polynomial and self.tilt is None  # Whether a coarse `Population` is exact.

    @abstractmethod
    def default_baseline(self, fit: Fit) -> Array:
        """Return the baseline's weights where the user gives none."""

    @abstractmethod
    def objective(self, fit: Fit) -> Objective: ...

    @abstractmethod
    def slope_estimate(self, w: Array, fit: Fit) -> SlopeEstimate:
        """Return the estimate and its SLOPE at some weights."""

    def implied_constraints(self, problem: "DesignAtFit", sweeping: bool) -> list[Constraint]:
        """Return the constraints that come from settings and defaults. With ``sweeping``, the frontier's will join."""
        return []

    def lattice(self, fit: Fit) -> WholePeople | WholeOptions | None:
        """Return the rule that makes the weights discrete, if any."""
        return None

    def is_rough(self, fit: Fit) -> bool:
        """Return whether the SLOPE moves in small jumps, as an empirical quantile's does."""
        return self.estimand.needs_density and fit.settings.errors != "normal"

    def learn_violations(self) -> list[Violation | None]:
        """Return a violation for each of `error_models`, from the data as given. Resamples keep them."""
        return []

    @cached_property
    def violations(self) -> list[Violation | None]:
        return self.learn_violations()

    def error_models(self, fit: Fit) -> list[ErrorModel]:
        """Return the mean's expected error for each source-target pair. A design may have none."""
        return []

    def error_objective(self, models: Sequence[ErrorModel]) -> Objective:
        return models[0].required_total()

    def estimates_by_model(self, w: Array, fit: Fit) -> list[float]:
        return [float(self.slope_estimate(w, fit).estimate)]

    def reported_pair(self, w: Array, fit: Fit) -> int:
        """Return the position of the source-target pair whose SLOPE and estimate are reported: the most sensitive."""
        return 0

    def estimate_in_pair(self, pair: int, w: Array, fit: Fit) -> SlopeEstimate:
        """Return the estimate and its SLOPE in the source-target pair at one position. Most designs have one pair."""
        return self.slope_estimate(w, fit)

    def problem(self, fit: Fit) -> "DesignAtFit":
        return DesignAtFit(self, fit)

    @property
    def discrete(self) -> bool:
        return not self.problem(self.fit).region.continuous

    def choose(self, fit: Fit, solve_options: SolveOptions) -> Array:
        return self.problem(fit).solve(solve_options).weights

    def baseline(self, fit: Fit) -> Array:
        return self.problem(fit).baseline

    def score(self, choice: Array, fit: Fit) -> float:
        return float(self.slope_estimate(choice, fit).magnitude(self.settings.magnitude))

    def sources_used(self, choice: Array) -> list[int]:
        return self.sources

    def footprint(self, choice: Array) -> Footprint:
        """Return the rows on which a choice rests. By default there are none, so none is checked."""
        return Footprint(self.fit.scale.index(np.zeros(len(self.fit.sample.outcomes))), {})

    def checked_footprints(self, choice: Array) -> list[Footprint]:
        return [self.footprint(choice), self.footprint(self.default_baseline(self.fit))]


class DesignAtFit(SimplexProblem):
    """A design's problem for the data as given, or for one resample."""

    __match_args__ = ("design", "fit")

    def __init__(self, design: SimplexFormulation[S], fit: Fit) -> None:
        super().__init__(design.space)
        self.design, self.fit = design, fit

    def default_baseline(self) -> Array:
        return self.design.default_baseline(self.fit)

    def build_objective(self) -> Objective:
        if self.design.settings.objective == "error":
            return self.design.error_objective(self.required_error_models())
        return self.design.objective(self.fit)

    @cached_property
    def error_models(self) -> list[ErrorModel]:
        return self.design.error_models(self.fit) if self.design.estimand_is_mean else []

    def required_error_models(self) -> list[ErrorModel]:
        if not self.error_models:
            raise InputError("The expected error is defined for the mean. Remove `estimand`, or do without the error.")
        return self.error_models

    def _errors_by_pair(self, w: Array) -> list[ExpectedError]:
        pairs = zip(self.error_models, self.design.estimates_by_model(w, self.fit), strict=True)
        return [model.at(w, estimate, self.design.settings.level) for model, estimate in pairs]

    def worst_pair(self, w: Array) -> int:
        """Return the position of the source-target pair whose expected error is largest."""
        return _largest(self._errors_by_pair(w))

    def error(self, w: Array) -> ExpectedError | None:
        """Return the largest expected error over the pairs, with the interval of the reported estimate's own pair."""
        if not self.error_models:
            return None
        errors = self._errors_by_pair(w)
        largest, own = errors[_largest(errors)], errors[self.design.reported_pair(w, self.fit)]
        return largest if largest.total is None else replace(largest, interval=own.interval)

    def slope(self, w: Array) -> float:
        return self.design.score(w, self.fit)

    def estimate(self, w: Array) -> NumberOrTerms:
        found = self.design.slope_estimate(w, self.fit)
        return found.named(found.estimate)

    def narrowed(self, region: Region, sweeping: bool) -> Region:
        implied, lattice = self.design.implied_constraints(self, sweeping), self.design.lattice(self.fit)
        return replace(region.with_constraints(*implied), lattice=lattice) if implied or lattice else region

    def check(self, time_limit: float) -> str:
        if self.design.settings.objective == "error":
            self.build_objective()  # This refuses a violation that cannot be fitted.
        return super().check(time_limit)


def _largest(errors: Sequence[ExpectedError]) -> int:
    """Return the position of the largest error. One whose total is unknown counts as larger than any that is known."""
    return max(range(len(errors)), key=lambda i: (errors[i].total is None, errors[i].largest_known))
