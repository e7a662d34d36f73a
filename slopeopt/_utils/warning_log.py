"""The warnings gathered while a question is answered: merged by kind, with the gravest first."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

_MOST_OF_A_KIND = 8


class Gravity(IntEnum):
    SUSPECT = 0  # The data may be wrong, or the answer may be an artefact of them.
    CAUTION = 1  # The answer is less sure, or less general, than it looks.
    NOTE = 2  # How the input or the question was interpreted.


class _Heading(NamedTuple):
    """What the findings of one warning share. ``alone`` is the text of a finding with no kind, to keep it apart."""

    gravity: Gravity
    kind: str
    remedy: str
    alone: str


class WarningLog:
    """Findings in the order they were added, without repeats. Past eight of one kind, the rest are only counted."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._findings: dict[_Heading, dict[str, None]] = {}
        for text in texts:
            self.add(text)

    def add(self, text: str, kind: str = "", remedy: str = "", gravity: Gravity = Gravity.CAUTION) -> None:
        """Add a finding. Those of one ``kind`` make one warning, which ends with the ``remedy`` that they share."""
        self._findings.setdefault(_Heading(gravity, kind, remedy, "" if kind else text), {})[text] = None

    def note(self, text: str) -> None:
        self.add(text, gravity=Gravity.NOTE)

    def extend(self, other: "WarningLog") -> None:
        for heading, findings in other._findings.items():
            self._findings.setdefault(heading, {}).update(findings)

    def copy(self) -> "WarningLog":
        other = WarningLog()
        other.extend(self)
        return other

    def texts(self) -> list[str]:
        headings = sorted(self._findings, key=lambda heading: heading.gravity)
        return [_merged(heading, list(self._findings[heading])) for heading in headings]


def _merged(heading: _Heading, findings: list[str]) -> str:
    extra = len(findings) - _MOST_OF_A_KIND
    counted = f"There are {extra:,} more warnings of {heading.kind}." if extra > 0 else ""
    return " ".join(filter(None, [*findings[:_MOST_OF_A_KIND], counted, heading.remedy]))
