"""The account of rows: how many were read, used and dropped, and why."""

from collections.abc import Iterable
from typing import TypedDict


class DroppedRows(TypedDict):
    """With ``in_target``, the rows still count towards their site's shares as a target."""

    reason: str
    rows: int
    in_target: bool


class RowAccount(TypedDict):
    read: int
    used: int
    dropped: int
    reasons: list[DroppedRows]


def make_account(read: float, used: float, reasons: Iterable[tuple[str, float, bool]]) -> RowAccount:
    """Each of ``reasons`` is the fields of `DroppedRows`. One that dropped no row is left out."""
    listed = [DroppedRows(reason=why, rows=int(n), in_target=kept) for why, n, kept in reasons if n]
    return RowAccount(read=int(read), used=int(used), dropped=int(read - used), reasons=listed)
