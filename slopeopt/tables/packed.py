"""Unpacking a compressed file, up to a limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import listing
from slopeopt.errors import InputError
from slopeopt.tables.damage import raised_for_damage

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_OTHER_ARCHIVES = re.compile(rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]", re.DOTALL)
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_CHUNK = 1 << 24  # Bytes unpacked at once.
# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a bad name or offset.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def unpack(packed: bytes, place: str) -> tuple[bytes, str, zipfile.ZipFile | None]:
    """Return the content of a compressed file, its name, and its open zip if it is a workbook.

    A file that is not compressed comes back as it is.
    """
    data, inner, archive = packed, place, _open_zip(packed)
    if opener := _opener(data):
        data, inner = _read_within_limit(opener(io.BytesIO(data)), place), PurePosixPath(place).stem
    elif archive and not _is_workbook(archive):
        members = [each for each in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX/)", each)]
        if len(members) != 1:
            held = f"{len(members):,} files: {listing(members, 6)}" if members else "no file"
            raise InputError(f"{place} holds {held}. Unpack it, and name the one with the table.")
        data, inner = read_member(archive, members[0], place), members[0]
    archive = archive if data is packed else _open_zip(data)
    if _OTHER_ARCHIVES.match(data) or _opener(data) or (archive and not _is_workbook(archive)):
        raise InputError(f"{place} is an archive of a kind that is not read, or is packed twice. Unpack it first.")
    return data, inner, archive


def _opener(data: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((opener for start, opener in _STREAMS.items() if re.match(start, data)), None)


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def _open_zip(data: bytes) -> zipfile.ZipFile | None:
    with raised_for_damage(*_DAMAGE):
        return zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK\x03\x04") else None


def read_member(archive: zipfile.ZipFile, member: str, place: str) -> bytes:
    """Unpack one file of a zip archive, up to the limit."""
    with raised_for_damage(*_DAMAGE):
        stream = archive.open(member)
    return _read_within_limit(stream, place)


def _read_within_limit(stream: IO[bytes], place: str) -> bytes:
    """Unpack a stream, counting its bytes as they come, since the size that an archive states may be false."""
    parts, size = list[bytes](), 0
    with stream:
        while True:
            with raised_for_damage(*_DAMAGE):
                part = stream.read(_CHUNK)
            if not part:
                return b"".join(parts)
            size += len(part)
            check_unpacked_size(size, place)
            parts.append(part)


def check_unpacked_size(size: int, place: str, remedy: str = "Unpack it yourself, or save the table as CSV.") -> None:
    """Refuse a file that would take too many bytes once it is unpacked."""
    if size > LIMITS["unpacked bytes"]:
        raise InputError(f"{place} unpacks to over {LIMITS['unpacked bytes']:,} bytes, which is the limit. {remedy}")
