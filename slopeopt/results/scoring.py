"""Computing a chosen index for new rows, and what a result records for that."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from slopeopt._utils.argument_types import PreparationKeys, TableLike
from slopeopt._utils.arrays import Array
from slopeopt._utils.conditions import parse_condition, tests_in
from slopeopt._utils.names import name_key, quote
from slopeopt._utils.records import Json
from slopeopt.errors import InputError, SlopeoptWarning
from slopeopt.study.data.cells import CONTROL
from slopeopt.study.data.gaps import with_expected_values
from slopeopt.study.fit import Fit
from slopeopt.study.preparation.people import Traits
from slopeopt.study.preparation.readings import is_text, readings
from slopeopt.study.preparation.steps import for_columns_of, prepare
from slopeopt.study.preparation.transforms import Transform
from slopeopt.study.settings import PreparationSettings
from slopeopt.tables import Table
from slopeopt.tables.notation import parse_number
from slopeopt.tables.recode import BLANK


def scoring_record(fit: Fit) -> Json:
    """By outcome, how it was read and transformed. With incomplete = "keep", the outcomes' pooled moments."""
    sample, prepared, outcomes = fit.sample, fit.sample.prepared, dict[str, Json]()
    for name in sample.outcomes.labels if sample.rows is not None else ():
        own: Json = (
            {"readings": found, "is_text": is_text(prepared, name)} if (found := readings(prepared, name)) else {}
        )
        if own and prepared.as_read.stored(name).labels:
            own["labelled"] = True
        if transform := prepared.transforms.get(name):
            own |= {"function": transform.function, "limits": transform.limits}
        outcomes |= {name: own} if own else {}
    record: Json = {"outcomes": outcomes} if outcomes else {}
    if fit.settings.incomplete == "keep":
        moments, analysed = fit.cell_moments, sample.cells.role <= CONTROL
        mass, means = moments.mass[analysed], moments.mean[analysed]
        centred = means - mass @ means / mass.sum()
        scatter = moments.scatter[analysed].sum(axis=0) + (centred.T * mass) @ centred
        record |= {"mean": mass @ means / mass.sum(), "covariance": scatter / mass.sum()}
    return record


class ScoresRows(ABC):
    """For a result that holds an index."""

    _data: Json

    @abstractmethod
    def _index_weights(self) -> dict[str, float]: ...

    def score(
        self, data: TableLike, *, incomplete: Literal["drop", "keep"] = "drop", **reading: Unpack[PreparationKeys]
    ) -> pd.Series:
        """The index for each row, prepared as the study was, with the design's own z-scores and signs.

        Parameters
        ----------
        data : DataFrame or path
            Rows with the outcomes that have weight, before any transform.
        incomplete : {"drop", "keep"}, default "drop"
            "keep" fills a row's gaps by regression on its other outcomes. The study must have kept its own.
        **reading
            ``sheet``, ``encoding``, ``separator``, ``decimal``, ``missing``, ``recode``, ``id`` and ``where``,
            as in `Study`. The last four are the study's by default.

        Returns
        -------
        Series
            With a DataFrame's own index. A row scores NaN if it does not meet ``where``, or lacks an outcome
            that has weight. With "keep", it must lack every outcome.

        Raises
        ------
        InputError
            If an outcome's column is absent or unreadable, or the index came from a covariance table.

        Examples
        --------
        >>> len(design.score("star.csv"))
        6325
        """
        scale, inputs = self._data["scale"], self._data["inputs"]
        if scale is None:
            raise InputError("An index from a `covariance` table has no z-scores. Apply `weights` to your own.")
        if incomplete not in ("drop", "keep"):
            raise InputError(f"`incomplete` should be 'drop' or 'keep', not {quote(incomplete)}.")
        record, weights = inputs.get("scoring") or {}, {name: w for name, w in self._index_weights().items() if w}
        if incomplete == "keep" and "covariance" not in record:
            raise InputError(
                "To score rows with gaps, the study needs incomplete = 'keep' too. Design it again with that."
            )
        study = {
            key: value
            for key, value in inputs["settings"]["data"].items()
            if key in ("missing", "recode", "id", "where")
        }
        settings = PreparationSettings.parse(**{**study, **reading})
        table = settings.read(data, expect=list(weights), as_text=settings.code_columns)
        index = data.index if isinstance(data, pd.DataFrame) else pd.RangeIndex(len(table))
        needed = [
            name for name in scale if name in weights or (incomplete == "keep" and table.columns.get(name) is not None)
        ]
        transforms = {
            name: Transform(own["function"], limits=own["limits"] and tuple(own["limits"]))
            for name, own in record.get("outcomes", {}).items()
            if name in needed and own.get("function")
        }
        settings = _for_table(settings, table, set(reading))
        if "recode" not in reading:
            settings = _with_lost_labels(settings, table, record.get("outcomes", {}))
        table = prepare(table, settings, transforms, strict=False, traits=Traits.of(inputs["settings"]["data"])).table
        values = np.column_stack(
            [table.numbers(name) if name in needed else np.full(len(table), np.nan) for name in scale]
        )
        if incomplete == "keep":
            values = _filled(values, np.array(record["mean"]), np.array(record["covariance"]))
        total = np.full(len(index), np.nan)
        total[table.positions] = sum(
            weights[name] * own["sign"] * (column - own["mean"]) / own["sd"]
            for (name, own), column in zip(scale.items(), values.T, strict=True)
            if name in weights
        )
        return pd.Series(total, index=index, name="index")


def _for_table(settings: PreparationSettings, table: Table, given: set[str]) -> PreparationSettings:
    """Without those of the study's steps that concern only columns which the table lacks."""
    update: dict[str, object] = {}
    if "recode" not in given:
        update["recode"] = for_columns_of(table, settings.recode)
    if "missing" not in given and settings.missing_by_column:
        update["missing"] = for_columns_of(table, settings.missing_by_column)
    if "id" not in given and settings.id is not None and table.columns.get(settings.id) is None:
        update["id"] = None
    if "where" not in given and settings.where:
        read = {name_key(test.attribute) for test in tests_in(parse_condition(settings.where, "`where`"))}
        if all(table.columns.get(name) is None for name in read):
            text = (
                f"Every row was scored, as {table.name} has no column of the study's `where`, {quote(settings.where)}."
            )
            warnings.warn(text, SlopeoptWarning, stacklevel=3)
            update["where"] = None
    return settings.model_copy(update=update)


def _with_lost_labels(settings: PreparationSettings, table: Table, outcomes: Json) -> PreparationSettings:
    """An outcome that had value labels in the study, and has none here, is read as those labels were.

    One that holds just 0 and 1, where the study read 1 as 0, has been recoded already.
    """
    rules = {name_key(column): rule for column, rule in settings.recode.items()}
    for name, own in for_columns_of(table, outcomes).items():
        if own.get("labelled") and not table.stored(name).labels:
            parsed, known = table.numbers_in_cells(name), own["readings"]
            if parsed.yes_no:  # True would otherwise be taken for the study's code 1, which may have meant no.
                known = {old: new for old, new in known.items() if np.isnan(parse_number(old, "."))}
            held = set() if parsed.yes_no else set(parsed.values[~np.isnan(parsed.values)].tolist())
            if not (0 in held and held <= {0, 1} and known.get("1", 1) == 0):
                rules[name_key(name)] = {old: BLANK if new is None else new for old, new in known.items()}
    return settings.model_copy(update={"recode": rules})


def _filled(values: Array, mean: Array, covariance: Array) -> Array:
    return np.where(np.isnan(values).all(axis=1, keepdims=True), np.nan, with_expected_values(values, mean, covariance))
