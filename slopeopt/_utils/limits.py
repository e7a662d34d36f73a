"""Size limits, set above real use so that a slip is refused quickly."""

from slopeopt.errors import InputError

LIMITS = {
    "unpacked bytes": 1_000_000_000,
    "cells in a sheet": 100_000_000,
    "outcomes": 500,
    "strata": 2_000,
    "sites": 2_000,
    "listed sites": 100_000,
    "people at a site": 1_000_000_000,
    "numbers and levels": 500,
    "model terms": 500,
    "rows to report": 500_000,
    "source-target pairs": 20_000,
    "draws": 100_000,
    "folds": 100,
    "points": 1_000,
    "bounds": 1_000,
    "values": 1_000,
    "constraints": 1_000,
    "characters": 10_000,
    "levels of brackets": 30,
}


def check_limit(what: str, count: int, remedy: str, key: str | None = None) -> None:
    """Refuse a count that is past its limit. ``key`` is the setting that asks for so many."""
    if count > LIMITS[what]:
        subject = "There are" if key is None else f"`{key}` has"
        raise InputError(f"{subject} {count:,} {what}, and the limit is {LIMITS[what]:,}. {remedy}")
