"""A design as weights on one labelled simplex, chosen from a study's data."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.identity import NumberOrTerms, SlopeEstimate
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.named import as_estimand
from slopeopt.expected_error.learning import warn_of_sites_left_out
from slopeopt.expected_error.model import ErrorModel, ExpectedError, warn_of_unclustered_cells
from slopeopt.expected_error.violation import Violation
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.objectives import Objective, SolveOptions
from slopeopt.optimize.region import WholeOptions, WholePeople
from slopeopt.questions.answers import Backtest
from slopeopt.questions.base import StudyQuestion
from slopeopt.questions.data_checks import assess_tails, check_data
from slopeopt.questions.outcome import describe_estimate
from slopeopt.questions.simplex.answer import SimplexAnswer, WeightUncertainty
from slopeopt.questions.simplex.frontier import frontier_slopes, with_intervals
from slopeopt.questions.simplex.problem import SimplexProblem
from slopeopt.questions.simplex.settings import SimplexSettings
from slopeopt.questions.simplex.solving import Solved, solve_design
from slopeopt.questions.simplex.space import DesignSpace
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.study import Study
from slopeopt.tables import Table
from slopeopt.uncertainty.design_draws import DesignDraws, resample_design
from slopeopt.uncertainty.settings import Uncertainty

S = TypeVar("S", bound=SimplexSettings)


class SimplexDesign(StudyQuestion[S]):
    """A subclass sets ``space``, ``sources`` and ``targets``, and gives its baseline, objective and SLOPE.

    Each of those takes a `Fit`, which may be a resample's. Constraints, prices, frontiers and
    uncertainty then need no code of the subclass's own.

    ``estimates_mean`` says that the estimand is the mean, which has an expected error under any ``tilt``.
    ``for_mean`` adds that the tilt is the exponential one, so that the SLOPE is a variance.
    """

    settings_type = SimplexSettings
    space: DesignSpace

    def __init__(self, study: Study, settings: S) -> None:
        super().__init__(study, settings)
        self.estimand, self.time_limit = as_estimand(settings.estimand), settings.time_limit
        self.tilt, self.estimates_mean, self.level = settings.tilt, isinstance(self.estimand, Mean), settings.level
        self.for_mean = self.estimates_mean and self.tilt is None
        self.coarse = self.estimand.polynomial and self.tilt is None
        self.judged_by_slope = settings.objective != "error"
        if settings.objective != "slope" and self.tilt is not None:
            raise InputError(
                f"objective = '{settings.objective}' is defined for the exponential tilt. Remove `tilt` or `objective`."
            )
        if settings.objective != "slope" and not self.for_mean:
            raise InputError(
                f"objective = '{settings.objective}' is defined for the mean. Remove `estimand` or `objective`."
            )
        if settings.violation is not None and not self.estimates_mean:
            self.posing_log.note("`violation` is not used: the expected error is defined only for the mean.")

    @abstractmethod
    def default_baseline(self, fit: Fit) -> Array:
        """The baseline where the user gives none."""

    @abstractmethod
    def objective(self, fit: Fit) -> Objective: ...

    @abstractmethod
    def slope_estimate(self, w: Array, fit: Fit) -> SlopeEstimate:
        """The estimate and its SLOPE at some weights."""

    def learn_violations(self) -> list[Violation | None]:
        """One for each of `error_models`, from the data as given. Resamples keep them."""
        return []

    def error_models(self, fit: Fit) -> list[ErrorModel]:
        """The mean's expected error, for each source-target pair. A design may have none."""
        return []

    def error_objective(self, models: Sequence[ErrorModel]) -> Objective:
        return models[0].required_total()

    def estimates_by_model(self, w: Array, fit: Fit) -> list[float]:
        return [float(self.slope_estimate(w, fit).estimate)]

    def backtest(self, log: WarningLog) -> Backtest | None:
        return None

    @property
    def violations(self) -> list[Violation | None]:
        return self.fit.remember((self, Violation), self.learn_violations)

    def implied_constraints(self, problem: "DesignAtFit", sweeping: bool) -> list[Constraint]:
        """Those that come from settings and defaults."""
        return []

    def lattice(self, fit: Fit) -> WholePeople | WholeOptions | None:
        return None

    def details(self, w: Array, log: WarningLog) -> object:
        """A dataclass of the design's own fields, if it has any. This is also where it warns."""
        return None

    def evidence(self, w: Array) -> object:
        """A dataclass of the numbers behind the design's own figures, if it has any."""
        return None

    def statistics(self, w: Array, fit: Fit) -> dict[str, Array]:
        """The design's own numbers in a resample, for `details_with_intervals`."""
        return {}

    def details_with_intervals(self, details: object, resampled: DesignDraws, log: WarningLog) -> object:
        return details

    def warn_of_evidence(self, answer: SimplexAnswer, log: WarningLog) -> None:
        """Add any warning that rests on the whole answer."""

    def is_rough(self, fit: Fit) -> bool:
        """Whether the SLOPE moves in small jumps, as that of an empirical quantile does."""
        return self.estimand.needs_density and fit.settings.errors != "normal"

    @property
    def tables(self) -> list[Table]:
        return [*super().tables, *self.space.tables]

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
        """A design that does not say where its weight lies gets no checks of those rows."""
        return Footprint(self.fit.scale.index(np.zeros(len(self.fit.sample.outcomes))), {})

    def checked_footprints(self, w: Array) -> list[Footprint]:
        """An outlier can drive a design away from its site or its outcome, so the baseline's rows count too."""
        return [self.footprint(w), self.footprint(self.default_baseline(self.fit))]

    def check(self) -> str:
        problem = self.problem(self.fit)
        if self.settings.objective == "error":
            problem.build_objective()  # It refuses a violation that cannot be fitted.
        return problem.check(self.time_limit)

    def answer(self, log: WarningLog) -> SimplexAnswer:
        problem = self.problem(self.fit)
        solved = solve_design(problem, self.settings, log)
        answer = replace(
            solved.answer,
            estimand=self.estimand.name,
            estimate_of=describe_estimate(self.fit, [self.estimand]),
            details=self.details(solved.weights, log),
            evidence=replace(solved.answer.evidence, own=self.evidence(solved.weights)),
        )
        if problem.error_models:
            answer = replace(answer, violation=problem.worst_error(solved.weights)[0].violation)
            warn_of_sites_left_out(self.violations, log)
            warn_of_unclustered_cells(self.fit, self.sources_used(solved.weights), log)
        check_data(self.fit, self.sources, self.checked_footprints(solved.weights), self.estimand.polynomial, log)
        answer = replace(answer, backtest=self.backtest(log))
        self.warn_of_evidence(answer, log)
        uncertainty = self.settings.uncertainty
        return answer if uncertainty is None else self._with_uncertainty(answer, solved, uncertainty, log)

    def _with_uncertainty(
        self, answer: SimplexAnswer, solved: Solved, settings: Uncertainty, log: WarningLog
    ) -> SimplexAnswer:
        w, statistics = solved.weights, partial(self._draw_statistics, solved.frontier_designs)
        assessor = assess_tails(self.fit, self.checked_footprints(w), self.estimand.polynomial, settings.level, log)
        resampled = resample_design(self, w, answer, statistics, ["weights"], assessor, settings, log)
        spread = resampled.weights("weights", self.space.options.labels)
        answer = replace(
            answer,
            uncertainty=resampled.summary,
            weight_uncertainty=WeightUncertainty(spread.se, spread.intervals, spread.chosen)
            if spread
            else WeightUncertainty(),
            frontier=with_intervals(answer.frontier, solved.frontier_designs, resampled, log),
            details=self.details_with_intervals(answer.details, resampled, log),
        )
        resampled.warn_of_failures(log)
        return answer

    def _draw_statistics(
        self, frontier_designs: Sequence[Array | None], w: Array, fit: Fit, solve_options: SolveOptions
    ) -> dict[str, Array]:
        found = {"weights": w, "estimate": np.atleast_1d(self.slope_estimate(w, fit).estimate)}
        if frontier_designs:
            found["frontier"] = frontier_slopes(self.problem(fit), frontier_designs)
        return found | self.statistics(w, fit)


