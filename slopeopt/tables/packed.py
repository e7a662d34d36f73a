"""Unpacking a compressed file, up to a limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import listing
from slopeopt.errors import InputError

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_OTHER_ARCHIVES = re.compile(rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]", re.DOTALL)
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_CHUNK = 1 << 24  # Bytes unpacked at once.


def unpack(data: bytes, name: str) -> tuple[bytes, str]:
    """What a compressed file holds, and its name. Any other file, a workbook too, comes back as it is."""
    inner, place = name, name
    if opener := _opener(data):
        data, inner = read_within_limit(opener(io.BytesIO(data)), place), PurePosixPath(name).stem
    elif _is_archive(data):
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [each for each in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX/)", each)]
        if len(members) != 1:
            held = f"{len(members):,} files: {listing(members, 6)}" if members else "no file"
            raise InputError(f"{place} holds {held}. Unpack it, and name the one with the table.")
        data, inner = read_within_limit(archive.open(members[0]), place), members[0]
    if _OTHER_ARCHIVES.match(data) or _opener(data) or _is_archive(data):
        raise InputError(f"{place} is an archive of a kind that is not read, or is packed twice. Unpack it first.")
    return data, inner


def _opener(data: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((opener for start, opener in _STREAMS.items() if re.match(start, data)), None)


def _is_archive(data: bytes) -> bool:
    return data.startswith(ZIP) and _WORKBOOK_PARTS.isdisjoint(zipfile.ZipFile(io.BytesIO(data)).namelist())


def read_within_limit(stream: IO[bytes], place: str) -> bytes:
    """The sizes that an archive states are not trusted."""
    parts, size = [], 0
    with stream:
        while part := stream.read(_CHUNK):
            size += len(part)
            check_unpacked_size(size, place)
            parts.append(part)
    return b"".join(parts)


def check_unpacked_size(size: int, place: str) -> None:
    if size > LIMITS["unpacked bytes"]:
        raise InputError(
            f"{place} unpacks to over {LIMITS['unpacked bytes']:,} bytes, which is the limit. "
            "Unpack it yourself, or save the table as CSV or Parquet."
        )
