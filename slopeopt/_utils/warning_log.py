"""The warnings gathered while a question is answered: merged by kind, with the gravest first."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from enum import IntEnum
from typing import NamedTuple

_MOST_OF_A_KIND = 8
NOT_PROVED = "not proved"  # The check of a finding that only repeats a design's status.

Describe = Callable[[Mapping[str, float]], str]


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


class _Sentence(NamedTuple):
    """A finding in words. ``check`` is the check of a design whose verdict would say the same, if there is one."""

    text: str
    check: str = ""


class _Sizes(NamedTuple):
    """A finding with a size at each of some names, and the function that puts them in one sentence."""

    by_name: Mapping[str, float]
    describe: Describe
    check: str = ""

    @property
    def text(self) -> str:
        return self.describe(self.by_name)


class WarningLog:
    """Findings in the order they were added, without repeats. Past eight of one kind, the rest are only counted."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._findings: dict[_Heading, dict[Hashable, _Sentence | _Sizes]] = {}
        for text in texts:
            self.add(text)

    def add(
        self,
        text: str,
        kind: str = "",
        remedy: str = "",
        gravity: Gravity = Gravity.CAUTION,
        *,
        about: Hashable = None,
        check: str = "",
    ) -> None:
        """Add a finding. Those of one ``kind`` make one warning, which ends with the ``remedy`` that they share.

        Of the findings of a kind that are ``about`` the same thing, only the first is kept. ``check`` names the
        entry of a design's ``evidence_against`` that the finding reports, or is `NOT_PROVED`.
        """
        self._put(_Heading(gravity, kind, remedy, "" if kind else text), about or text, _Sentence(text, check))

    def add_sizes(self, by_name: Mapping[str, float], describe: Describe, kind: str, remedy: str) -> None:
        """Add a fault's size at each name. A ``kind`` makes one sentence, from the largest size found at each."""
        self._put(_Heading(Gravity.CAUTION, kind, remedy, ""), kind, _Sizes(by_name, describe))

    def note(self, text: str) -> None:
        self.add(text, gravity=Gravity.NOTE)

    def extend(self, other: "WarningLog", but_checks: Collection[str] = ()) -> None:
        """Add another log's findings, except those that report one of ``but_checks``."""
        for heading, findings in other._findings.items():
            for key, finding in findings.items():
                if finding.check not in but_checks:
                    self._put(heading, key, finding)

    def copy(self) -> "WarningLog":
        other = WarningLog()
        other.extend(self)
        return other

    def texts(self) -> list[str]:
        headings = sorted(self._findings, key=lambda heading: heading.gravity)
        return [_merged(heading, [each.text for each in self._findings[heading].values()]) for heading in headings]

    def _put(self, heading: _Heading, key: Hashable, finding: _Sentence | _Sizes) -> None:
        findings = self._findings.setdefault(heading, {})
        earlier = findings.setdefault(key, finding)
        if isinstance(earlier, _Sizes) and isinstance(finding, _Sizes):
            largest = {name: max(size, earlier.by_name.get(name, size)) for name, size in finding.by_name.items()}
            findings[key] = earlier._replace(by_name={**earlier.by_name, **largest})


def _merged(heading: _Heading, findings: list[str]) -> str:
    extra = len(findings) - _MOST_OF_A_KIND
    counted = f"There are {extra:,} more warnings of {heading.kind}." if extra > 0 else ""
    return " ".join(filter(None, [*findings[:_MOST_OF_A_KIND], counted, heading.remedy]))
