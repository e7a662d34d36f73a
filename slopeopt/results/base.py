# mypy: disable-error-code="assignment"
"""What every result can do."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from slopeopt import report
from slopeopt._utils.records import Json, to_json
from slopeopt.questions.document import Context
from slopeopt.results.fields import Fields, Record, shaped_by
from slopeopt.results.folder import write_report
from slopeopt.results.registry import view_of
from slopeopt.uncertainty.summaries import DrawCount

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DrawCountRecord(Record, DrawCount): ...


class Result(Fields, Context):
    """The answer to one question. It cannot be changed.

    Its attributes are the fields of the JSON result, and each is a fresh copy. Reading one that was
    not computed raises AttributeError, with a message that says what to ask for.

    Its methods are `to_dict`, `to_frame`, `plot` and `report`.
    """

    _question: str
    _saved_as: Json  # Of a loaded result, the title, version and format that its file gave.
    warnings: tuple[str, ...] = shaped_by(lambda name, value: tuple(value))
    inputs: Json
    draws: DrawCountRecord

    def __init__(self, question: str, data: Json, saved: Json | None = None) -> None:
        Fields.__init__(self, data)
        object.__setattr__(self, "_question", question)
        heading = {key: saved[key] for key in ("format", "version", "title") if key in saved} if saved else {}
        object.__setattr__(self, "_saved_as", heading)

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

    def plot(self) -> "Figure":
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

    def report(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write ``report.html``, ``result.json``, the tables, the figures and any scripts, as ``--out`` does.

        Parameters
        ----------
        folder : path
            Made if need be. An earlier report there on this question alone is replaced, and other files are kept.
        overwrite : bool, default False
            Also replace files that slopeopt did not write, and a report on other questions.

        Returns
        -------
        Path
            The page, ``report.html``.

        Raises
        ------
        InputError
            If the folder cannot be written to, or a file would be lost. Nothing is then changed.

        Examples
        --------
        >>> design.report("index-report").name
        'report.html'
        """
        return write_report(Path(folder).expanduser(), self._question, self.to_dict(), self._saved_as, overwrite)

    def __repr__(self) -> str:
        return report.answer_text(view_of(self._question), self._data)

    def _repr_html_(self) -> str:
        return report.answer_html(view_of(self._question), self._data)
