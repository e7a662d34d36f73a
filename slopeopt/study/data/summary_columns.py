"""`columns` for a summary table: the parts that the user gives to columns, checked and put before those found."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from slopeopt._utils.names import name_key, quote, suggestion, words
from slopeopt.errors import InputError
from slopeopt.study.data.summary_headers import SummaryColumn, SummaryHeaders, recognise
from slopeopt.tables import Table

# What each role settles. Two columns that settle the same thing for one outcome and arm are rivals.
_SETTLES = {
    "n": {"size"},
    "total": {"size"},
    "non_events": {"size"},
    "mean": {"mean"},
    "sd": {"spread"},
    "se": {"spread"},
    "mean_sd": {"mean", "spread"},
    "mean_se": {"mean", "spread"},
    "events": {"mean", "spread"},
    "cor": {"correlation"},
}
_ROLES = "n, mean, sd, se, events, non_events, mean_sd and mean_se, each alone or with an arm or outcome, as in n_drug"


def named_headers(table: Table, keyed: Sequence[str], columns: Mapping[str, str]) -> SummaryHeaders:
    """Return a table's statistics: those in ``columns``, then the others that are found and do not rival them."""
    labels = table.columns.labels
    chosen = {role: labels[table.columns.find(name, f"`columns`, for {table.name}")] for role, name in columns.items()}
    for role, header in chosen.items():
        if header in keyed:
            raise InputError(
                f"{quote(header)} cannot be {quote(role)} in `columns`, as it is the site, the treatment or a "
                "covariate. Keep one."
            )
    taken = {*map(name_key, [*keyed, *chosen, *chosen.values()])}
    every = recognise([*chosen, *(header for header in labels if name_key(header) not in taken)])
    given = [c._replace(header=chosen[c.header], role=c.header) for c in every if c.header in chosen]
    found = [c for c in every if c.header not in chosen and not any(_are_rivals(c, other) for other in given)]
    for role in chosen:
        _check_role(role, given, found)
    for first, second in combinations(given, 2):
        _check_pair(first, second)
    return SummaryHeaders([*given, *found])


def _are_rivals(first: SummaryColumn, second: SummaryColumn) -> bool:
    return words(first.subject) == words(second.subject) and bool(
        _SETTLES[first.statistic] & _SETTLES[second.statistic]
    )


def _describes_something(column: SummaryColumn, others: list[SummaryColumn]) -> bool:
    """Whether a size or a spread is of an arm or an outcome that another column has too."""
    subject = set(words(column.subject).split())
    if not subject or _SETTLES[column.statistic] not in ({"size"}, {"spread"}):
        return True
    return any(subject <= set(words(other.subject).split()) for other in others)


def _check_role(role: str, given: list[SummaryColumn], found: list[SummaryColumn]) -> None:
    """Refuse a role that names no statistic, or an arm or outcome that no other column has."""
    others = [c for c in [*given, *found] if c.role != role]
    own = next((c for c in given if c.role == role), None)
    if own and _describes_something(own, others):
        return
    subjects = dict.fromkeys(["", *(c.subject for c in others)])
    known = [f"{name}_{subject}".rstrip("_") for name in _SETTLES for subject in subjects if name != "total"]
    nearest = suggestion(role, known)
    hint = f" {nearest}" if nearest.startswith("Did you mean") else ""
    reason = f"No mean or events are of {quote(own.subject)}." if own else f"A summary's roles are {_ROLES}."
    raise InputError(f"Unknown role {quote(role)} in `columns`.{hint} {reason}")


def _check_pair(first: SummaryColumn, second: SummaryColumn) -> None:
    roles = f"{quote(first.role)} and {quote(second.role)}"
    if _are_rivals(first, second):
        raise InputError(f"`columns` has both {roles}, and one stands for the other. Keep one.")
    # Arms of one size, or with a pooled SD, may share a column.
    shareable = first.statistic == second.statistic and first.statistic in ("n", "total", "sd", "cor")
    if first.header == second.header and not shareable:
        raise InputError(
            f"`columns` gives {quote(first.header)} as both {roles}. Give each its own column; "
            "the role of cells such as 5.1 (2.0) is mean_sd or mean_se."
        )
