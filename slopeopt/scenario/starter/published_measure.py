"""Whether a published table's effects are differences, risk ratios or odds ratios."""

import numpy as np
from scipy.special import logit

from slopeopt._utils.names import quote
from slopeopt.scenario.starter import vocabulary as usual
from slopeopt.scenario.starter.columns import is_spelt
from slopeopt.scenario.starter.published_headers import Layout, numbers_or_blanks
from slopeopt.tables import Table

_ROUNDING = 0.01  # The median gap between printed estimates and those from the counts, if they are the same measure.
_SCALES = {"risk_ratio": np.log, "odds_ratio": logit, "difference": np.asarray}
_CHOICES = '"risk_ratio" or "odds_ratio"'


def measure_of_effects(table: Table, layout: Layout) -> tuple[str, str]:
    """Return the `measure` of a table's effects, and a sentence on the evidence for it."""
    header = layout.effects.get("ratio") or layout.effects["estimate"]
    name = quote(header)
    for measure, pattern in (("risk_ratio", usual.RISK_RATIO), ("odds_ratio", usual.ODDS_RATIO)):
        if is_spelt(header, f"({usual.LOG})?({pattern})"):
            return measure, f"Taken from the header {name}."
    if is_spelt(header, f"({usual.LOG})?({usual.OTHER_RATIO})"):
        return "risk_ratio", f"There is no measure for {name}. Its logs are averaged alike, but called risk ratios."
    if matched := _measure_from_counts(table, layout, header):
        return matched, f"The values of {name} agree with this measure of the table's counts of events."
    if "ratio" in layout.effects or is_spelt(header, f"{usual.LOG}ratio"):
        return "risk_ratio", f"The table does not say which ratio {name} is: {_CHOICES}. Only the labels differ."
    if is_spelt(header, usual.DIFFERENCE):
        return "difference", f"Taken from the header {name}."
    return "difference", f"The table does not say whether {name} holds log ratios. If it does, write {_CHOICES}."


def _measure_from_counts(table: Table, layout: Layout, header: str) -> str | None:
    """Return the measure of two arms' counts that is nearest to the column ``header``, if it is within rounding."""
    if not layout.has_counts or len(layout.arms) != 2:
        return None
    gaps = {}
    with np.errstate(all="ignore"):
        counts = [{part: numbers_or_blanks(table, h) for part, h in parts.items()} for parts in layout.arms.values()]
        first, second = (c["events"] / (c["n"] if "n" in c else c["events"] + c["non_events"]) for c in counts)
        printed = numbers_or_blanks(table, header)
        printed = np.log(printed) if "ratio" in layout.effects else printed
        for measure, scale in _SCALES.items():
            gap = np.abs(np.abs(scale(first) - scale(second)) - np.abs(printed))  # Either arm may be the control.
            if np.isfinite(gap).any() and (measure != "difference" or "estimate" in layout.effects):
                gaps[measure] = float(np.median(gap[np.isfinite(gap)]))
    return min((measure for measure, gap in gaps.items() if gap < _ROUNDING), key=gaps.__getitem__, default=None)
