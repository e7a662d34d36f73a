"""The types of public arguments, as a user's editor sees them.

pandas ships no type information, so a union that named its classes would accept anything. The
protocols here describe them instead.
"""

import os
from collections.abc import Iterable, Sequence
from typing import Any, NotRequired, Protocol, TypedDict


class DataFrameLike(Protocol):
    """A pandas DataFrame."""

    def itertuples(self) -> Any: ...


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
MissingCodes = float | str | Sequence[float | str]
TableLike = str | os.PathLike[str] | DataFrameLike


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


class FileTarget(TableFile):
    """A target with one row for each person."""

    weight: NotRequired[Name]
    name: NotRequired[Name]


class SharesTarget(TypedDict):
    """A target given by the share or count of each stratum."""

    shares: NumbersByName
    name: NotRequired[Name]


TargetLike = Name | DataFrameLike | FileTarget | SharesTarget
"""A site's name, a DataFrame of people, ``{"file": ...}`` or ``{"shares": {...}}``."""

Targets = TargetLike | Sequence[TargetLike] | VectorLike
AttributesLike = TableLike | TableFile | ColumnsByName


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
