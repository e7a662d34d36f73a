"""Stata, SPSS and SAS files."""

from pathlib import Path

import pandas as pd

from slopeopt.errors import InputError
from slopeopt.tables.grid import Grid


def read_statistical(path: Path, extension: str, place: str, *, encoding: str | None) -> Grid:
    """Read the codes and their labels. Special and user-defined missing values come back as NaN."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{extension}")
    options = {"encoding": encoding} if encoding and extension != "por" else {}
    try:
        frame, meta = read(str(path), **options)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if isinstance(error, UnicodeDecodeError) or "encoding" in str(error) or "character set" in str(error):
            raise InputError(
                f'Cannot decode the text in {place}. Set `encoding`, as in encoding = "cp1252".'
            ) from None
        raise
    labels = meta.variable_value_labels
    return Grid(
        list(frame.columns),
        [frame.iloc[:, i].infer_objects() for i in range(frame.shape[1])],
        pd.RangeIndex(1, len(frame) + 1),
        value_labels={i: dict(labels[name]) for i, name in enumerate(frame.columns) if labels.get(name)},
    )
