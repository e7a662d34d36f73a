"""Immutable results. Each holds its JSON fields, and shows them as labelled pandas objects."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd

from slopeopt._utils.names import quote, suggestion
from slopeopt.errors import InputError
from slopeopt.results.record import QUESTIONS, plain
from slopeopt.results.registry import view_of
from slopeopt.version import FORMAT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SERIES = {"weights", "counts", "index", "recruitment", "estimate", "estimate_se", "weight_se", "index_se"}
_SERIES |= {"recruitment_se", "chosen_probability", "best_probability"}
_FRAMES = {"rows", "ranking", "pairs", "constraints", "frontier", "levers", "alternatives"}
_EMPTY = {"constraints": ["text", "value", "binding", "price"], "frontier": ["bound", "slope", "weights"]}


def _shown(key: str, value: Any) -> Any:
    """A field as users see it. It is a copy, so changing it changes no result."""
    if isinstance(value, dict):
        if key in _SERIES:
            return pd.Series(value, name=key, dtype=None if key == "counts" else float)
        if key.endswith("_intervals"):
            return pd.DataFrame.from_dict(value, orient="index", columns=["low", "high"])
        if key == "scale":
            return pd.DataFrame.from_dict(value, orient="index")
        return plain(value) if key in ("inputs", "evidence") else Record(value)
    if key in _FRAMES and isinstance(value, list):
        rows = [
            {name: _shown(name, cell) if name == "weights" else plain(cell) for name, cell in row.items()}
            for row in value
        ]
        return pd.DataFrame(rows, columns=None if rows else _EMPTY.get(key))
    return tuple(value) if key == "warnings" else plain(value)


class _Fields:
    _data: dict[str, Any]

    def __init__(self, data: dict[str, Any]) -> None:
        object.__setattr__(self, "_data", data)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._data:
            raise AttributeError(f"This result has no field {quote(name)}. {suggestion(name, self._data)}")
        return _shown(name, self._data[name])

    def __setattr__(self, name: str, value: Any = None) -> NoReturn:
        raise AttributeError("Results cannot be changed. Use to_dict() for a copy.")

    __delattr__ = __setattr__

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._data]


class Record(_Fields, Mapping[str, Any]):
    """A group of fields, such as ``baseline``, read by attribute or by key."""

    def __getitem__(self, key: str) -> Any:
        return _shown(key, self._data[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        return repr(self._data)


class Result(_Fields):
    """The answer to one question. Its attributes are the fields of the JSON result."""

    _question: str

    def __init__(self, question: str, data: dict[str, Any]) -> None:
        super().__init__(data)
        object.__setattr__(self, "_question", question)

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields, with ``warnings`` and ``inputs``."""
        return dict(plain(self._data))

    def to_frame(self) -> pd.DataFrame:
        """The main table: a row for each option of a design, or for each row of ``slope``."""
        from slopeopt.report import main_table

        return main_table(view_of(self._question), self._data)

    def plot(self) -> "Figure":
        """The main figure."""
        from slopeopt.report import main_figure

        return main_figure(view_of(self._question), self._data)

    def __repr__(self) -> str:
        from slopeopt.report import answer_text

        return answer_text(view_of(self._question), self._data)

    def _repr_html_(self) -> str:
        from slopeopt.report import answer_html

        return answer_html(view_of(self._question), self._data)


class IndexResult(Result):
    """A result that holds an index, and so can score new rows."""

    def score(self, data: pd.DataFrame | str | os.PathLike[str], **reading: Any) -> pd.Series:
        """The index for each row, with the design's own z-scores and signs.

        A row that lacks an outcome with a weight scores NaN. ``reading`` takes ``sheet``,
        ``encoding``, ``separator``, ``decimal`` and ``missing``, which defaults to the study's.
        """
        from slopeopt.study.settings import ReadSettings

        scale = self._data["scale"]
        if scale is None:
            raise InputError("An index from a `covariance` table has no z-scores. Apply `weights` to your own.")
        weights = {name: w for name, w in self._data["weights" if self._question == "index" else "index"].items() if w}
        settings = ReadSettings(**{"missing": self._data["inputs"]["settings"]["data"]["missing"]} | reading)
        table = settings.read(data, expect=list(weights))
        index = data.index if isinstance(data, pd.DataFrame) else pd.RangeIndex(len(table))
        if len(table) != len(index):
            raise InputError("Some rows of the data frame are wholly empty. Drop them, and score the rest.")
        total = np.zeros(len(table))
        for name, weight in weights.items():
            total += weight * scale[name]["sign"] * (table.numbers(name) - scale[name]["mean"]) / scale[name]["sd"]
        return pd.Series(total, index=index, name="index")


def make_result(question: str, data: dict[str, Any]) -> Result:
    return (IndexResult if question in ("index", "joint") else Result)(question, data)


def load_results(path: str | os.PathLike[str]) -> dict[str, Result]:
    """The results in a saved ``result.json``, by question: ``load_results(path)["index"]``."""
    try:
        saved = json.loads(Path(path).read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{quote(path)} cannot be read as a result.json: {error}.") from None
    if not isinstance(saved, dict) or not isinstance(saved.get("format"), int) or "inputs" not in saved:
        raise InputError(f"{quote(path)} is not a slopeopt result. Give the result.json that --out wrote.")
    if saved["format"] > FORMAT:
        raise InputError(f"{quote(path)} has format {saved['format']}, from a later release. Upgrade slopeopt.")
    return {name: make_result(name, saved[name] | {"inputs": saved["inputs"]}) for name in QUESTIONS if name in saved}
