"""Covariate balance, for the estimators that weight rows."""

from collections.abc import Sequence

from slopeopt.questions.index.answer import PairReport
from slopeopt.questions.slope.answer import SlopeRow
from slopeopt.report.tables.table import ReportColumn, ReportTable


def balance(estimates: Sequence[PairReport | SlopeRow]) -> ReportTable:
    """A row for each term in each distinct source-target pair among ``estimates``."""
    pairs = {(pair.source, pair.target): pair for pair in estimates}.values()
    rows = [(pair, term) for pair in pairs if pair.reweighting for term in pair.reweighting.balance or ()]
    columns = [
        ReportColumn("source", "Source", [pair.source for pair, _ in rows], "text"),
        ReportColumn("target", "Target", [pair.target for pair, _ in rows], "text"),
        ReportColumn("term", "Term", [term.term for _, term in rows], "text"),
        ReportColumn("source_mean", "Source mean", [term.source for _, term in rows]),
        ReportColumn("weighted_mean", "Weighted mean", [term.weighted for _, term in rows]),
        ReportColumn("target_mean", "Target mean", [term.target for _, term in rows]),
        ReportColumn("difference", "Difference (SDs)", [term.difference for _, term in rows]),
    ]
    return ReportTable("balance", "Covariate balance after weighting", columns)
