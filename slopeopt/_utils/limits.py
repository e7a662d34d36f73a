"""Size limits, set above real use so that a slip is refused quickly."""

from slopeopt.errors import InputError

LIMITS = {
    "unpacked bytes": 1_000_000_000,
    "cells in a sheet": 100_000_000,
    "outcomes": 500,
    "strata": 2_000,
    "sites": 2_000,
    "model terms": 500,
    "rows to report": 500_000,
    "source-target pairs": 20_000,
    "draws": 100_000,
    "folds": 100,
    "frontier points": 1_000,
    "constraints": 1_000,
    "characters in a constraint": 10_000,
    "levels of brackets in a constraint": 30,
}


def check_limit(what: str, count: int, remedy: str) -> None:
    """Refuse a count that is past its limit."""
    if count > LIMITS[what]:
        raise InputError(f"There are {count:,} {what}, and the limit is {LIMITS[what]:,}. {remedy}")
