"""The account of rows: how many were read, used and dropped, and why."""

from collections.abc import Iterable, Sequence
from typing import NotRequired, TypedDict

Reason = tuple[str, float, bool]  # The fields of `DroppedRows`.


class DroppedRows(TypedDict):
    """Rows dropped for one reason. With ``in_target``, they still count towards their site's shares as a target."""

    reason: str
    rows: int
    in_target: bool


class Step(TypedDict):
    """A step of the preparation, by its key, and the rows that it changed or left out."""

    step: str
    column: str | None
    rows: int
    limits: NotRequired[list[float]]


class RowAccount(TypedDict):
    read: int
    used: int
    dropped: int
    reasons: list[DroppedRows]
    steps: NotRequired[list[Step]]


def make_account(read: float, used: float, reasons: Iterable[Reason], steps: Sequence[Step] = ()) -> RowAccount:
    """The account of rows, without the reasons that dropped none."""
    listed = [DroppedRows(reason=why, rows=int(n), in_target=kept) for why, n, kept in reasons if n]
    account = RowAccount(read=int(read), used=int(used), dropped=int(read - used), reasons=listed)
    if steps:
        account["steps"] = list(steps)
    return account
