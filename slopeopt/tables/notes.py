"""The warnings from reading a table's columns. Columns with the same warning share one sentence."""

from collections.abc import Collection, Sequence

from slopeopt._utils.names import listing

ROW_NAMES = -1  # The position that stands for the row names kept apart from the columns.


class ColumnNotes:
    def __init__(self, headers: Sequence[str]) -> None:
        self._headers = headers
        self._positions: dict[str, dict[int, None]] = {}  # The columns that each note is about.

    def add(self, position: int, *texts: str) -> None:
        for text in texts:
            self._positions.setdefault(text, {})[position] = None

    def copy(self) -> "ColumnNotes":
        other = ColumnNotes(self._headers)
        other._positions = {text: dict(positions) for text, positions in self._positions.items()}
        return other

    def texts(self, table: str) -> list[str]:
        return [f"In {self._place(positions)} of {table}, {text}" for text, positions in self._positions.items()]

    def _place(self, positions: Collection[int]) -> str:
        names = [self._headers[position] for position in positions if position != ROW_NAMES]
        columns = [f"{'columns' if len(names) > 1 else 'column'} {listing(names, len(names))}"] if names else []
        return " and ".join(["the row names"] * (ROW_NAMES in positions) + columns)
