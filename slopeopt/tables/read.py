"""One entry point for every format."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from slopeopt._utils.names import quote, suggestion
from slopeopt._utils.validation import is_frame
from slopeopt.errors import InputError
from slopeopt.tables.arrow_files import read_arrow
from slopeopt.tables.damage import DamagedFile
from slopeopt.tables.delimited import read_delimited
from slopeopt.tables.excel import read_workbook
from slopeopt.tables.frames import read_frame
from slopeopt.tables.grid import clean_headers
from slopeopt.tables.notation import MissingCodes
from slopeopt.tables.packed import unpack
from slopeopt.tables.r_data import R_START, read_r_data
from slopeopt.tables.statistical import one_data_set, read_statistical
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
    b"ARROW1\x00": "feather",
    b"FEA1\x00": "feather",
}
_EXTENSIONS = {".dta": "dta", ".por": "por", ".sas7bdat": "sas7bdat", ".parquet": "parquet"}
_EXTENSIONS |= {".feather": "feather", ".rds": "r", ".rda": "r", ".rdata": "r"}
_DESCRIPTIONS = {
    "workbook": "an Excel workbook",
    "parquet": "a Parquet file",
    "feather": "a Feather file",
    "r": "an R file",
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
    as_text: Sequence[str] = (),
) -> Table:
    """Read a local file or a DataFrame.

    Parameters
    ----------
    source
        Delimited text, a workbook, a Stata, SPSS, SAS, R, Parquet or Feather file, any of them
        compressed, or a table in memory.
    sheet
        A workbook's sheet, or a data set in an R or SAS transport file, by name or by position from 1.
    encoding, separator, decimal
        Needed only where the file is ambiguous.
    missing
        Extra codes for a missing value.
    expect
        Columns that the caller will ask for: a hint for finding the header, separator and sheet.
    as_text
        Columns of codes, whose spelling must be kept.

    Raises
    ------
    InputError
        If there is no such file, or it does not hold one clear table.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'`decimal` must be "." or ",", not {quote(decimal)}.')
    path, files = None, []
    if is_frame(source):
        name, grid = "the data frame", read_frame(source)
    else:
        path, packed = _load(source)
        name, files = path.name, [(path.name, hashlib.sha256(packed).hexdigest())]
        with _as_input_error(name, "a compressed file or a workbook"):
            data, inner_name, archive = unpack(packed, name)
        form = _format(inner_name, data)
        with _as_input_error(name, _DESCRIPTIONS[form]):
            if form == "text":
                grid = read_delimited(
                    data, name, encoding=encoding, separator=separator, decimal=decimal, expect=expect, as_text=as_text
                )
            elif form == "workbook":
                grid = read_workbook(data, archive, name, sheet, expect)
            elif form == "r":
                grid = read_r_data(data, name, sheet=sheet, expect=expect)
            elif form in ("parquet", "feather"):
                grid = read_arrow(data, form, name)
            else:
                data, notes = one_data_set(data, name, sheet=sheet, expect=expect) if form == "xport" else (data, [])
                grid = read_statistical(path if data is packed else data, form, name, encoding=encoding)
                grid.notes += notes
        if sheet is not None and form not in ("workbook", "r", "xport"):
            grid.notes.append(f"`sheet` was ignored, as {name} is not a workbook.")
    if not len(grid.rows):
        raise InputError(f"There are no rows of data in {name}.")
    codes = MissingCodes([missing] if isinstance(missing, str | int | float) else missing)
    return Table(clean_headers(grid, name), name, codes, files, path, decimal)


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


def _format(name: str, data: bytes) -> str:
    """The format by the file's first bytes, as exports often carry the wrong extension."""
    form = "r" if R_START.match(data) else next((f for start, f in _SIGNATURES.items() if data.startswith(start)), None)
    return form or _EXTENSIONS.get(Path(name).suffix.lower(), "text")


@contextmanager
def _as_input_error(name: str, description: str) -> Iterator[None]:
    """Report a damaged file as bad input, with its name and the remedy. Any other exception passes through."""
    try:
        yield
    except DamagedFile as error:
        raise InputError(
            f"Cannot read {name} as {description}: {quote(error)}. It may be damaged, cut short or locked with "
            "a password. Save it again, or as CSV."
        ) from error
