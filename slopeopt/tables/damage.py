"""Telling a damaged file from a fault in the code that reads it."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager


class DamagedFile(Exception):
    """A file does not follow its format. `read_table` adds the file's name and the remedy."""


@contextmanager
def raised_for_damage(*types: type[Exception]) -> Iterator[None]:
    """Turn the exceptions that a library raises for a bad file into `DamagedFile`.

    Put only the library's call inside, so that an exception of ours is never blamed on the file.
    A Rust library's panic counts too. Its class cannot be imported, so it is known by name.
    """
    try:
        yield
    except BaseException as error:
        if not isinstance(error, types) and type(error).__name__ != "PanicException":
            raise
        raise DamagedFile(str(error).strip() or type(error).__name__) from error


def number_at(data: bytes, at: int, form: str) -> int:
    """Return the integer at an offset, in a `struct` format. An offset past the end means a damaged file."""
    with raised_for_damage(struct.error, OverflowError):
        return struct.unpack_from(form, data, at)[0]
