"""A constraint as parsed data, before its names refer to anything."""

from dataclasses import dataclass

from slopeopt._utils.conditions import Condition, tests_in


@dataclass(frozen=True)
class Term:
    """One term of a parsed sum. ``kind`` is a registered quantity's name, "weight", "?" or "1" (the constant)."""

    kind: str
    name: str = ""
    condition: Condition | None = None


Sum = dict[Term, float]
ONE, BLANK = Term("1"), Term("?")


@dataclass(frozen=True)
class Comparison:
    """A parsed constraint. A side that holds only a number, or ``?``, is on the right."""

    text: str
    left: Sum
    operator: str
    right: Sum

    @property
    def kinds(self) -> set[str]:
        return {term.kind for term in (*self.left, *self.right)}

    def names(self, attribute: str) -> list[str | float]:
        """The options that the constraint names, as bare weights or as values of their naming ``attribute``."""
        terms = (*self.left, *self.right)
        tests = [test for term in terms if term.condition for test in tests_in(term.condition)]
        compared = [value for test in tests if test.attribute.casefold() == attribute for value in test.values]
        return [*(term.name for term in terms if term.kind == "weight"), *compared]


def add(first: Sum, second: Sum, factor: float = 1.0) -> Sum:
    """first + factor * second."""
    total = dict(first)
    for term, value in second.items():
        total[term] = total.get(term, 0.0) + factor * value
    return total
