"""rdata's parser, extended to get past any object in a workspace, and to read text a vector at a time.

The format is that of ``ReadItem`` in R's serialize.c. Code, and whatever else cannot hold a table, is passed over.
"""

import re
import struct
import traceback
from abc import abstractmethod
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from rdata.parser import RData, RObject, RObjectInfo
from rdata.parser import RObjectType as Type
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import Parser
from rdata.parser._xdr import ParserXDR

from slopeopt._utils.muting import ignoring_warning
from slopeopt.tables.damage import DamagedFile, raised_for_damage

_START = re.compile(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n")
_RAISED_BY_RDATA = AssertionError, IndexError, NotImplementedError, UnboundLocalError, ValueError
_CUT_SHORT = "the file ends too soon"

# An object starts with its flags, whose lowest byte is its type. rdata lacks the types given as bare numbers.
_TYPE, _HAS_ATTRIBUTES, _HAS_TAG = 0xFF, 1 << 9, 1 << 10
_PAIRLIST, _CHAR, _STR, _RAW, _BYTECODE = (t.value for t in (Type.LIST, Type.CHAR, Type.STR, Type.RAW, Type.BCODE))
_CODE = {t.value for t in (Type.LANG, Type.CLO, Type.PROM, Type.DOT)}
_CALLS_WITH_ATTRIBUTES = {Type.ATTRLANG.value, Type.ATTRLIST.value}
_CALLS = {Type.LANG.value, _PAIRLIST, *_CALLS_WITH_ATTRIBUTES}
_NAMED_ENVIRONMENTS = {247, 248, 249}  # Persistent, of a package, or a namespace.
_CONSTANTS = {250, 252}  # The base namespace, and the unbound value.
_EXTENDED = {_STR, _RAW, Type.WEAKREF.value, *_NAMED_ENVIRONMENTS, *_CONSTANTS}


class Strings(NamedTuple):
    """A character vector: the flags and bytes (None for NA) of each distinct string, and each element's position."""

    distinct: list[tuple[int, bytes | None]]
    codes: np.ndarray


class RFile(NamedTuple):
    """The object in a file, and the encoding of its unmarked text where the file gives one.

    The value of a pairlist is a list of (tag, object), and that of a character vector is `Strings`.
    """

    root: RObject
    encoding: str | None
    is_ascii: bool


def parse(data: bytes) -> RFile:
    """Parse an unpacked .rds or .RData file."""
    if not (start := _START.match(data)):
        raise DamagedFile("it does not start as R's files do")
    parser = _Ascii(data[start.end() :]) if start[1] == b"A" else _Binary(data, start.end(), start[1] == b"X")
    try:
        with ignoring_warning("Tag not implemented"), raised_for_damage(*_RAISED_BY_RDATA):
            parsed: RData = parser.parse_all()
            parser.check_complete()
    except DamagedFile as damage:
        if damage.__cause__ and _arose_in_this_module(damage.__cause__):
            raise damage.__cause__ from None
        raise
    return RFile(parsed.object, parsed.extra.encoding, start[1] == b"A")


def _arose_in_this_module(error: BaseException) -> bool:
    """Whether an exception that passed through rdata arose here, and so is a bug: a bad file gives `DamagedFile`."""
    modules = [frame.f_globals["__name__"] for frame, _ in traceback.walk_tb(error.__traceback__)]
    return [name for name in modules if name == __name__ or name.startswith("rdata.")][-1] == __name__


def _object(kind: Type, value: Any = None) -> RObject:
    return RObject(RObjectInfo(kind, False, False, False, 0, 0), value, None)


class _Extended(Parser):
    """The extensions to rdata's parser that the binary and the ASCII forms share."""

    _unread: int | None = None

    @abstractmethod
    def _next_int(self) -> int:
        """Read an integer from the file."""

    @abstractmethod
    def _strings(self, length: int) -> Strings:
        """Read the elements of a character vector."""

    @abstractmethod
    def _skip_raw(self, length: int) -> None:
        """Move past the bytes of a raw vector."""

    def parse_int(self) -> int:
        value, self._unread = self._unread, None
        return self._next_int() if value is None else value

    def _peek(self) -> int:
        self._unread = self.parse_int()
        return self._unread

    def _length(self) -> int:
        if (length := self.parse_int()) < 0:
            raise DamagedFile("a vector has a negative length")
        return length

    def _parse_array(self, dtype: Any) -> np.ndarray:
        return self._parse_array_values(dtype, self._length())

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        kind = self._peek() & _TYPE
        if kind == _PAIRLIST:
            return self._pairlist(references)
        if kind in _CODE:
            self._skip_code(references)
            return _object(Type.LANG)
        if kind in _EXTENDED:
            return self._other_object(references)
        return super().parse_R_object(references)

    def _other_object(self, references: list[RObject]) -> RObject:
        flags, found = self.parse_int(), _object(Type.NIL)
        kind = flags & _TYPE
        if kind == _STR:
            found = _object(Type.STR, self._strings(self._length()))
        elif kind == _RAW:
            self._skip_raw(self._length())
            found = _object(Type.RAW)
        elif kind not in _CONSTANTS:
            if kind in _NAMED_ENVIRONMENTS:
                self.parse_int()
                self._strings(self._length())
            references.append(found)
        if flags & _HAS_ATTRIBUTES:
            found.attributes = self.parse_R_object(references)
        return found

    def _pairlist(self, references: list[RObject]) -> RObject:
        """Read a pairlist in a loop, as a workspace may hold more objects than Python can recurse through."""
        entries = []
        while self._peek() & _TYPE == _PAIRLIST:
            flags = self.parse_int()
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(references)
            tag = self.parse_R_object(references) if flags & _HAS_TAG else None
            entries.append((tag, self.parse_R_object(references)))
        self.parse_R_object(references)
        return _object(Type.LIST, entries)

    def _skip_code(self, references: list[RObject]) -> None:
        """Skip a call or a function. Each of its cells has a head and a tail, and may have attributes and a tag."""
        pending = 1
        while pending:
            pending -= 1
            if (flags := self._peek()) & _TYPE in _CODE or flags & _TYPE == _PAIRLIST:
                self.parse_int()
                pending += 2 + bool(flags & _HAS_ATTRIBUTES) + bool(flags & _HAS_TAG)
            else:
                self.parse_R_object(references)

    def _parse_bytecode(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        """Skip the number of shared calls, the instructions and the constants, which may be bytecode or calls."""
        self.parse_int()
        self.parse_R_object(reference_list)
        pending = self._length()
        while pending:
            pending -= 1
            kind = self.parse_int()
            if kind == Type.BCREPDEF.value:
                _, kind = self.parse_int(), self.parse_int()
            if kind == Type.BCREPREF.value:
                self.parse_int()
                continue
            if kind in _CALLS_WITH_ATTRIBUTES:
                self.parse_R_object(reference_list)
            self.parse_R_object(reference_list)  # A call's tag, bytecode's instructions, or a plain constant.
            pending += 2 if kind in _CALLS else self._length() if kind == _BYTECODE else 0


class _Binary(_Extended, ParserXDR):
    """The parser of XDR files, and of the little-endian form of ``serialize(xdr = FALSE)``."""

    def __init__(self, data: bytes, start: int, is_big_endian: bool) -> None:
        super().__init__(memoryview(b""), expand_altrep=False, altrep_constructor_dict={})
        self._data, self._at, self._order = data, start, ">" if is_big_endian else "<"
        self._int_at = struct.Struct(f"{self._order}i").unpack_from

    def _advance(self, size: int) -> int:
        """Move past so many bytes, and return where they start."""
        start, self._at = self._at, self._at + size
        if size < 0 or self._at > len(self._data):
            raise DamagedFile(_CUT_SHORT)
        return start

    def _next_int(self) -> int:
        return self._int_at(self._data, self._advance(4))[0]

    def _parse_array_values(self, dtype: Any, length: int) -> np.ndarray:
        stored = np.dtype(dtype).newbyteorder(self._order)  # type: ignore[call-overload]
        return np.frombuffer(self._data, stored, length, self._advance(length * stored.itemsize)).astype(dtype)

    def parse_string(self, length: int) -> bytes:
        return self._data[self._advance(length) : self._at]

    def _skip_raw(self, length: int) -> None:
        self._advance(length)

    def _strings(self, length: int) -> Strings:
        """Read a character vector. Each string is its flags, its size (-1 for NA) and its bytes."""
        data, at, int_at, records = self._data, self._at, self._int_at, []
        try:
            for _ in range(length):
                (size,) = int_at(data, at + 4)
                records.append(data[at : (at := at + 8 + size if size > 0 else at + 8)])
        except struct.error:
            raise DamagedFile(_CUT_SHORT) from None
        self._advance(at - self._at)
        codes, distinct = pd.factorize(np.fromiter(records, object, length))
        heads = np.frombuffer(b"".join([record[:8] for record in distinct]), f"{self._order}i4")
        flags, sizes = heads[::2], heads[1::2]
        if (flags & _TYPE != _CHAR).any():
            raise DamagedFile("a character vector holds something else")
        parts = zip(flags.tolist(), sizes.tolist(), distinct, strict=True)
        return Strings([(flag, None if size < 0 else record[8:]) for flag, size, record in parts], codes)

    def check_complete(self) -> None:
        if self._at < len(self._data):
            raise DamagedFile("it goes on after its last object")


class _Ascii(_Extended, ParserASCII):
    """The parser of ASCII files, which have one number or string on each line."""

    def __init__(self, data: bytes) -> None:
        if not data.isascii():
            raise DamagedFile("it is marked as ASCII, but is not")
        super().__init__(memoryview(data.rstrip() + b"\n"), expand_altrep=False, altrep_constructor_dict={})

    def _lines(self, count: int) -> list[str]:
        if len(lines := list(islice(self.file, count))) < count:
            raise DamagedFile(_CUT_SHORT)
        return lines

    def _next_int(self) -> int:
        line = self.file.readline()
        if not re.fullmatch(r"-?\d{1,10}\n", line):
            raise DamagedFile("a whole number is missing" if line else _CUT_SHORT)
        return int(line)

    def _parse_array_values(self, dtype: Any, length: int) -> np.ndarray:
        """Read a vector of numbers. R's ``ascii = NA`` writes doubles in hexadecimal."""
        is_whole, is_complex = np.dtype(dtype).kind == "i", np.dtype(dtype).kind == "c"
        lines, missing = self._lines(length * (1 + is_complex)), np.iinfo(np.int32).min if is_whole else np.nan
        with np.errstate(invalid="ignore"):
            try:
                values = [missing if x == "NA\n" else float.fromhex(x) if "x" in x else float(x) for x in lines]
            except (ValueError, OverflowError):
                raise DamagedFile("a vector of numbers holds something else") from None
            return np.array(values).astype(dtype) if is_whole else np.array(values).view(dtype)

    def _skip_raw(self, length: int) -> None:
        self._lines(length)

    def _strings(self, length: int) -> Strings:
        positions: dict[tuple[int, bytes | None], int] = {}
        codes = []
        for _ in range(length):
            flags, size = self._next_int(), self._next_int()
            codes.append(positions.setdefault((flags, None if size < 0 else self.parse_string(size)), len(positions)))
        return Strings(list(positions), np.array(codes, dtype=np.intp))
