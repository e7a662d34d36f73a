"""Reading a scenario's TOML as people save it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from slopeopt._utils.names import quote
from slopeopt.errors import InputError

Toml = dict[str, Any]

_LARGEST = 20_000_000
_PATH_KEYS = ("file", "summary", "effects", "covariance", "attributes")
_BACKSLASHED = re.compile(rf"""\b(?:{"|".join(_PATH_KEYS)})\s*=\s*"([^"\n]*\\[^"\n]*)\"""")
# In a list or a table of files, a path is known by its extension.
_EXTENSIONS = "csv|tsv|txt|dta|z?sav|xls[xb]?|ods|xpt|sas7bdat|rds|rdata|parquet|feather|gz|zip"
_BACKSLASHED_FILE = re.compile(rf'''(?im)(?:[=\[,]|^)\s*"([^"\n]*\\[^"\n]*\.(?:{_EXTENSIONS}))"''')


def read_toml(path: Path) -> tuple[Toml, bytes]:
    """A scenario's tables, and its bytes."""
    try:
        if path.stat().st_size > _LARGEST:
            raise InputError(f"{quote(path.name)} is too large to be a scenario. For a data file, use `slopeopt init`.")
        raw = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(
            f"The scenario {quote(path)} cannot be read: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    text = _BACKSLASHED.sub(_windows_path, _decode(raw, path).replace("\r\n", "\n").replace("\r", "\n"))
    text = _BACKSLASHED_FILE.sub(_windows_path, text)
    try:
        return tomllib.loads(text), raw
    except RecursionError:
        raise InputError(
            f"The brackets in {quote(path.name)} are nested too deeply. Check that each is closed."
        ) from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        lines = text.split("\n")
        number = int(found.group(1)) if found else len(text.rstrip("\n").split("\n"))
        line = lines[number - 1]
        remedy = _remedy(line, str(error), path)
        raise InputError(
            f"{quote(path.name)} is not valid TOML at line {number}, {quote(line.strip())}: {error}. {remedy}"
        ) from None


def _decode(raw: bytes, path: Path) -> str:
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(
            f"{quote(path.name)} is not UTF-8 text, from line {line}. Save the scenario as UTF-8."
        ) from None


def _windows_path(match: re.Match[str]) -> str:
    r"""Escape the backslashes in a quoted path, so that "data\trial.csv" holds no tab."""
    path = re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|$)", r"\\\\", match.group(1))
    return match.group(0).replace(match.group(1), path)


def _remedy(line: str, error: str, path: Path) -> str:
    if path.suffix.lower() in (".csv", ".tsv", ".dta", ".xlsx", ".sav"):
        return "This looks like a data file. `slopeopt init` makes a scenario from one."
    if re.search("[“”‘’„]", line):
        return 'Replace the curly quotes with straight ones: ".'
    if "\u00a0" in line:
        return "Replace the no-break spaces with ordinary ones."
    if "\\" in line:
        return "Write a path with forward slashes, or in single quotes."
    if re.search(r"\d\s*%", line):
        return 'Write a percentage as a number, 0.3, or in quotes, "30%".'
    if "overwrite" in error or "twice" in error:
        return "Give each key and each table once."
    return 'Put text and names with spaces in "quotes", and lists in [brackets] with commas.'


def resolve_paths(table: Any, folder: Path, found: list[Path], is_data: bool = False) -> Any:
    """A copy of a table with its files' paths taken from the scenario's folder, and noted in ``found``."""
    if isinstance(table, list):
        return [resolve_paths(item, folder, found) if isinstance(item, dict) else item for item in table]
    if not isinstance(table, dict):
        return table
    resolved = {}
    for key, value in table.items():
        if key in _PATH_KEYS and isinstance(value, str):
            value = _resolve_entry(value, folder, found)
        elif key == "file" and isinstance(value, list):
            value = [_resolve_entry(entry, folder, found) for entry in value]
        elif key == "file" and is_data and isinstance(value, dict):
            value = {site: _resolve_entry(entry, folder, found) for site, entry in value.items()}
        elif key in ("target", "reference", "attributes", "covariance"):
            value = resolve_paths(value, folder, found)
        resolved[key] = value
    return resolved


def _resolve_entry(entry: Any, folder: Path, found: list[Path]) -> Any:
    """Resolve the path of one file, given as its name or as a table with keys for reading it."""
    if not isinstance(entry, str):
        return resolve_paths(entry, folder, found)
    found.append(_locate(entry, folder))
    return found[-1]


def _locate(text: str, folder: Path) -> Path:
    try:
        path = folder / Path(text).expanduser()
        if "\\" not in text or path.exists():
            return path
    except (OSError, RuntimeError, ValueError):
        raise InputError(f"{quote(text)} is not a usable path. Check its spelling.") from None
    if re.match(r"[A-Za-z]:\\", text) and not Path(text).is_absolute():
        raise InputError(f"The Windows path {quote(text)} does not exist here. Give a path relative to the scenario.")
    return folder / text.replace("\\", "/")
