"""A script that reads one Stata, SPSS or SAS file, in a process of its own. It imports nothing of slopeopt."""

import pickle
import sys
from collections.abc import Callable
from typing import Any

_BYTEWISE = "ISO-8859-1"  # An encoding in which every byte is a character.


class ReadstatFailure(Exception):
    """pyreadstat refused the file. ``fault`` is "text" or "date" where one column may be the cause, and else None."""

    def __init__(self, error: Exception) -> None:
        super().__init__(f"{type(error).__name__}: {error}")
        self.fault: str | None = None
        if isinstance(error, UnicodeError) or any(word in str(error) for word in ("encoding", "character set")):
            self.fault = "text"
        elif isinstance(error, OverflowError | ValueError):
            self.fault = "date"


def read_around_faults(read: Callable[..., Any], names: list[str], faults: dict[str, str]) -> dict[str, Any]:
    """Return the columns that can be read, found by halving ``names``, and add the others to ``faults``."""
    try:
        return dict(read(usecols=names)[0].items())
    except ReadstatFailure as error:
        if error.fault is None:
            raise
        if len(names) == 1:
            faults[names[0]] = error.fault
            return {}
    half = len(names) // 2
    return read_around_faults(read, names[:half], faults) | read_around_faults(read, names[half:], faults)


def read_bytewise(read: Callable[..., Any], faults: dict[str, str]) -> tuple[dict[str, Any], Any]:
    """Read a file whose labels have a bad byte: take the bytes as they are, and decode each column alone."""

    def decode(cell: Any) -> Any:
        return cell.encode(_BYTEWISE).decode() if isinstance(cell, str) else cell

    def read_bytes(**options: Any) -> Any:
        return read(**options | {"encoding": _BYTEWISE})

    meta = read_bytes(metadataonly=True)[1]
    columns = read_around_faults(read_bytes, meta.column_names, faults)
    for name, column in list(columns.items()):
        try:
            labels = meta.variable_value_labels.pop(name, {})
            meta.variable_value_labels[name] = {decode(code): decode(text) for code, text in labels.items()}
            columns[name] = column if column.dtype.kind in "iufM" else column.map(decode)
        except UnicodeError:
            faults[name] = "text"
            del columns[name]
    return columns, meta


def read_file(form: str, path: str, options: dict[str, str]) -> Any:
    """Return each column's name, values (None if it has a fault), value labels, description and fault."""
    import pyreadstat

    reader = getattr(pyreadstat, f"read_{form}")
    # Older releases raise this error without exporting it.
    refusal = getattr(pyreadstat, "PyreadstatError", None) or pyreadstat._readstat_parser.PyreadstatError

    def read(**more: Any) -> Any:
        try:
            return reader(path, **options | more)
        except (pyreadstat.ReadstatError, refusal, OverflowError, ValueError) as error:
            raise ReadstatFailure(error) from error

    faults: dict[str, str] = {}
    try:
        frame, meta = read()
        columns = dict(frame.items())
    except ReadstatFailure as error:
        if error.fault is None:
            raise
        try:
            meta = read(metadataonly=True)[1]
            columns = read_around_faults(read, meta.column_names, faults)
        except ReadstatFailure as again:
            if again.fault != "text" or form == "por":
                raise
            columns, meta = read_bytewise(read, faults)
        if not columns:
            raise
    for name, column in columns.items():  # The reader widens Stata's floats, which hides that they were floats.
        if meta.readstat_variable_types.get(name) == "float" and column.dtype.kind == "f":
            columns[name] = column.astype("float32")
    parts = columns, meta.variable_value_labels, meta.column_names_to_labels, faults
    return [(name, *(part.get(name) for part in parts)) for name in meta.column_names]


if __name__ == "__main__":
    sys.path[:], *request = pickle.load(sys.stdin.buffer)
    try:
        result = read_file(*request)
    except ReadstatFailure as failure:
        result = (failure.fault, str(failure))
    sys.stdout.buffer.write(pickle.dumps(result))