class DesignAtFit(SimplexProblem):
    """A design's problem for the data as given, or for one resample."""

    __match_args__ = ("design", "fit")

    def __init__(self, design: SimplexDesign[S], fit: Fit) -> None:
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
        return self.design.error_models(self.fit) if self.design.estimates_mean else []

    def required_error_models(self) -> list[ErrorModel]:
        if not self.error_models:
            raise InputError("The expected error is defined for the mean. Remove `estimand`, or do without the error.")
        return self.error_models

    def worst_error(self, w: Array) -> tuple[ErrorModel, ExpectedError]:
        """Over the source-target pairs."""
        pairs = zip(self.error_models, self.design.estimates_by_model(w, self.fit), strict=True)
        found = [(model, model.at(w, estimate, self.design.level)) for model, estimate in pairs]
        return max(found, key=lambda each: (each[1].total is None, each[1].largest_known))

    def error(self, w: Array) -> ExpectedError | None:
        return self.worst_error(w)[1] if self.error_models else None

    def slope(self, w: Array) -> float:
        return self.design.score(w, self.fit)

    def estimate(self, w: Array) -> NumberOrTerms:
        found = self.design.slope_estimate(w, self.fit)
        return found.named(found.estimate)

    def implied_constraints(self, sweeping: bool) -> list[Constraint]:
        return self.design.implied_constraints(self, sweeping)

    def lattice(self) -> WholePeople | WholeOptions | None:
        return self.design.lattice(self.fit)
