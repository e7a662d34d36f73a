"""Finding a summary table's columns, however a paper spells them: mean_read, Mean Read or Read (mean)."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from slopeopt._utils.names import name_key, words

_SD = r"s\.?d|st(d|andard)?[\W_]*dev(iation)?|std(?![\W_]*err)"
_SE = r"s\.?e(\.?m)?|st(d|andard)?[\W_]*err(or)?"
_FIRST_CHOICES = {
    "mean": r"mean|average|avg",
    "sd": _SD,
    "cor": r"corr?|correlation",
    "n": r"n|n[\W_]?obs|obs|observations|count|sample[\W_]size",
}
# These are also names of outcomes: "total_mean" is the mean of a total, and "events_sd" the SD of a count.
_SECOND_CHOICES = {"se": _SE, "non_events": r"non[\W_]?events?", "events": r"events?", "total": r"total"}
# These hold a first choice, so they apply only where that leads nowhere: mean_sd beside sd_sd is an outcome's mean.
_COMPOUNDS = {
    "mean_sd": rf"(mean|m)[\W_]*({_SD})",
    "mean_se": rf"(mean|m)[\W_]*({_SE})",
    "se": rf"({_SE})[\W_]*(of[\W_]+)?(the[\W_]+)?mean",
    "events": r"(n|num|number|no(?=\.|[\W_]of))[\W_]+(of[\W_]+)?events|events?[\W_]+(n|count)",
}
_FORMS = (r"({})([\W_]+(?P<rest>.*))?", r"(?P<rest>.*?)[\W_]+({})\W*")
_SHARE = re.compile(r"%|percent|(?<![a-z])(pct|rates?|prop|proportion|share|risk|per)(?![a-z])", re.IGNORECASE)

# The ways to give an outcome's mean and spread, the first that a table has being the one that is read.
WAYS = (("mean", "sd"), ("mean", "se"), ("mean_sd",), ("mean_se",), ("events",))


class SummaryColumn(NamedTuple):
    """A column's statistic, and its ``subject``: the outcome, the arm, both, or "" for neither."""

    statistic: str
    subject: str
    header: str
    role: str | None = None  # Its key in `columns`.


def _split(header: str, choices: Mapping[str, str]) -> SummaryColumn | None:
    """Split a header into its statistic and its subject: "Read (mean)" gives "mean" and "Read"."""
    spaced = re.sub(r"(?<=^[Mm]ean)(?=[A-Z][a-z])|(?<=^sd|^SD)(?=[A-Z][a-z])|(?<=[a-z])(?=Mean$|SD$)", " ", header)
    for form in _FORMS:
        for statistic, spellings in choices.items():
            if statistic.endswith("events") and _SHARE.search(header):
                continue
            if match := re.fullmatch(form.format(spellings), spaced, re.IGNORECASE):
                rest = match["rest"] or ""
                return SummaryColumn(statistic, rest[:-1] if rest.count(")") > rest.count("(") else rest, header)
    return None


def _split_compound(header: str) -> SummaryColumn | None:
    """Split a header of two statistics, which may stand apart, as in "Mean change (SD)"."""
    together = re.sub(rf"^mean[\W_]+(\w.*?) ?\(({_SD}|{_SE})\.?\)$", r"mean \2 \1", header, flags=re.IGNORECASE)
    return column._replace(header=header) if (column := _split(together, _COMPOUNDS)) else None


def recognise(headers: Sequence[str]) -> list[SummaryColumn]:
    """Say, from the headers alone, which statistic each column holds. Columns that hold none are left out."""
    simple = [_split(header, _FIRST_CHOICES) or _split(header, _SECOND_CHOICES) for header in headers]
    held = {(column.statistic, words(column.subject)) for column in simple if column}
    complete = {subject for statistic, subject in held if statistic in ("sd", "se") and ("mean", subject) in held}
    found = [
        column if column and words(column.subject) in complete else _split_compound(header) or column
        for header, column in zip(headers, simple, strict=True)
    ]
    return list(filter(None, found))


