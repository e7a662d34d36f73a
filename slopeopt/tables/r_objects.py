"""A parsed R object's values and attributes, converted only when they are asked for."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from rdata.parser import CharFlags, RObject
from rdata.parser import RObjectType as Type

from slopeopt._utils.limits import LIMITS
from slopeopt.tables.r_parser import RFile

MOST_ELEMENTS = LIMITS["unpacked bytes"] // 8  # R stores 1:n as n alone, so a small file can ask for any number.
_LEVELS_SHIFT = 12  # Where the marks of a string's encoding start, among its flags.
_UTF8, _LATIN1 = int(CharFlags.UTF8) << _LEVELS_SHIFT, int(CharFlags.LATIN1) << _LEVELS_SHIFT


@dataclass(frozen=True)
class RValue:
    """An object in an R file. Asking for what it lacks gives an empty value, as NULL does in R."""

    node: RObject | None
    file: RFile

    @property
    def type(self) -> Type:
        return Type.NIL if self.node is None else self.node.info.type

    def attribute(self, name: str) -> "RValue":
        return self._attributes.get(name) or self._of(None)

    @cached_property
    def classes(self) -> list[str]:
        return self.attribute("class").texts()

    @cached_property
    def values(self) -> np.ndarray | None:
        """The elements of a logical, integer, double or character vector.

        Logicals and integers are masked where they are NA. Text is an array of objects, with None for NA.
        """
        if self.type in (Type.LGL, Type.INT, Type.REAL):
            return self._content
        if self.type == Type.STR:
            texts = [None if raw is None else self._decode(flags, raw) for flags, raw in self._content.distinct]
            return np.array(texts, dtype=object)[self._content.codes]
        return self._expanded() if self.type == Type.ALTREP else None

    def texts(self) -> list[str]:
        """The elements of a character vector, with a blank for NA."""
        return [text or "" for text in self.values] if self.values is not None and self.values.dtype == object else []

    def numbers(self) -> np.ndarray:
        """The elements of a logical, integer or double vector as doubles, with NaN for NA.

        R's own NA is a signalling NaN, at which NumPy's arithmetic warns, so it is replaced.
        """
        if self.values is None or self.values.dtype == object:
            return np.empty(0)
        doubles = np.ma.filled(self.values.astype(float, copy=False), np.nan)
        return np.where(np.isnan(doubles), np.nan, doubles)

    def members(self) -> list[tuple[str, "RValue"]]:
        """The name, which may be blank, and the value of each entry in a list, a pairlist or an environment."""
        if self.type == Type.LIST:
            return [(self._of(tag).symbol, self._of(node)) for tag, node in self._content]
        if self.type == Type.ENV:
            buckets = [self._of(self._content.frame), *self._of(self._content.hash_table).elements()]
            return [member for bucket in buckets if bucket.type == Type.LIST for member in bucket.members()]
        names = iter(self.attribute("names").texts())
        return [(next(names, ""), element) for element in self.elements()]

    def elements(self) -> list["RValue"]:
        """The entries of a list."""
        return [self._of(node) for node in self._content] if self.type == Type.VEC else []

    @property
    def symbol(self) -> str:
        """The name that a symbol stands for."""
        name = self._of(self._content if self.type == Type.SYM else None)
        if name.node is None or name.type != Type.CHAR:
            return ""
        return self._decode(name.node.info.gp << _LEVELS_SHIFT, name.node.value or b"")

    @property
    def representation(self) -> str:
        """The class of an alternative representation (ALTREP), such as "compact_intseq" for 1:n."""
        return self._of(self._content[0])._head.symbol if self.type == Type.ALTREP else ""

    @property
    def _content(self) -> Any:
        return getattr(self.node, "value", None)

    @property
    def _head(self) -> "RValue":
        return self._of(self._content[0][1] if self.type == Type.LIST else None)

    @cached_property
    def _attributes(self) -> dict[str, "RValue"]:
        stored = self._of(self._content[2] if self.type == Type.ALTREP else self.node and self.node.attributes)
        return dict(stored.members()) if stored.type == Type.LIST else {}

    def _of(self, node: RObject | None) -> "RValue":
        return replace(self, node=node and (node.referenced_object or node))

    def _expanded(self) -> np.ndarray | None:
        """The elements of a wrapped vector, of a sequence, or of numbers that R has yet to turn into text."""
        state = self._of(self._content[1])
        if self.representation.startswith("wrap_"):
            return state._head.values
        if self.representation == "deferred_string":
            return np.array([None if np.isnan(x) else f"{x:.15g}" for x in state._head.numbers()], dtype=object)
        if self.representation in ("compact_intseq", "compact_realseq") and len(state.numbers()) == 3:
            size, start, step = state.numbers()
            if 0 <= size <= MOST_ELEMENTS and abs(start) < 2**53 and abs(step) == 1:
                sequence = start + step * np.arange(int(size))
                return sequence.astype(np.int64) if self.representation == "compact_intseq" else sequence
        return None

    def _decode(self, flags: int, raw: bytes) -> str:
        """Decode a string, taking Latin-1 as cp1252 as R does. Undecodable bytes are escaped, to stay distinct."""
        if raw.isascii():
            return raw.decode()
        if not flags & _UTF8:
            with suppress(LookupError, ValueError):
                return raw.decode("cp1252" if flags & _LATIN1 else self.file.encoding or "utf-8")
        return raw.decode("latin-1" if flags & _LATIN1 else "utf-8", "backslashreplace")
