"""One entry point for every format."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from slopeopt._utils.names import quote, suggestion
from slopeopt.errors import InputError
from slopeopt.tables.delimited import read_delimited
from slopeopt.tables.excel import read_workbook
from slopeopt.tables.frames import read_frame, read_parquet
from slopeopt.tables.headers import clean_headers
from slopeopt.tables.notation import MissingCodes
from slopeopt.tables.statistical import read_statistical
from slopeopt.tables.table import Table

_SIGNATURES = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "parquet",
    b"<stata_dta>": "dta",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"HEADER RECORD*******LIB": "xport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"\x1f\x8b": "archive",
    b"\xfd7zXZ": "archive",
}
_EXTENSIONS = {".dta": "dta", ".por": "por", ".sas7bdat": "sas7bdat", ".parquet": "parquet"}
_DESCRIPTIONS = {
    "workbook": "an Excel workbook",
    "parquet": "a Parquet file",
    "dta": "a Stata file",
    "sav": "an SPSS file",
    "por": "an SPSS file",
    "xport": "a SAS file",
    "sas7bdat": "a SAS file",
    "text": "a text table",
}


def read_table(
    source: str | os.PathLike | pd.DataFrame,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: Sequence[float | str] = (),
    expect: Sequence[str] = (),
) -> Table:
    """Read a local file or a DataFrame.

    Parameters
    ----------
    source
        Delimited text, an Excel, Stata, SPSS, SAS or Parquet file, or a DataFrame.
    sheet
        A workbook's sheet, by name or by position from 1.
    encoding, separator, decimal
        Needed only where the file is ambiguous.
    missing
        Extra codes for a missing value.
    expect
        Columns that the caller will ask for: a hint for finding the header, separator and sheet.

    Raises
    ------
    InputError
        If there is no such file, or it does not hold one clear table.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'`decimal` must be "." or ",", not {quote(decimal)}.')
    path = sha256 = None
    if isinstance(source, pd.DataFrame):
        name, grid = "the data frame", read_frame(source)
    else:
        path, data = _load(source)
        name, sha256 = path.name, hashlib.sha256(data).hexdigest()
        form = _format(path, data)
        with _as_input_error(name, _DESCRIPTIONS[form]):
            if form == "text":
                grid = read_delimited(
                    data, name, encoding=encoding, separator=separator, decimal=decimal, expect=expect
                )
            elif form == "workbook":
                grid = read_workbook(data, name, sheet=sheet, expect=expect)
            elif form == "parquet":
                grid = read_parquet(data, name)
            else:
                grid = read_statistical(path, form, name, encoding=encoding)
        if sheet is not None and form != "workbook":
            grid.notes.append(f"`sheet` was ignored, as {name} is not a workbook.")
    if not len(grid.rows):
        raise InputError(f"There are no rows of data in {name}.")
    codes = MissingCodes([missing] if isinstance(missing, str | int | float) else missing)
    return Table(clean_headers(grid, name), name=name, path=path, sha256=sha256, decimal=decimal, missing=codes)


def _load(source: object) -> tuple[Path, bytes]:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table must be a file's path or a pandas DataFrame, not {type(source).__name__}.")
    text = os.fsdecode(source)
    path = Path(os.path.expanduser(text))
    try:
        if path.is_dir():
            raise InputError(f"{quote(path)} is a folder. Name a file in it.")
        if not path.exists():
            raise InputError(f"There is no file {quote(text)}.{_hint(text, path)}")
        if not path.is_file():
            raise InputError(f"{quote(path)} is not an ordinary file.")
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot open {quote(path)}: {getattr(error, 'strerror', None) or error}.") from None
    if not data:
        raise InputError(f"{path.name} is empty.")
    return path, data


def _hint(text: str, path: Path) -> str:
    if re.search(r"\b(https?|ftp|s3|gs|file):/", text):
        return " Only local files are read: download it first."
    neighbours = os.listdir(path.parent) if os.access(path.parent, os.R_OK) and path.parent.is_dir() else []
    nearest = suggestion(path.name, neighbours)
    return f" {nearest}" if nearest.startswith("Did you mean") else ""


def _format(path: Path, data: bytes) -> str:
    """The format by the file's first bytes, as exports often carry the wrong extension."""
    extension = path.suffix.lower()
    form = next((form for start, form in _SIGNATURES.items() if data.startswith(start)), None)
    if extension in (".rds", ".rda", ".rdata"):
        raise InputError(f"{path.name} is in R's own format. Save the table with write.csv.")
    if form == "archive" or extension == ".zip":
        raise InputError(f"{path.name} is compressed. Unpack it first.")
    return form or _EXTENSIONS.get(extension, "text")


@contextmanager
def _as_input_error(name: str, description: str) -> Iterator[None]:
    """Report whatever a parser raises on a damaged file, including a Rust panic, as bad input."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        detail = quote(str(error).strip() or type(error).__name__)
        raise InputError(
            f"Cannot read {name} as {description}: {detail}. It may be damaged, cut short or locked with "
            "a password. Save it again, or as CSV."
        ) from error
