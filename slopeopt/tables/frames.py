"""Tables in memory, from pandas, polars or Arrow."""

from typing import Any

import pandas as pd

from slopeopt._utils.names import as_label, name_key
from slopeopt.tables.grid import Grid


def read_frame(table: Any) -> Grid:
    """View a DataFrame's columns without copying them. Named index levels come first, as columns."""
    frame = _as_pandas(table)
    headers = [_header(label) for label in frame.columns]
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    taken = {name_key(header) for header in headers}
    levels = [i for i, name in enumerate(frame.index.names) if name is not None and name_key(name) not in taken]
    index, is_default = None, frame.index.dtype.kind in "iu" and frame.index.equals(pd.RangeIndex(len(frame)))
    if levels:
        headers = [_header(frame.index.names[i]) for i in levels] + headers
        columns = [pd.Series(frame.index.get_level_values(i)) for i in levels] + columns
    elif frame.index.nlevels == 1 and (not is_default or frame.index.equals(frame.columns)):
        index = pd.Series(frame.index)
    return Grid(headers, columns, frame.index, index=index)


def _as_pandas(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "get_columns"):  # polars, whose to_pandas() needs pyarrow.
        columns = table.get_columns()
        return pd.DataFrame(
            {each.name: each.to_list() if each.dtype.is_nested() else each.to_numpy() for each in columns}
        )
    return table.to_pandas()


def _header(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(as_label(part) for part in parts if part is not None).strip()
