"""Each role's column where the evidence is plain, and its candidates in order of likelihood."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import name_key
from slopeopt.scenario.starter import vocabulary as usual
from slopeopt.scenario.starter.columns import FEW_VALUES, Column, is_spelt, the_only
from slopeopt.tables.notation import yes_no_words

_NEARLY_NONE = 0.05  # The largest share blank in a column that everyone should have, such as the assigned arm.
_MOSTLY = 0.5  # A column with a larger share blank is listed after the others.


def _named(columns: Sequence[Column], pattern: str) -> list[Column]:
    return [column for column in columns if column.is_named(pattern)]


def is_filled(column: Column, rows: np.ndarray) -> bool:
    return bool(np.mean(column.codes[rows] < 0) <= _NEARLY_NONE)


def places(columns: Sequence[Column]) -> list[Column]:
    """The columns called a site, or else those called a place. A yes or no, as for "hospital", is no place."""
    others = _named(columns, f"{usual.PLACE}|{usual.PERHAPS_PLACE}")
    return _named(columns, usual.SITE) or [c for c in others if c.values and not c.is_binary]


def _groups_rows(column: Column) -> bool:
    return bool(column.values) and column.levels <= min(LIMITS["sites"], len(column.codes) / 2)


def plain_site(columns: Sequence[Column]) -> Column | None:
    site = the_only(places(columns))
    return site if site and _groups_rows(site) and not site.is_named(usual.PERHAPS_PLACE) else None


def site_candidates(columns: Sequence[Column]) -> list[Column]:
    named = places(columns)
    likely = [c for c in columns if c in named or c.mentions(usual.SITE_WORDS) or c.numbers is None]
    likely = [c for c in likely if _groups_rows(c) and (c in named or not c.mentions(usual.BACKGROUND_WORDS))]
    return sorted(likely, key=lambda c: (c not in named, not c.mentions(usual.SITE_WORDS), c.levels < 3))


def _has_control(column: Column) -> bool:
    return column.levels <= FEW_VALUES and any(is_spelt(value, usual.PLAIN_CONTROL) for value in column.values)


def plain_treatment(columns: Sequence[Column], measured: np.ndarray) -> Column | None:
    """The treatment column, if it is plain. Everyone ``measured`` had an arm, so it must be filled in those rows."""
    named = _named(columns, usual.TREATMENT) or filter(_has_control, columns)
    return the_only(c for c in named if c.levels <= FEW_VALUES and is_filled(c, measured))


def treatment_candidates(columns: Sequence[Column]) -> list[Column]:
    likely = [c for c in columns if c.levels <= FEW_VALUES and (c.mentions(usual.ARM_WORDS) or _has_control(c))]
    return sorted(likely, key=lambda c: (c.blank > _NEARLY_NONE, not c.is_named(usual.TREATMENT), not _has_control(c)))


def plain_arms(treatment: Column) -> tuple[str, str] | None:
    """The arm and the control arm, if a word or a 0 marks the control. Of several other arms, the largest is taken."""
    values = treatment.values
    answers = yes_no_words(map(name_key, values)) | {"0": 0.0, "1": 1.0}
    numbers = [answers.get(name_key(value)) for value in values]
    if treatment.numbers is not None:
        numbers = [treatment.numbers[np.argmax(treatment.codes == i)] for i in range(len(values))]
    controls = [value for value in values if is_spelt(value, usual.CONTROL)]
    controls = controls or [value for value, number in zip(values, numbers, strict=True) if number == 0]
    if len(controls) != 1:
        return None

    def likelihood(value: str) -> tuple[bool, bool, int]:
        rows = np.count_nonzero(treatment.codes == values.index(value))
        return is_spelt(value, usual.ARM), not is_spelt(value, usual.NO_ARM), int(rows)

    return max((value for value in values if value != controls[0]), key=likelihood), controls[0]


def plain_outcome(columns: Sequence[Column]) -> Column | None:
    """The column named as the outcome. It may have an unreadable number, which a run will then report."""
    outcome = the_only(_named(columns, usual.OUTCOME) or _named(columns, usual.OTHER_OUTCOME))
    return outcome if outcome and (outcome.numbers is not None or outcome.kind == "number") else None


def outcome_candidates(columns: Sequence[Column]) -> list[Column]:
    """The likely outcomes, likeliest first. Ties go to the later column, as files tend to run in order of time."""

    def unlikelihood(column: Column) -> tuple[bool, ...]:
        hints = [column.mentions(each) for each in (usual.OUTCOME_WORDS, usual.LATER_WORDS, usual.SUBJECT_WORDS)]
        other = not any(hints) and column.mentions(f"{usual.BACKGROUND_WORDS}|{usual.BOOKKEEPING_WORDS}")
        unlikely = other or column.mentions(usual.BASELINE_WORDS)
        return not column.is_named(usual.OUTCOME), unlikely, column.blank > _MOSTLY, *(not hint for hint in hints)

    named = f"{usual.OUTCOME_WORDS}|{usual.SUBJECT_WORDS}"
    likely = [c for c in reversed(columns) if c.numbers is not None or c.kind == "number" or c.mentions(named)]
    return sorted(likely, key=unlikelihood)


def covariate_candidates(columns: Sequence[Column]) -> list[Column]:
    likely = [c for c in columns if c.mentions(usual.COVARIATE_WORDS)]
    return sorted(likely, key=lambda c: (c.blank > _NEARLY_NONE, c.levels > FEW_VALUES))
