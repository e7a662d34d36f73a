"""Computing a chosen index for new rows."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import pandas as pd

from slopeopt._utils.argument_types import ReadingKeys, TableLike
from slopeopt.errors import InputError
from slopeopt.results.serialise import Json
from slopeopt.study.settings import ReadSettings


class ScoresRows:
    """For a result that holds an index."""

    _data: Json

    def _index_weights(self) -> dict[str, float]:
        raise NotImplementedError

    def score(self, data: TableLike, **reading: Unpack[ReadingKeys]) -> pd.Series:
        """The index for each row, with the design's own z-scores and signs.

        Parameters
        ----------
        data : DataFrame or path
            Rows with the outcomes that have weight.
        **reading
            ``sheet``, ``encoding``, ``separator``, ``decimal`` and ``missing``, as in `Study`. By default
            ``missing`` is the study's.

        Returns
        -------
        Series
            With a DataFrame's own index. A row that lacks an outcome with weight scores NaN.

        Raises
        ------
        InputError
            If an outcome's column is absent or unreadable, or the index came from a covariance table.

        Examples
        --------
        >>> len(design.score("star.csv"))
        6325
        """
        scale = self._data["scale"]
        if scale is None:
            raise InputError("An index from a `covariance` table has no z-scores. Apply `weights` to your own.")
        weights = {name: weight for name, weight in self._index_weights().items() if weight}
        settings = ReadSettings.parse(**{"missing": self._data["inputs"]["settings"]["data"]["missing"], **reading})
        table = settings.read(data, expect=list(weights))
        index = data.index if isinstance(data, pd.DataFrame) else pd.RangeIndex(len(table))
        if len(table) != len(index):
            raise InputError("Some rows of the data frame are wholly empty. Drop them, and score the rest.")
        total = np.zeros(len(table))
        for name, weight in weights.items():
            total += weight * scale[name]["sign"] * (table.numbers(name) - scale[name]["mean"]) / scale[name]["sd"]
        return pd.Series(total, index=index, name="index")
