"""The warning that rows repeat an id, and so may be visits and not people."""

import re
from collections.abc import Collection

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote, words
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.tables import Table

_PERSON = (
    r"u?subj(ect)?|pat(ient)?|pt|participant|person|pers|indiv(idual)?|ind|resp(ondent)?|child|student|stud|pupil"
    r"|worker|user|household|hh|record|case"
)
_NUMBERED = r" ?(id|no|nr|num|number|code)"
_ID = re.compile(rf"(^| )(id|[pu]id|uuid|({_PERSON}){_NUMBERED})( |$)|^id ?({_PERSON})$|^({_PERSON}|idcode)$")

_FEWEST_IDS = 10  # A column with fewer values, or under two for each site, names groups such as arms.
_LEAST_REPEATS = 0.05  # A share of the rows. Fewer repeats change no interval.


def warn_of_repeated_ids(
    table: Table, given: str | None, in_use: Collection[str], analysed: Array, site: Array, log: WarningLog
) -> None:
    """Warn if ids repeat within a site: in the column ``given`` as `id`, or else in any that is named like an id.

    ``analysed`` and ``site`` run over the table's rows. Two sites may use one id for different people.
    """
    named_as_ids = [name for name in table.columns.labels if name not in in_use and _ID.search(words(name))]
    repeated = []
    for name in named_as_ids if given is None else [given]:
        codes = table.codes(name)
        named = analysed & (codes >= 0)
        keys = np.sort(site[named].astype(np.int64) * len(table) + codes[named])
        ids = int(np.count_nonzero(np.diff(keys, prepend=-1)))
        are_people = given is not None or ids >= max(_FEWEST_IDS, 2 * (int(site.max()) + 1))
        if are_people and len(keys) - ids >= _LEAST_REPEATS * np.count_nonzero(analysed):
            repeated.append((ids, len(keys), name))
    if repeated:
        ids, count, name = max(repeated)  # The column with the most ids is likeliest to name people.
        log.add(
            f"The id {quote(name)} repeats: {count:,} analysed rows have {ids:,} values of it, in {table.name}. "
            "Each row is taken as a different, unrelated person, so errors and intervals are too small. If the rows "
            f"are visits, keep one for each person with `where`. Otherwise set cluster = {quote(name)}.",
            gravity=Gravity.SUSPECT,
        )
