"""An index chosen from a covariance table, with no study behind it."""

from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.optimize.objectives import Objective, Quadratic
from slopeopt.questions.base import Question
from slopeopt.questions.index.answer import IndexEvidence
from slopeopt.questions.index.comparisons import compare_index, triangle
from slopeopt.questions.index.covariance import read_covariance
from slopeopt.questions.index.directions import backwards_components, runs_against, warn_of_directions
from slopeopt.questions.index.pairs import IndexMoments
from slopeopt.questions.settings import IndexSettings
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.questions.simplex.attributes import read_file
from slopeopt.questions.simplex.problem import SimplexProblem
from slopeopt.questions.simplex.solving import solve_design
from slopeopt.questions.simplex.space import DesignSpace, read_space

# A table has no sample size, so a backwards outcome counts against the index only where 100 rows would show it.
_ASSUMED_FREEDOM = 99


class CovarianceProblem(SimplexProblem):
    """Minimise w'Sw for the table S."""

    def __init__(self, space: DesignSpace, covariance: Array) -> None:
        super().__init__(space)
        self._covariance = covariance
        self.moments = IndexMoments([covariance], [np.zeros_like(covariance)], None)

    def default_baseline(self) -> Array:
        return np.full(len(self._covariance), 1 / len(self._covariance))

    def build_objective(self) -> Objective:
        return Quadratic(self._covariance)

    def slope(self, w: Array) -> float:
        return self.objective.value(w)


class CovarianceIndex(Question[IndexSettings]):
    def __init__(self, settings: IndexSettings) -> None:
        super().__init__(settings)
        table = read_file(settings.covariance, "covariance")
        outcomes, covariance = read_covariance(table, self.posing_log)
        self._problem = CovarianceProblem(read_space(settings, outcomes), covariance)
        self.other_tables = [table, *self._problem.space.tables]

    def check(self) -> str:
        return self._problem.check(self.settings.time_limit)

    def answer(self, log: WarningLog) -> SimplexAnswer:
        if self.settings.uncertainty is not None:
            raise InputError("This needs data: give [data] with a `file` or a `summary`, not only a `covariance`.")
        problem = self._problem
        answer, w, _ = solve_design(problem, self.settings, log)
        (covariance,), outcomes = problem.moments.totals, problem.space.options
        details, evidence = compare_index(problem, problem.moments, w, log), IndexEvidence(triangle(problem))
        clearly = runs_against(covariance, _ASSUMED_FREEDOM)
        warn_of_directions(
            clearly if clearly.any() else runs_against(covariance, np.inf), outcomes, log, from_table=True
        )
        backwards = backwards_components(clearly, outcomes, w)
        return replace(answer, details=details, backwards=backwards, evidence=replace(answer.evidence, own=evidence))
