"""From a posed question to its result."""

from typing import Any

from slopeopt._utils.records import to_json
from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.base import Question
from slopeopt.questions.document import Context
from slopeopt.results.base import Result
from slopeopt.results.document import inputs_of
from slopeopt.results.registry import QUESTIONS


def with_notes(question: Question[Any], log: WarningLog) -> WarningLog:
    """The warnings from reading a question's tables, and then those in the log."""
    whole = WarningLog(text for table in question.tables for text in table.notes)
    whole.extend(log)
    return whole


def run_question(name: str, question: Question[Any], gathered: WarningLog | None = None) -> Result:
    """Answer a question. Its warnings are also added to ``gathered``, which merges those of several questions."""
    log = question.posing_log.copy()
    answer = to_json(question.answer(log))
    log = with_notes(question, log)
    if gathered is not None:
        gathered.extend(log)
    return QUESTIONS[name].result(name, answer | to_json(Context(log.texts(), inputs_of(name, question))))
