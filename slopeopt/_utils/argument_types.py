"""The types of public arguments, as a user's editor sees them.

pandas ships no type information, so a union that named its classes would accept anything. The
protocols here describe them instead.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NotRequired, Protocol, TypedDict


class DataFrameLike(Protocol):
    """A pandas DataFrame."""

    def itertuples(self) -> Any: ...


class ArrowLike(Protocol):
    """A polars DataFrame or an Arrow table."""

    @property
    def schema(self) -> Any: ...

    def slice(self, offset: int, length: int, /) -> Any: ...


class VectorLike(Protocol):
    """A NumPy array, or a pandas Series or Index."""

    def __len__(self) -> int: ...

    def tolist(self) -> Any: ...


class NumbersByName(Protocol):
    """A dict or a pandas Series of numbers."""

    def items(self) -> Iterable[tuple[Any, float]]: ...


class ValuesByName(Protocol):
    """A dict or a pandas Series."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class ColumnsByName(Protocol):
    """For each attribute, its value by option: ``{"cost": {"Peru": 3}}``."""

    def items(self) -> Iterable[tuple[Any, ValuesByName]]: ...


Name = str | float
Names = Name | Sequence[Name] | VectorLike
Numbers = float | Sequence[float] | VectorLike
Constraints = str | Sequence[str]
Codes = float | str | Sequence[float | str]
MissingCodes = Codes | Mapping[str, Codes]
Recoding = Mapping[str, Mapping[Any, Any]]
TableLike = str | os.PathLike[str] | DataFrameLike | ArrowLike


class ReadingKeys(TypedDict, total=False):
    """Keys that settle how a file is read."""

    sheet: str | int
    encoding: str
    separator: str
    decimal: str
    missing: MissingCodes


class TableFile(ReadingKeys):
    """A table, with keys for reading it."""

    file: TableLike


Files = TableLike | Sequence[TableLike | TableFile] | Mapping[Any, TableLike | TableFile]
"""One table, a list of them to stack, or one for each site."""


class PreparationKeys(ReadingKeys, total=False):
    """Keys for reading a file, and for preparing its rows."""

    recode: Recoding
    id: Name | None
    where: str | None


class FileTarget(PreparationKeys):
    """A target with one row for each person, or a table of counts."""

    file: TableLike
    weight: NotRequired[Name]
    name: NotRequired[Name]


class SharesTarget(TypedDict):
    """A target given by the share or count of each stratum."""

    shares: NumbersByName
    name: NotRequired[Name]


class MarginsTarget(TypedDict):
    """A target given by each covariate alone: its shares or counts, or its mean."""

    margins: Mapping[str, float | str | NumbersByName]
    name: NotRequired[Name]


TargetLike = Name | DataFrameLike | ArrowLike | FileTarget | SharesTarget | MarginsTarget
"""A site's name, a DataFrame of people, ``{"file": ...}``, ``{"shares": {...}}`` or ``{"margins": {...}}``."""

Targets = TargetLike | Sequence[TargetLike] | VectorLike
AttributesLike = TableLike | TableFile | ColumnsByName


class SiteListFile(TableFile, total=False):
    """A list of sites, with keys for reading it. The rows that fail ``where`` are not on the list."""

    where: str


class SitesWhere(TypedDict):
    """The sites on a list that meet a condition."""

    where: str


class WeightedSites(TypedDict, total=False):
    """The sites on a list that meet a condition, each in proportion to a column."""

    where: str
    weight: Name


class ViolationKeys(TypedDict, total=False):
    """The parts of the violation that are given. The rest are fitted."""

    size: float
    slope_share: float
    similarity: float


ViolationLike = float | ViolationKeys


class Regressor(Protocol):
    """A scikit-learn regressor."""

    def fit(self, *arguments: Any, **keys: Any) -> Any: ...

    def predict(self, *arguments: Any, **keys: Any) -> Any: ...
