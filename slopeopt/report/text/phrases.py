"""Phrases that several sentences share."""

from collections.abc import Callable, Mapping

from slopeopt._utils.names import quote
from slopeopt.report.formats import counted, joined, number, plural, weight
from slopeopt.report.parts import Json, largest, level

MOST_NAMED = 6  # Names in a sentence of advice.
MOST_LISTED = 30  # Names in a sentence of the methods.


def listed_names(value: str | list[str]) -> str:
    names = value if isinstance(value, list) else [value]
    return joined([quote(name) for name in names[:MOST_LISTED]], len(names))


def sources_to_targets(records: list[Json]) -> str:
    sources, targets = (list(dict.fromkeys(record[key] for record in records)) for key in ("source", "target"))
    return f"from {listed_names(sources)} to {listed_names(targets)}"


def listed_weights(
    weights: Mapping[str, float], counts: Mapping[str, int] | None = None, names: Mapping[str, str] | None = None
) -> str:
    """The heaviest options, each with its weight or its count of people. ``names`` replace theirs."""
    chosen = largest(weights, len(weights))
    quoted = {name: quote((names or {}).get(name, name)) for name in chosen[:MOST_NAMED]}
    shown = [
        f"{counts[name]:,} from {text}" if counts else f"{text} {weight(weights[name])}"
        for name, text in quoted.items()
    ]
    return joined(shown, len(chosen))


def interval_note(part: Json, interval: list[float] | None, show: Callable[[float], str] = number) -> str:
    return (
        f" ({level(part)} interval {show(interval[0])} to {show(interval[1])})"
        if interval and None not in interval
        else ""
    )


def leaving_out(weights: Mapping[str, float], option_kind: str) -> str:
    """Such as ", leaving out 2 sites", or nothing where every option has weight."""
    unused = sum(not share for share in weights.values())
    return f", leaving out {counted(unused, option_kind, plural(option_kind))}" if unused else ""


def in_worst_pair(part: Json) -> str:
    """An aside for a figure that is the largest over several pairs, or nothing."""
    count = len(part.get("pairs") or ())
    return f", in the worst of {count:,} source-target pairs," if count > 1 else ""
