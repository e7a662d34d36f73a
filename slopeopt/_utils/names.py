"""Matching, ordering and quoting the names that users type."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise
from numbers import Real

from slopeopt.errors import InputError

_WHOLE = re.compile(r"([+-]?\d+)\.0*")
_TELLING = re.compile(r"^(?!(yes|true|false|(un)?checked|none|low|high|other)$).*[^\W\d_]{3}", re.IGNORECASE)
_MOST_COMPARED = 5_000  # With a misspelt name: those that differ from it in the fewest pairs of letters.
_INVISIBLE = dict.fromkeys([0x200B, 0x2060, 0xFEFF])


def as_label(value: object) -> str:
    """A value as trimmed text. The codes 1, 1.0 and "1.0" all give "1"."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(value)
    if isinstance(value, Real) and math.isfinite(value) and value == int(float(value)):
        return str(int(float(value)))
    text = " ".join(unicodedata.normalize("NFC", str(value)).translate(_INVISIBLE).split())
    whole = _WHOLE.fullmatch(text)
    return whole.group(1) if whole else text


def name_key(value: object) -> str:
    """Return the key by which names are compared, which ignores case, spacing and Unicode form."""
    parts = unicodedata.normalize("NFKC", as_label(value)).casefold().split("|")
    return "|".join(as_label(part) for part in parts)


def float_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def sort_key(label: str) -> tuple[int, float, str]:
    """Return a key that sorts numbers first, by value, and then text, without regard to case."""
    number = float_or_nan(label)
    return (0, number, label) if math.isfinite(number) else (1, 0.0, name_key(label))


def words(name: str) -> str:
    """A header as lower-case words, whether it joins them by capitals, spaces or other marks."""
    return " ".join(re.findall(r"[^\W_]+", name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def quote(name: object) -> str:
    """A name in quotes, cut short if it is long, with control characters made visible."""
    text = str(name)
    if len(text) > 200:
        text = text[:197] + "..."
    return "'" + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + "'"


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quoted names joined with commas, and a count of those left off."""
    every = list(names)
    shown = ", ".join(quote(name) for name in every[:most])
    return f"{shown} and {len(every) - most:,} more" if len(every) > most else shown


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the choices."""
    by_key = {name_key(choice): choice for choice in known}
    key = name_key(name)[:200]
    pairs = set(pairwise(key))
    likeliest = sorted(by_key, key=lambda other: len(pairs ^ set(pairwise(other))))[:_MOST_COMPARED]
    nearest = difflib.get_close_matches(key, likeliest, n=1)
    if nearest:
        return f"Did you mean {quote(by_key[nearest[0]])}?"
    return f"Choose from {listing(by_key.values(), 30)}." if by_key else "There are none to choose from."


def shown_strata(labels: Iterable[str], covariates: Sequence[str]) -> dict[str, str]:
    """Each stratum's label, with a covariate's name before values that say nothing alone: "free|female=1"."""
    parts = {label: label.split("|") if len(covariates) > 1 else [label] for label in labels}
    if any(len(values) != len(covariates) for values in parts.values()):
        return {label: label for label in parts}
    named = [any(not _TELLING.search(values[i]) for values in parts.values()) for i in range(len(covariates))]

    def show(name: str, value: str, needed: bool) -> str:
        return f"{name}{'' if value.startswith(('<', '>')) else '='}{value}" if needed else value

    return {label: "|".join(map(show, covariates, values, named)) for label, values in parts.items()}


def lookalikes(labels: Iterable[str]) -> list[list[str]]:
    """Groups of names that differ only in accents, closing punctuation or what joins their words."""
    groups: dict[str, list[str]] = {}
    for label in labels:
        bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name_key(label))).rstrip(".,;:")
        groups.setdefault(re.sub(r"(?<=[^\W\d_])[ _-](?=[^\W\d_])", "", bare), []).append(label)
    return [group for group in groups.values() if len(group) > 1]


class Names:
    """Names in a fixed order, found under any spelling or alias.

    ``kind`` says what is named, such as "site", for messages.
    """

    def __init__(self, kind: str, labels: Sequence[str], aliases: dict[str, int] | None = None) -> None:
        self.kind = kind
        self.labels = tuple(labels)
        self._aliases = aliases or {}
        self._positions: dict[str, int] | None = None

    def __len__(self) -> int:
        return len(self.labels)

    def get(self, name: object) -> int | None:
        """The position of a name, or None."""
        if self._positions is None:
            self._positions = self._aliases | {name_key(label): i for i, label in enumerate(self.labels)}
        return self._positions.get(name_key(name))

    def find(self, name: object, where: str = "") -> int:
        """Return a name's position, or raise InputError. ``where`` names the setting that gave the name."""
        position = self.get(name)
        if position is None:
            place = f" in {where}" if where else ""
            raise InputError(f"Unknown {self.kind} {quote(name)}{place}. {suggestion(name, self.labels)}")
        return position

    def find_all(self, names: Iterable[object], where: str) -> list[int]:
        """The positions of several names, none of them given twice."""
        positions: dict[int, None] = {}
        for name in names:
            position = self.find(name, where)
            if position in positions:
                raise InputError(f"The {self.kind} {quote(name)} is in {where} twice. Give it once.")
            positions[position] = None
        return list(positions)

    def extended(self, labels: Iterable[str]) -> "Names":
        """These names, and then any of ``labels`` that are new."""
        return Names(self.kind, [*self.labels, *(name for name in labels if self.get(name) is None)], self._aliases)

    def subset(self, positions: Sequence[int]) -> "Names":
        """Some of the names, with their aliases."""
        moved = {old: new for new, old in enumerate(positions)}
        aliases = {alias: moved[old] for alias, old in self._aliases.items() if old in moved}
        return Names(self.kind, [self.labels[i] for i in positions], aliases)
