"""What every result can do."""

from __future__ import annotations

from abc import ABC
from typing import TYPE_CHECKING

import pandas as pd

from slopeopt import report
from slopeopt._utils.records import Json, to_json
from slopeopt.results.fields import Fields, as_group, as_json, as_tuple, field
from slopeopt.results.groups import NEEDS_UNCERTAINTY, Draws
from slopeopt.results.registry import view_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Fields, ABC):
    """The answer to one question. It cannot be changed.

    Its attributes are the fields of the JSON result, and each is a fresh copy. Reading one that was
    not computed raises AttributeError, with a message that says what to ask for.
    """

    _question: str

    warnings: tuple[str, ...] = field(as_tuple)
    """The caveats, each also raised as a `SlopeoptWarning`."""
    inputs: Json = field(as_json)
    """File hashes, the settings used, and the account of rows."""
    draws: Draws = field(as_group(Draws), needs=NEEDS_UNCERTAINTY)
    """How many bootstrap draws were used, and why others failed."""

    def __init__(self, question: str, data: Json) -> None:
        Fields.__init__(self, data)
        object.__setattr__(self, "_question", question)

    def to_dict(self) -> Json:
        """The result as JSON data.

        Returns
        -------
        dict
            The question's fields, with ``warnings`` and ``inputs``.

        Examples
        --------
        >>> sorted(design.to_dict()["weights"])
        ['maths_k', 'reading_k']
        """
        return dict(to_json(self._data))

    def to_frame(self) -> pd.DataFrame:
        """The main table.

        Returns
        -------
        DataFrame
            A row for each option of a design, or for each row of `slope`.

        Examples
        --------
        >>> design.to_frame().baseline.tolist()
        [0.5, 0.5]
        """
        return report.main_table(view_of(self._question), self._data)

    def plot(self) -> Figure:
        """The main figure.

        Returns
        -------
        matplotlib.figure.Figure
            A design's weights against the baseline's, or the SLOPEs of `slope`. Pyplot does not hold it.

        Examples
        --------
        >>> design.plot().savefig("weights.png")
        """
        return report.main_figure(view_of(self._question), self._data)

    def __repr__(self) -> str:
        return report.answer_text(view_of(self._question), self._data)

    def _repr_html_(self) -> str:
        return report.answer_html(view_of(self._question), self._data)
