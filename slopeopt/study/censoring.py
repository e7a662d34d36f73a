"""The warning that an outcome is a censored time, which no model here allows for."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from slopeopt._utils.names import name_key, quote, words
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.tables import Table

_TIME = re.compile(r"\b(aval|\w*time|survival|surv|duration|follow ?up|fu|days|weeks|months|years|os|pfs|dfs|tte)\b")
_CENSORED = re.compile(r"\b(cnsr|cens|censor|censored|censoring)\b")
_STATUS = re.compile(r"\b(status|fustat|event|dead|death|died|delta|fail|failure)\b")
_MOST_STATES = 3  # Censored, the event, and a competing event.


def warn_of_censoring(table: Table, outcomes: Sequence[str], in_roles: Collection[str], log: WarningLog) -> None:
    """Warn of each outcome that is named as a time, beside a column that marks some of its rows as censored.

    The columns ``in_roles``, such as the covariates, are not taken for such a mark.
    """
    taken = set(map(name_key, in_roles))
    others = [name for name in table.columns.labels if name_key(name) not in taken]
    for outcome in outcomes:
        if _TIME.search(words(outcome)) and (mark := next((n for n in others if _marks(table, n, outcome)), None)):
            log.add(
                f"{quote(outcome)} looks like a time that {quote(mark)} marks as censored for some people.",
                "censoring",
                "slopeopt has no survival model: it takes a censored time as the time of the event, so levels and "
                "effects can be far off. Use an outcome that is known for everyone, such as the event by a fixed day.",
                Gravity.SUSPECT,
            )


def _marks(table: Table, column: str, outcome: str) -> bool:
    """Whether a column says, of the time ``outcome``, that some rows are censored."""
    name = words(column)
    is_censoring = bool(_CENSORED.search(name))
    # A status with other words must share one with the time, as OS_STATUS does with OS_MONTHS and not marital_status.
    subject = set(_STATUS.sub("", name).split())
    is_status = _STATUS.search(name) and (not subject or subject & set(words(outcome).split()))
    if column == outcome or not (is_censoring or is_status) or table.stored(column).fault:
        return False
    codes = table.codes(column)[~np.isnan(table.numbers(outcome))]
    states = len(np.unique(codes[codes >= 0]))
    return states > 1 and (is_censoring or states <= _MOST_STATES)
