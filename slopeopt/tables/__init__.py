"""Files as people save them, read as columns of numbers and labels."""

from slopeopt.tables.labels import Labels
from slopeopt.tables.read import read_table
from slopeopt.tables.table import Table

__all__ = ["Labels", "Table", "read_table"]
