"""What every question is: typed settings in, and a typed answer out."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, Generic, TypeVar

from slopeopt._utils.validation import Settings
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.expected_error.model import DEFAULT_LEVEL
from slopeopt.study.fit import Fit
from slopeopt.study.study import Study, fit_of
from slopeopt.study.targets import Target
from slopeopt.tables import Table
from slopeopt.uncertainty.settings import Uncertainty


class QuestionSettings(Settings):
    """The keys of one question's table."""

    uncertainty: Uncertainty | None = None

    @property
    def level(self) -> float:
        """The coverage of every interval."""
        return DEFAULT_LEVEL if self.uncertainty is None else self.uncertainty.level

    @property
    def needs_study(self) -> bool:
        return True


S = TypeVar("S", bound=QuestionSettings)


class Question(ABC, Generic[S]):
    """A question that has been posed: its names are resolved and its overlap is checked.

    A posed question never changes, so it gives the same answer whatever was asked before.
    ``posing_log`` holds the warnings from posing, and ``other_tables`` the files read besides the study's.
    """

    def __init__(self, settings: S) -> None:
        self.settings = settings
        self.posing_log = WarningLog()
        self.other_tables: list[Table] = []

    @property
    def study_fit(self) -> Fit | None:
        """The fit of the study's data, or None for a question that reads none."""
        return None

    @property
    def tables(self) -> list[Table]:
        """Every table that the answer rests on."""
        return self.other_tables

    @abstractmethod
    def answer(self, log: WarningLog) -> object:
        """Return a dataclass, whose fields become the question's part of the JSON result."""

    def check(self) -> str:
        """Return a line on the question's size and feasibility, found without optimising."""
        return "the settings can be read"


class StudyQuestion(Question[S]):
    """A question about a study's data. ``sources`` and ``targets`` are the sites and tables whose rows are read."""

    name: ClassVar[str]
    settings_type: ClassVar[type[QuestionSettings]] = QuestionSettings

    def __init__(self, study: Study, settings: S) -> None:
        super().__init__(settings)
        self.fit = fit_of(study)
        self.posing_log = self.fit.sample.notes.copy()
        self.sources: list[int] = []
        self.targets: list[Target] = []

    @classmethod
    def pose(cls, study: Study | None, settings: S) -> Question[Any]:
        """Return the question for these settings. A subclass may pick among variants."""
        if study is None:
            raise InputError(f"[{cls.name}] needs [data], with a `file` or a `summary`, or `effects`.")
        return cls(study, settings)

    @property
    def study_fit(self) -> Fit:
        return self.fit

    @property
    def tables(self) -> list[Table]:
        of_targets = [target.table for target in self.targets if target.table is not None]
        return [self.fit.sample.table, *of_targets, *self.other_tables]

    def leave_unread(self, targets: Iterable[Target]) -> None:
        """Keep the target sites' outcomes out of the prior towards which the sources' laws are shrunk."""
        self.fit = self.fit.blind_to(t.site for t in targets if t.site is not None and t.site not in self.sources)

    def site_name(self, site: int) -> str:
        return self.fit.sample.sites.labels[site]
