"""From a design's formulation to its whole answer: the solve, the checks of its rows, and its uncertainty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.data_checks import ChoiceReview
from slopeopt.questions.outcome import describe_estimate
from slopeopt.questions.simplex.answer import SimplexAnswer, WeightUncertainty
from slopeopt.questions.simplex.formulation import SimplexFormulation
from slopeopt.questions.simplex.frontier import frontier_slopes, frontier_with_intervals
from slopeopt.questions.simplex.solving import solve_design
from slopeopt.study.fit import Fit
from slopeopt.uncertainty.design_draws import DesignDraws

D = TypeVar("D", bound=SimplexFormulation[Any])


@dataclass(frozen=True)
class SimplexReport(Generic[D]):
    """The steps of answering a design. A subclass may add checks, and numbers that get intervals."""

    design: D

    def answer(
        self, details: Callable[[Array, WarningLog], object], evidence: Callable[[Array], object], log: WarningLog
    ) -> SimplexAnswer:
        """Return the answer, with the ``details`` and the ``evidence`` of the best weights."""
        design, problem = self.design, self.design.problem(self.design.fit)
        answer, w, frontier = solve_design(problem, design.settings, log)
        answer = replace(
            answer,
            estimand=design.estimand.name,
            estimate_of=describe_estimate(design.fit, [design.estimand]),
            details=details(w, log),
            evidence=replace(answer.evidence, own=evidence(w)),
            violation=problem.error_models[problem.worst_pair(w)].violation_at(w) if problem.error_models else None,
        )
        review = ChoiceReview(design, w, design.checked_footprints(w), design.estimand.polynomial, log)
        review.check_rows(design.violations if problem.error_models else None)
        answer = self.with_own_checks(answer, log)
        statistics = partial(self._with_estimate, design.reported_pair(w, design.fit), frontier)
        with_intervals = partial(self.with_intervals, frontier)
        return review.with_uncertainty(answer, design.settings.uncertainty, statistics, ["weights"], with_intervals)

    def with_own_checks(self, answer: SimplexAnswer, log: WarningLog) -> SimplexAnswer:
        return answer

    def _with_estimate(self, pair: int, frontier: Sequence[Array | None], w: Array, fit: Fit) -> dict[str, Array]:
        """Return a draw's `statistics`, and its estimate in the reported ``pair``, though another be more sensitive."""
        estimate = self.design.estimate_in_pair(pair, w, fit).estimate
        return {"estimate": np.atleast_1d(estimate)} | self.statistics(frontier, w, fit)

    def statistics(self, frontier: Sequence[Array | None], w: Array, fit: Fit) -> dict[str, Array]:
        """Return the numbers of one draw that get intervals. ``frontier`` has each frontier point's weights."""
        found = {"weights": w}
        if frontier:
            found["frontier"] = frontier_slopes(self.design.problem(fit), frontier)
        return found

    def with_intervals(
        self, frontier: Sequence[Array | None], answer: SimplexAnswer, resampled: DesignDraws, log: WarningLog
    ) -> SimplexAnswer:
        spread = resampled.weights("weights", self.design.space.options.labels)
        points = frontier_with_intervals(answer.frontier, frontier, resampled, log)
        return replace(answer, weight_uncertainty=WeightUncertainty(*spread or ()), frontier=points)
