"""Checks of a fitted model: overlap and balance under the density ratio, and normality of the errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt._utils.records import optional
from slopeopt._utils.warning_log import NOT_PROVED, WarningLog
from slopeopt.questions.answers import SolveStatus
from slopeopt.study.fit import Fit
from slopeopt.study.models.population import weighted_quantile
from slopeopt.study.models.regression import RegressionLaw, TermBalance
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix, Target

THIN_OVERLAP = 0.1  # An effective size under this share of the rows draws a warning.
_IMBALANCE = 0.1  # In SDs of the source.
_MOST_QQ_PLOTS = 8
_MOST_QQ_POINTS = 99


@dataclass(frozen=True)
class Reweighting:
    """Kish's effective number of source rows under the density ratio, and for a regression its balance."""

    effective_size: float
    balance: list[TermBalance] | None = optional()


def check_reweighting(fit: Fit, source: int, target: Target, mix: Mix, log: WarningLog) -> Reweighting:
    law = fit.law(source)
    rows = law.reweighted(mix)
    if rows is None:
        held = mix.shares > 0
        size = 1 / float(mix.shares[held] ** 2 @ (1 / law.cell_rows(mix.points)[held]))
    else:
        size = 1 / float(rows.shares @ rows.shares)
    pair = f"{quote(fit.sample.sites.labels[source])} to {quote(target.name)}"
    if size < THIN_OVERLAP * law.rows:
        counted = f"{law.rows:,.0f} {fit.sample.counted}"
        log.add(f"Overlap is thin from {pair}: {counted} count as {size:,.0f}.", "thin overlap")
    if not isinstance(law, RegressionLaw):
        return Reweighting(size)
    balance = law.balance(mix)
    worst = max(balance, key=lambda term: abs(term.difference), default=None)
    if worst is not None and abs(worst.difference) > _IMBALANCE:
        log.add(
            f"From {pair}, the weights leave {quote(worst.term)} {abs(worst.difference):.2f} SDs out of balance.",
            "imbalance",
            "Check the overlap, or use ratio = 'entropy'.",
        )
    return Reweighting(size, balance)


@dataclass(frozen=True)
class QQPlot:
    source: str
    normal: Array
    observed: Array


def qq_plots(fit: Fit, index: Index, sites: Sequence[int]) -> list[QQPlot]:
    """Each site's normal Q-Q plot of standardised residuals, if errors are taken as normal and rows are complete."""
    if fit.sample.rows is None or fit.sample.has_gaps or fit.settings.errors != "normal":
        return []
    plots = []
    for site in sites[:_MOST_QQ_PLOTS]:
        residuals, shares = fit.law(site).standard_residuals(index)
        order, count = np.argsort(residuals), min(len(shares), _MOST_QQ_POINTS)
        levels = (np.arange(count) + 0.5) / count
        observed = [weighted_quantile(residuals[order], shares[order], level) for level in levels]
        plots.append(QQPlot(fit.sample.sites.labels[site], ndtri(levels).round(4), np.round(observed, 4)))
    return plots


def warn_of_unproved(subject: str, status: SolveStatus, timed_out: bool, log: WarningLog) -> None:
    """Warn that a design is not proved optimal. Only where time ran out is there a remedy to add to its status."""
    text = f"{subject} is feasible but not proved optimal.{status.describe_gap()}"
    log.add(text, remedy="Raise `time_limit`." if timed_out else "", check="" if timed_out else NOT_PROVED)