def _without_arm(subject: str, arm: str) -> str | None:
    """Return the outcome in a subject that starts or ends with an arm's name, or None if it does not."""
    if words(subject) == words(arm):
        return ""
    name = r"[\W_]+".join(map(re.escape, re.findall(r"[^\W_]+", arm)))
    matches = (re.fullmatch(form.format(name), subject, re.IGNORECASE) for form in _FORMS)
    return next((match["rest"] or "" for match in matches if match), None)


class SummaryHeaders:
    """A summary table's columns, by statistic and outcome. A column that names no outcome is under "".

    ``arm`` is the arm that they describe, in a table whose arms stand side by side.
    """

    def __init__(self, headers: Iterable[str | SummaryColumn], arm: str = "") -> None:
        given = list(headers)
        self.arm = arm
        self.columns = [each for each in given if not isinstance(each, str)]
        self.columns += recognise([each for each in given if isinstance(each, str)])
        self._plain = {name_key(c.role or c.header): c for c in self.columns}
        self._by_words: dict[tuple[str, str], SummaryColumn] = {}
        for column in self.columns:
            self._by_words.setdefault((column.statistic, words(column.subject)), column)

    def _subjects(self, *statistics: str) -> list[str]:
        return list(dict.fromkeys(c.subject for c in self.columns if c.statistic in statistics and c.subject))

    @property
    def outcomes(self) -> list[str]:
        """The outcomes that have a column of means or of events."""
        return self._subjects(*(way[0] for way in WAYS))

    @property
    def statistics(self) -> list[str]:
        """The headers of the columns that hold a statistic."""
        return [column.header for column in self.columns]

    @property
    def arms(self) -> list[str]:
        """The names that may be arms side by side: each has its own size, and a mean or events."""
        sized = {words(name): name for name in self._subjects("non_events", "total", "n")}.values()
        return [name for name in sized if any(_without_arm(subject, name) is not None for subject in self.outcomes)]

    def of_arm(self, arm: str) -> "SummaryHeaders":
        """Return one arm's columns, without its name. Those of "drug high" are not those of "drug"."""
        longer = [other for other in self.arms if _without_arm(other, arm)]
        own = [c for c in self.columns if all(_without_arm(c.subject, other) is None for other in longer)]
        subjects = [_without_arm(column.subject, arm) for column in own]
        return SummaryHeaders([c._replace(subject=s) for c, s in zip(own, subjects, strict=True) if s is not None], arm)

    def spelling(self, outcome: str) -> str:
        """Return an outcome's name as it is spelt in the header of its column of means or of events."""
        columns = (self._column(way[0], outcome) for way in WAYS)
        return next((column.subject for column in columns if column and column.subject), outcome)

    def plain_name(self, statistic: str, *outcomes: str) -> str:
        """Return the plain header for a statistic, such as cor_A_B or n_drug, which is also its key in `columns`."""
        return "_".join(filter(None, [statistic, *outcomes, self.arm]))

    def _column(self, statistic: str, *outcomes: str) -> SummaryColumn | None:
        plain = self._plain.get(name_key(self.plain_name(statistic, *outcomes)))
        if plain and plain.statistic == statistic:
            return plain
        return self._by_words.get((statistic, words(" ".join(outcomes))))

    def find(self, statistic: str, *outcomes: str) -> str | None:
        """Return the header of a statistic of some outcomes, or None. The plain form, such as cor_A_B, is preferred."""
        return column.header if (column := self._column(statistic, *outcomes)) else None

    def parts(self, outcome: str = "") -> dict[str, str]:
        """Return the headers, by statistic, that give an outcome's mean and spread; or none, if some are lacking."""
        ways = ({statistic: self.find(statistic, outcome) or "" for statistic in way} for way in WAYS)
        return next((way for way in ways if all(way.values())), {})

    def correlation(self, first: str, second: str) -> str | None:
        return self.find("cor", first, second) or self.find("cor", second, first)

    def sizes(self, outcomes: Sequence[str]) -> list[str]:
        """Return the headers of the sample sizes: a shared column n, or else one for each outcome, or none."""
        for statistic in ("n", "total"):
            if shared := self.find(statistic):
                return [shared]
            if all(own := [self.find(statistic, outcome) for outcome in outcomes]):
                return list(filter(None, own))
        return []
