"""Sentences for an answer whose fields the report does not know."""

from slopeopt._utils.names import quote
from slopeopt.report.formats import joined, scalar
from slopeopt.report.parts import Json, scalar_fields
from slopeopt.report.text.phrases import MOST_NAMED


def findings(part: Json) -> list[str]:
    values = scalar_fields(part)
    if not values:
        return ["The answer is in the JSON result."]
    shown = [f"{key} = {quote(value) if isinstance(value, str) else scalar(value)}" for key, value in values.items()]
    return [f"The answer has {joined(shown[:MOST_NAMED], len(shown))}."]


def methods(question: str) -> list[str]:
    return [f"We answered the question {quote(question)}, with the settings that the JSON result records."]
