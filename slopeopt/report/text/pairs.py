"""Which of an index's source-target pairs each figure belongs to."""

from slopeopt._utils.names import quote
from slopeopt.questions.answers import DesignAnswer, PairName
from slopeopt.report.parts import level
from slopeopt.report.text.error import span


def of_estimate(answer: DesignAnswer) -> list[str]:
    """Name the pair behind the SLOPE and the estimate, and give that estimate's interval."""
    own, before = answer.pair_of, answer.baseline.pair_of
    if own is None:
        return []
    named = _named(own.estimate, before.estimate if before else None)
    lines = [f"That pair, whose SLOPE is the one given, is {named}."]
    if answer.error and answer.error.interval:
        other = answer.baseline.error and answer.baseline.error.interval
        beside = f" (baseline: {span(other)})" if other else ""
        interval = f"{level(answer)} interval for the target's own value is {span(answer.error.interval)}"
        lines.append(f"By that pair's expected error, the {interval}{beside}.")
    return lines


def most_sensitive(answer: DesignAnswer, count: int) -> list[str]:
    """Name the pair behind the SLOPE and the estimate, among ``count`` pairs."""
    own, before = answer.pair_of, answer.baseline.pair_of
    if own is None:
        return []
    return [f"Of {count:,} pairs, the most sensitive is {_named(own.estimate, before.estimate if before else None)}."]


def of_error(answer: DesignAnswer) -> list[str]:
    """Name the pair behind the expected error."""
    own, before = answer.pair_of, answer.baseline.pair_of
    if own is None or own.error is None:
        return []
    named = _named(own.error, before.error if before else None)
    return [f"The error given is that of the pair where it is largest, {named}."]


def _named(own: PairName, baseline: PairName | None) -> str:
    def ends(pair: PairName) -> str:
        return f"from {quote(pair.source)} to {quote(pair.target)}"

    if baseline is None:
        return ends(own)
    return f"{ends(own)} (baseline: {'the same' if baseline == own else ends(baseline)})"
