"""The one table of questions. Scenarios, saved results and reports all read it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from slopeopt.questions.base import Question, QuestionSettings
from slopeopt.report.views import QuestionView
from slopeopt.study.study import Study

if TYPE_CHECKING:
    from slopeopt.results.base import Result


class QuestionType(Protocol):
    """The class of a question, such as a subclass of `StudyQuestion`."""

    @property
    def name(self) -> str: ...

    @property
    def settings_type(self) -> type[QuestionSettings]: ...

    def pose(self, study: Study | None, settings: Any) -> Question[Any]: ...


@dataclass(frozen=True)
class Registration:
    question: QuestionType
    result: "type[Result]"
    view: QuestionView


QUESTIONS: dict[str, Registration] = {}


def register_question(question: QuestionType, result: "type[Result]", view: QuestionView) -> None:
    """Make ``[name]`` a table of scenarios. Reports show the questions in the order of registration."""
    if question.name in QUESTIONS:
        raise ValueError(f"The question [{question.name}] is already registered.")
    if view.name != question.name:
        raise ValueError(f"The view of [{question.name}] is named {view.name!r}. Give both one name.")
    QUESTIONS[question.name] = Registration(question, result, view)


def view_of(name: str) -> QuestionView:
    return QUESTIONS[name].view


def all_views() -> list[QuestionView]:
    return [registration.view for registration in QUESTIONS.values()]
