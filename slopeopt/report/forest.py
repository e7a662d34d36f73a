"""The lines of a forest plot, which its figure and its table share."""

from dataclasses import dataclass
from typing import Literal

from slopeopt.questions.answers import Baseline
from slopeopt.questions.sources.answer import SourcesAnswer
from slopeopt.report.terms import pick

LineKind = Literal["site", "design", "baseline", "average", "observed"]


@dataclass(frozen=True)
class ForestLine:
    """A site, or a summary of the sites. Under a ratio, the numbers are logs.

    For a design or a baseline, ``se`` is the total error, and ``interval`` is for the target's own value.
    """

    kind: LineKind
    name: str
    estimate: float | None
    se: float | None = None
    interval: list[float] | None = None
    weight: float | None = None
    baseline_weight: float | None = None


def site_lines(answer: SourcesAnswer) -> list[ForestLine]:
    """A line for each candidate. There are none for an estimand other than the mean, or from an early release."""
    if not answer.details.site_estimates:
        return []
    known, lines = {own.site: own for own in answer.details.site_estimates}, []
    for site, weight in answer.weights.items():
        estimate, se, interval = (own.estimate, own.se, own.interval) if (own := known.get(site)) else (None,) * 3
        lines.append(ForestLine("site", site, estimate, se, interval, weight, answer.baseline.weights.get(site)))
    return lines


def summary_lines(answer: SourcesAnswer, site: str) -> list[ForestLine]:
    """The two predictions, then any average and any observed value. ``site`` is what to call a site."""
    lines = [_prediction("design", answer), _prediction("baseline", answer.baseline)]
    if average := answer.details.average:
        lines.append(ForestLine("average", f"Average of the {site}s", average.estimate, average.se, average.interval))
    if seen := answer.details.observed:
        lines.append(ForestLine("observed", "Observed at the target", seen.estimate, seen.se, seen.interval))
    return lines


def _prediction(kind: LineKind, scored: SourcesAnswer | Baseline) -> ForestLine:
    total, interval = (scored.error.total, scored.error.interval) if scored.error else (None, None)
    return ForestLine(kind, f"{kind.capitalize()}'s prediction", pick(scored.estimate), total, interval)
