"""The functions that `transform` applies to a column of numbers."""

import re
from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt._utils.validation import to_number
from slopeopt.errors import InputError
from slopeopt.tables import Table

_FUNCTIONS = {"log": np.log, "log1p": np.log1p, "asinh": np.arcsinh}
_POLES = {"log": 0.0, "log1p": -1.0}  # Each function needs values above its pole.
_WINSORIZE = re.compile(r"winsori[sz]e\s*\((.*)\)")


@dataclass(frozen=True)
class Transform:
    """A column's transform: log, log1p, asinh, or winsorize with a share in each ``tail`` and fitted ``limits``."""

    function: str
    tail: float = 0.0
    limits: tuple[float, float] | None = None

    @classmethod
    def parse(cls, text: object) -> "Transform":
        name = str(text).strip().lower()
        if name in _FUNCTIONS:
            return cls(name)
        if not (match := _WINSORIZE.fullmatch(name)):
            raise ValueError(f"{quote(text)} should be 'log', 'log1p', 'asinh', or such as 'winsorize(0.01)'")
        if not 0 < (tail := to_number(match[1])) < 0.5:
            raise ValueError("winsorize needs the share in each tail, above 0 and under 0.5, as in 'winsorize(0.01)'")
        return cls("winsorize", tail)

    def fitted(self, values: Array) -> "Transform":
        if self.function in _FUNCTIONS or self.limits is not None or np.isnan(values).all():
            return self
        low, high = np.nanquantile(values, [self.tail, 1 - self.tail]).tolist()
        return replace(self, limits=(low, high))

    def outside_domain(self, values: Array) -> Array:
        return values <= _POLES.get(self.function, -np.inf)

    def apply(self, values: Array) -> Array:
        if self.function in _FUNCTIONS:
            return _FUNCTIONS[self.function](values)
        return values if self.limits is None else np.clip(values, *self.limits)

    def check_domain(self, table: Table, column: str, values: Array) -> None:
        if (outside := self.outside_domain(values)).any():
            row, count = int(outside.argmax()), int(outside.sum())
            others = "'log1p' or 'asinh'" if np.nanmin(values) > -1 else "'asinh'"
            raise InputError(
                f"{self.function} needs values above {_POLES[self.function]:g}, but {quote(column)} is {values[row]:g} "
                f"in {table.row_name(row)} of {table.name}{f', one of {count:,} such rows' * (count > 1)}. "
                f"Use {others}, or list a code for no value in `missing`, or leave those rows out with `where`."
            )
