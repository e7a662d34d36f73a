"""Ignoring one kind of warning from a dependency, in a way that threads can share."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


class _SavedFilters:
    """Warning filters belong to the process, so the first thread in saves them and the last out restores them.

    With a `warnings.catch_warnings` each, a thread could restore another's filter, and leave it for good.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._restore = threading.Lock(), 0, ExitStack()

    @contextmanager
    def ignoring(self, message: str = "", category: type[Warning] = Warning) -> Iterator[None]:
        """Mute warnings that match the regular expression ``message``. Other threads are muted too, so be narrow."""
        with self._lock:
            if not self._users:
                self._restore.enter_context(warnings.catch_warnings())
            self._users += 1
            warnings.filterwarnings("ignore", message, category)
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._restore.close()


ignoring_warning = _SavedFilters().ignoring
