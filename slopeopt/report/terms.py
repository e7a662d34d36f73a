"""The rows of ``slope``, with a line for each term of a vector estimand."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from slopeopt.questions.slope.answer import SlopeAnswer, SlopeRow, TippingSearch

Value = TypeVar("Value", bound=str | float | list[float] | None)


def pick(value: Value | Mapping[str, Value], term: str | None = None) -> Value | None:
    """The ``term``'s entry in a field that is given by term, or else the field itself."""
    return value.get(term or "") if isinstance(value, Mapping) else value


@dataclass(frozen=True)
class TermRow:
    """One term of a ``row``, with its ``slope``. An estimand that is a single number has no ``term``."""

    row: SlopeRow
    term: str | None
    slope: float | None

    @property
    def search(self) -> TippingSearch | None:
        return self.row.beyond_tangent.search if self.row.beyond_tangent else None


def term_rows(answer: SlopeAnswer) -> list[TermRow]:
    return [
        TermRow(row, term, pick(row.slope, term))
        for row in answer.rows
        for term in (list[str | None](row.slope) if isinstance(row.slope, dict) else [None])
    ]


def by_estimand(lines: Iterable[TermRow]) -> dict[str, list[TermRow]]:
    """The lines grouped by estimand and term, within which SLOPEs compare."""
    groups: dict[str, list[TermRow]] = {}
    for line in lines:
        groups.setdefault(line.row.estimand + ("" if line.term is None else f": {line.term}"), []).append(line)
    return groups
