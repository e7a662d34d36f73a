"""R's .rds and .RData files. The modules that need rdata, which is slow to import, load only for such a file."""

import re
from collections.abc import Sequence

from slopeopt.errors import InputError
from slopeopt.tables import layout
from slopeopt.tables.choice import likeliest_table, named_table
from slopeopt.tables.grid import Grid

R_START = re.compile(rb"(RD[XA][23]\r?\n)?(X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n)")
_SAVE_ALONE = 'In R, save the data frame alone: saveRDS(my_data, "my_data.rds")'


def read_r_data(data: bytes, place: str, *, sheet: str | int | None, expect: Sequence[str]) -> Grid:
    """Read the data frame or matrix in an unpacked file. ``sheet`` names one among several."""
    from slopeopt.tables.r_parser import parse
    from slopeopt.tables.r_tables import tables_in

    try:
        parsed = parse(data)
    except RecursionError:
        raise InputError(f"{place} holds an object that is nested too deeply to read past. {_SAVE_ALONE}") from None
    tables = tables_in(parsed, place)
    if not tables:
        raise InputError(f"{place} holds no data frame. {_SAVE_ALONE}")
    if sheet is not None:
        return tables[named_table(list(tables), sheet, "data frame", place)].grid()
    scores = {name: (layout.matches(table.headers, expect), not table.is_tally) for name, table in tables.items()}
    name, notes = likeliest_table(scores, "data frame", place)
    grid = tables[name].grid()
    grid.notes += notes
    return grid
