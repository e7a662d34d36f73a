"""The warnings gathered while a question is answered."""

import copy
from collections import Counter
from collections.abc import Iterable

_MOST_OF_A_KIND = 8


class WarningLog:
    """Warnings in order, each once. Past a few of one kind, the rest are counted."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._texts = dict.fromkeys(texts)
        self._kinds: Counter[str] = Counter()
        self._seen: set[str] = set()

    def copy(self) -> "WarningLog":
        return copy.deepcopy(self)

    def add(self, text: str, kind: str = "") -> None:
        if text in self._seen:
            return
        self._seen.add(text)
        if kind:
            self._kinds[kind] += 1
        if self._kinds[kind] <= _MOST_OF_A_KIND:
            self._texts[text] = None

    def texts(self) -> list[str]:
        extra = {kind: count - _MOST_OF_A_KIND for kind, count in self._kinds.items()}
        return [
            *self._texts,
            *(f"There are {n:,} more warnings of {kind}." for kind, n in extra.items() if n > 0),
        ]
