"""Writing a run's files so that no file of the user's is lost and earlier results stay whole."""

import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from slopeopt._utils.names import listing, quote
from slopeopt.errors import InputError

MANIFEST = ".slopeopt-files.json"  # What the last run wrote, so that the next can clear what it outdates.


@dataclass(frozen=True)
class Wording:
    """What messages call the request to write, and its permission to overwrite, as the user would type them."""

    request: str
    overwrite: str


COMMAND = Wording("--out", "--overwrite")
PYTHON = Wording("report()", "overwrite=True")


def check_folder(
    folder: Path, names: Sequence[str], inputs: Sequence[Path], overwrite: bool, wording: Wording = COMMAND
) -> None:
    """Refuse a folder that cannot take the files ``names``. It writes nothing, so it can run before the solve."""
    request = wording.request
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"{request} needs a folder that can be written to, and {quote(nearest)} is not one.")
        for path in (folder / name for name in names):
            if path.is_dir():
                raise InputError(f"{quote(path)} is a folder, in the way of a result file. Choose another folder.")
            if _is_input(path, inputs):
                raise InputError(f"{request} would overwrite the input {quote(path)}. Choose another folder.")
        ours = {*_written_before(folder), MANIFEST}
        if not overwrite and (
            theirs := [name for name in names if name not in ours and os.path.lexists(folder / name)]
        ):
            raise InputError(
                f"{request} would replace {listing(theirs, 4)} in {quote(folder)}, which slopeopt did not write there. "
                f"Choose another folder, or add {wording.overwrite}."
            )
    except OSError as error:
        raise InputError(f"{request} cannot use {quote(folder)}: {error.strerror}. Choose another folder.") from None


def _is_input(path: Path, inputs: Sequence[Path]) -> bool:
    return path.exists() and any(given.exists() and path.samefile(given) for given in inputs)


def write_files(
    folder: Path,
    files: Mapping[str, bytes],
    inputs: Sequence[Path],
    overwrite: bool = False,
    wording: Wording = COMMAND,
) -> None:
    """Write every file aside, then move them all into place. If a move fails, undo the others."""
    files = {**files, MANIFEST: json.dumps(sorted(files)).encode()}
    check_folder(folder, list(files), inputs, overwrite, wording)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stale = [name for name in _written_before(folder) if name not in files and not _is_input(folder / name, inputs)]
        staging = Path(tempfile.mkdtemp(prefix=".slopeopt-", dir=folder))
        try:
            for i, content in enumerate(files.values()):
                (staging / f"new{i}").write_bytes(content)
            with _uninterrupted():
                _swap(folder, staging, list(files), stale)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"The results could not be written to {quote(folder)}: {error.strerror}. Earlier results there are "
            "unchanged. Close any program that has them open, or choose another folder."
        ) from None


def _swap(folder: Path, staging: Path, names: list[str], stale: list[str]) -> None:
    moves: list[tuple[Path, Path]] = []
    try:
        for i, name in enumerate([*names, *stale]):
            path = folder / name
            path.parent.mkdir(exist_ok=True)
            steps = [(path, staging / f"old{i}")] * os.path.lexists(path) + [(staging / f"new{i}", path)] * (
                i < len(names)
            )
            for source, destination in steps:
                os.replace(source, destination)
                moves.append((source, destination))
    except OSError:
        for source, destination in reversed(moves):
            os.replace(destination, source)
        raise


def _written_before(folder: Path) -> list[str]:
    with suppress(OSError, ValueError, TypeError):
        names, home = json.loads((folder / MANIFEST).read_bytes()), folder.resolve()
        return [name for name in names if (folder / name).is_file() and home in (folder / name).resolve().parents]
    return []


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a request to terminate until the block is done."""
    caught: list[int] = []
    held = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda number, frame: caught.append(number)) for number in held}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
