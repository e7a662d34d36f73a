"""The expected error in the methods."""

from collections.abc import Sequence

from slopeopt._utils.names import quote
from slopeopt.expected_error.violation import Violation
from slopeopt.questions.sources.answer import SourcesAnswer
from slopeopt.report.formats import capital, joined, number
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Part, level, planned_sites
from slopeopt.report.recorded import RecordedQuestion
from slopeopt.report.text.phrases import MOST_LISTED, listed_names
from slopeopt.report.text.violation import fitted_sites


def model(parts: Sequence[Part[object]]) -> list[str]:
    """The paragraph that defines the expected error, for the ``parts`` that report one."""
    if not parts:
        return []
    cluster = parts[0].data.cluster
    robust = f", which was robust to clustering by {quote(cluster)}," if cluster else ""
    measure = parts[0].measure
    estimate = "a transported mean"
    departures = [
        f"For the second, each {measure.site}, the target included, was taken to depart from a common law by an "
        f"independent random tilt{', shared by its strata' if measure.data.covariates else ''}.",
        f"The violation's size is the SD of the resulting shift in a {measure.site}'s mean, in conditional SDs.",
    ]
    if measure.averages_effects:
        estimate = f"the {measure.estimated}"
        departures = [
            f"For the second, each {measure.site}, the target included, had an independent random effect, as in a "
            "meta-analysis, whose SD (tau) is the violation's size."
        ]
    clustered = " or rows were clustered" if measure.has_rows else ""
    return [
        f"The expected error of {estimate} was the root of the sum of its sampling variance{robust} and the "
        "variance from a violation.",
        *departures,
        f"The {level(parts[0].answer)} interval for a target's own value was the estimate plus or minus a multiple "
        f"of the expected error: a t quantile where the violation was fitted{clustered}, and otherwise a normal one.",
    ]


def size(violations: Sequence[Violation], given: RecordedQuestion, measure: ShownMeasure) -> list[str]:
    """Say how the violation's size was obtained. ``violations`` are those of the targets that have one."""
    if not violations:
        return ["The violation was not given and could not be fitted, so only sampling error is reported."]
    if given.given_violation.size is not None:
        return [f"The violation's size was set to {number(violations[0].size)}."]
    return [
        "The violation's size was fitted by restricted maximum likelihood to the "
        f"{'' if measure.from_effects else 'transported '}estimates of {fitted_sites(violations, measure.site)}, "
        "never the target's, with a floor at the least that they could detect."
    ]


def follows_slope(violations: Sequence[Violation], measure: ShownMeasure) -> list[str]:
    if not violations or measure.averages_effects:
        return []
    return ["The variance of each departure was taken as proportional to the source's SLOPE."]


def sources(part: Part[SourcesAnswer]) -> list[str]:
    """The sentences on slope_share, similar and planned sites, and the backtest."""
    answer, given, violation, lines = part.answer, part.settings, part.answer.violation, []
    measure, site = part.measure, part.measure.site

    def obtained(value: float | None) -> str:
        return f"fitted to the {site}s' estimates" if value is None else f"set to {number(value)}"

    if violation and violation.size and not measure.averages_effects:
        how = obtained(given.given_violation.slope_share)
        lines.append(f"The share of the departures' variance that follows a {site}'s SLOPE was {how}.")
    if answer.error and not measure.averages_effects:
        lines.append("In the expected error, each cell's variance was moderated towards the candidates' pooled one.")
    if violation and given.similar:
        how = obtained(given.given_violation.similarity)
        lines.append(
            f"{capital(site)}s' {measure.quantity}s were also allowed to vary with {listed_names(given.similar)}, "
            "standardised, so that a mixture unlike the target has a larger error; the SD of those effects "
            f"was {how}."
        )
    if given.planned and planned_sites(part):
        sizes = [f"{quote(name)} {number(rows)}" for name, rows in list(given.planned.items())[:MOST_LISTED]]
        lines.append(
            f"Planned {site}s, with no outcomes yet, were given the target's mix, the other candidates' pooled "
            f"variances, and these analysed {measure.people} in each arm: {joined(sizes, len(given.planned))}."
        )
    return lines + (_backtest(given, site) if answer.backtest else [])


def _backtest(given: RecordedQuestion, site: str) -> list[str]:
    lines = [
        "In a backtest, each candidate with outcomes was in turn the target, and the design, its violation and the "
        "baseline were derived again from the rest.",
        f"Real error was the root-mean-square difference between the estimate and the left-out {site}'s own value.",
        f"The interval for its ratio to the baseline's resampled the rounds, and is rough because they share {site}s.",
    ]
    if given.choose:
        lines.append(f"The same error was computed for as many {site}s picked at random.")
    return lines
