"""From a posed question to its result."""

from typing import Any

from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.base import Question
from slopeopt.results.base import Result
from slopeopt.results.document import inputs_of
from slopeopt.results.registry import QUESTIONS
from slopeopt.results.serialise import to_json


def all_warnings(question: Question[Any], log: WarningLog) -> list[str]:
    """Those in the log, then those from reading the question's tables."""
    log = log.copy()
    for table in question.tables:
        for text in table.notes:
            log.add(text)
    return log.texts()


def run_question(name: str, question: Question[Any]) -> Result:
    log = question.posing_log.copy()
    answer = to_json(question.answer(log))
    data = answer | {"warnings": all_warnings(question, log), "inputs": inputs_of(name, question)}
    return QUESTIONS[name].result(name, data)
