"""What a column looks like, from its header and its values."""

import re
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import words
from slopeopt.errors import InputError
from slopeopt.tables import Labels, Table

# Words in headers and labels, likeliest first.
SITE = r"sites?|country|region|area|state|province|district|centre|center|city|location|clinic|hospital"
CLUSTER = r"cluster|psu|village|school|community|classroom|household|hhid"
TREATMENT = r"treat\w*|trt|arm|assign\w*|intervention|randomi[sz]\w*|condition|class type"
CONTROL = r"control|placebo|comparison|untreated|regular|usual care|standard|none|no|false"
ARM = r"treat\w*|intervention|active|small|yes|true"
OUTCOME = r"outcomes?|y\d*|scores?|endline|post\w*|result|passed|success|died"
BACKGROUND = r"age|sex|gender|female|male|baseline|pre|pretest|bl|x\d*|educ\w*|group|stratum|strata"
_CODE = (
    r"id|\w*(hh|ind|pers|resp|case|subj|sch|stud|vill|user)\w*id|pid|uid|uuid|code|key|serial|rownames"
    r"|zip|postcode|phone|year|month|date|timestamp|dob|wave|round|lat|latitude|lon|longitude"
)
_WEIGHT = r"((sampl\w+|survey|design|hh|household|person|final|pop|ipw|[psf]) ?)?(weights?|wgt|wt|w)|ipw"

FEW_VALUES = 10


@dataclass
class Column:
    """One column, with its numbers if it has them and its categories if they are not too many."""

    name: str
    numbers: np.ndarray | None = None
    labels: Labels | None = None
    is_number: bool = False
    problem: InputError | None = None

    @property
    def words(self) -> str:
        return words(self.name)

    @property
    def levels(self) -> int:
        return len(self.labels.names) if self.labels else 0

    def is_called(self, pattern: str) -> bool:
        return bool(re.search(rf"\b({pattern})\b", self.words))


def profile(table: Table, name: str) -> Column:
    column = Column(name, is_number=table.kind(name) == "number")
    try:
        column.numbers = table.numbers(name)
    except InputError as error:
        column.problem = error if column.is_number else None
    many = column.numbers is not None and len(np.unique(column.numbers)) > LIMITS["sites"]
    if not many and not column.problem:
        na_is_name = column.is_called(SITE) and not column.is_number
        column.labels = table.labels(name, na_is_name=na_is_name)
    return column


def is_weight(column: Column) -> bool:
    return column.is_number and bool(re.fullmatch(_WEIGHT, column.words))


def is_code(column: Column) -> bool:
    """Whether a column identifies rows or groups, by its name or because it counts the rows."""
    if column.is_called(_CODE) or re.search(rf"(^| )({CLUSTER}|{SITE})( ?(id|no|number))?$", column.words):
        return True
    if column.numbers is None or column.is_called(OUTCOME) or len(column.numbers) < 5:
        return False
    return bool((np.diff(np.sort(column.numbers)) == 1).all())
