"""Finding a summary table's columns, however a paper spells them: mean_read, Mean Read or Read (mean)."""

import re
from collections.abc import Sequence

from slopeopt._utils.names import name_key, words

_SPELLINGS = {
    "mean": r"mean|average|avg",
    "sd": r"s\.?d|st(d|andard)?[\W_]*dev(iation)?|std(?![\W_]*err)",
    "cor": r"corr?|correlation",
    "n": r"n|n[\W_]?obs|obs|observations|count|sample[\W_]size",
}
_FORMS = (r"({})([\W_]+(?P<rest>.*))?", r"(?P<rest>.*?)[\W_]+({})\W*")


def _split(header: str) -> tuple[str, str] | None:
    """Split a header into its statistic and its outcome: "Read (mean)" gives ("mean", "Read")."""
    spaced = re.sub(r"(?<=^[Mm]ean)(?=[A-Z][a-z])|(?<=^sd|^SD)(?=[A-Z][a-z])|(?<=[a-z])(?=Mean$|SD$)", " ", header)
    for form in _FORMS:
        for statistic, spellings in _SPELLINGS.items():
            if match := re.fullmatch(form.format(spellings), spaced, re.IGNORECASE):
                rest = match["rest"] or ""
                return statistic, rest[:-1] if rest.count(")") > rest.count("(") else rest
    return None


class SummaryHeaders:
    """A summary table's columns, by statistic and outcome. A column that names no outcome is under ""."""

    def __init__(self, headers: Sequence[str]) -> None:
        self._headers = {name_key(header): header for header in headers}
        self._of: dict[str, dict[str, str]] = {statistic: {} for statistic in _SPELLINGS}
        for header in headers:
            if found := _split(header):
                self._of[found[0]].setdefault(found[1], header)

    @property
    def outcomes(self) -> list[str]:
        """The outcomes that have a column of means."""
        return [name for name in self._of["mean"] if name]

    @property
    def statistics(self) -> list[str]:
        return [header for columns in self._of.values() for header in columns.values()]

    def spelling(self, outcome: str) -> str:
        """Return an outcome's name as it is spelt in the header of its column of means."""
        column = self.find("mean", outcome)
        return next((name for name, header in self._of["mean"].items() if header == column and name), outcome)

    def find(self, statistic: str, *outcomes: str) -> str | None:
        """Return the header of a statistic of some outcomes, or None. The plain form, such as cor_A_B, is preferred."""
        if plain := self._headers.get(name_key("_".join([statistic, *filter(None, outcomes)]))):
            return plain
        wanted = words(" ".join(outcomes))
        return next((header for name, header in self._of[statistic].items() if words(name) == wanted), None)

    def correlation(self, first: str, second: str) -> str | None:
        return self.find("cor", first, second) or self.find("cor", second, first)

    def sizes(self, outcomes: Sequence[str]) -> list[str]:
        """Return the headers of the sample sizes: a shared column n, or else one for each outcome, or none."""
        own = [self.find("n", outcome) for outcome in outcomes]
        return [shared] if (shared := self.find("n")) else list(filter(None, own)) if all(own) else []
