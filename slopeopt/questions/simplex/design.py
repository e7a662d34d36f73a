"""A question whose answer is weights on one labelled simplex, chosen from a study's data."""

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.base import StudyQuestion
from slopeopt.questions.settings import SimplexSettings
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.questions.simplex.formulation import S, SimplexFormulation
from slopeopt.questions.simplex.reporting import SimplexReport
from slopeopt.study.study import Study
from slopeopt.tables import Table


class SimplexDesign(StudyQuestion[S], SimplexFormulation[S]):
    """A subclass sets ``space``, ``sources`` and ``targets``, and gives its baseline, objective and SLOPE.

    Constraints, prices, frontiers and uncertainty then need no code of the subclass's own.
    """

    settings_type = SimplexSettings

    def __init__(self, study: Study, settings: S) -> None:
        StudyQuestion.__init__(self, study, settings)
        SimplexFormulation.__init__(self, settings)
        settings.check_estimand(self.posing_log)

    def details(self, w: Array, log: WarningLog) -> object:
        """Return a dataclass of the design's own fields, if it has any, and add the design's own warnings."""
        return None

    def evidence(self, w: Array) -> object:
        """Return a dataclass of the numbers behind the design's own figures, if it has any."""
        return None

    @property
    def tables(self) -> list[Table]:
        return [*super().tables, *self.space.tables]

    def check(self) -> str:
        return self.problem(self.fit).check(self.time_limit)

    def answer(self, log: WarningLog) -> SimplexAnswer:
        return SimplexReport(self).answer(self.details, self.evidence, log)
