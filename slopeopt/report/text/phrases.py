"""Phrases that several sentences share."""

from collections.abc import Callable, Mapping, Sequence

from slopeopt._utils.names import quote
from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.index.answer import PairReport
from slopeopt.questions.slope.answer import SlopeRow
from slopeopt.report.formats import counted, joined, number, percent, plural, weight
from slopeopt.report.parts import largest, level, pairs

MOST_NAMED = 6  # Names in a sentence of advice.
MOST_LISTED = 30  # Names in a sentence of the methods.


def listed_names(names: Sequence[str]) -> str:
    return joined([quote(name) for name in names[:MOST_LISTED]], len(names))


def sources_to_targets(rows: Sequence[PairReport | SlopeRow]) -> str:
    sources, targets = list(dict.fromkeys(row.source for row in rows)), list(dict.fromkeys(row.target for row in rows))
    return f"from {listed_names(sources)} to {listed_names(targets)}"


def listed_weights(
    weights: Mapping[str, float], counts: Mapping[str, int] | None = None, names: Mapping[str, str] | None = None
) -> str:
    """The heaviest options, each with its weight or its count of people. ``names`` has labels to show for some."""
    chosen = largest(weights)
    quoted = {name: quote((names or {}).get(name, name)) for name in chosen[:MOST_NAMED]}
    shown = [
        f"{counts[name]:,} from {text}" if counts else f"{text} {weight(weights[name])}"
        for name, text in quoted.items()
    ]
    return joined(shown, len(chosen))


def interval_note(answer: DesignAnswer, interval: list[float] | None, show: Callable[[float], str] = number) -> str:
    return (
        f" ({level(answer)} interval {show(interval[0])} to {show(interval[1])})"
        if interval and None not in interval
        else ""
    )


def leaving_out(weights: Mapping[str, float], option_kind: str) -> str:
    """A clause such as ", leaving out 2 sites", or nothing where every option has weight."""
    unused = sum(not share for share in weights.values())
    return f", leaving out {counted(unused, option_kind, plural(option_kind))}" if unused else ""


def trimmed_share(largest_share: float) -> list[str]:
    """A sentence on the most of a target that trimming leaves out, where it leaves out any."""
    return [f"Trimming for overlap leaves out up to {percent(largest_share)} of the target."] if largest_share else []


def in_worst_pair(answer: DesignAnswer) -> str:
    """An aside for a number that is the largest over several pairs, or nothing."""
    count = len(pairs(answer))
    return f", in the worst of {count:,} source-target pairs," if count > 1 else ""
