"""Computing a chosen index for new rows, and what a result records for that."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from slopeopt._utils.argument_types import PreparationKeys, TableLike
from slopeopt._utils.arrays import Array
from slopeopt._utils.conditions import parse_condition, tests_in
from slopeopt._utils.names import name_key, quote
from slopeopt._utils.records import Json, from_json
from slopeopt.errors import InputError, SlopeoptWarning
from slopeopt.questions.document import CellReadings, FittedTransform, Inputs, OutcomeReading, Scoring
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.results.site_scoring import on_site_scales, site_values
from slopeopt.study.data.cells import CONTROL
from slopeopt.study.data.gaps import with_expected_values
from slopeopt.study.fit import Fit
from slopeopt.study.preparation.people import Traits
from slopeopt.study.preparation.readings import is_text, readings
from slopeopt.study.preparation.steps import Prepared, for_columns_of, prepare
from slopeopt.study.preparation.transforms import Transform
from slopeopt.study.settings import PreparationSettings
from slopeopt.tables import Table
from slopeopt.tables.notation import parse_number
from slopeopt.tables.recode import BLANK

Moments = tuple[Array, Array]  # The outcomes' mean and covariance.


def scoring_record(fit: Fit) -> Scoring | None:
    """What `score` needs to know of the study, or None for plain numbers on one scale, with no gaps kept."""
    sample, sites = fit.sample, site_values(fit)
    found = {name: _reading(sample.prepared, name) for name in sample.outcomes.labels if sample.rows is not None}
    outcomes = {name: own for name, own in found.items() if own.cells or own.transform} or None
    if fit.settings.incomplete != "keep":
        return Scoring(outcomes, site_values=sites) if outcomes or sites else None
    moments, analysed = fit.cell_moments, sample.cells.role <= CONTROL
    mass, means = moments.mass[analysed], moments.mean[analysed]
    mean = mass @ means / mass.sum()
    scatter = moments.scatter[analysed].sum(axis=0) + ((means - mean).T * mass) @ (means - mean)
    return Scoring(outcomes, mean, scatter / mass.sum(), sites)


def _reading(prepared: Prepared, outcome: str) -> OutcomeReading:
    cells, transform = None, prepared.transforms.get(outcome)
    if found := readings(prepared, outcome):
        cells = CellReadings(found, is_text(prepared, outcome), bool(prepared.as_read.stored(outcome).labels) or None)
    if transform is None:
        return OutcomeReading(cells)
    return OutcomeReading(cells, FittedTransform(transform.function, transform.limits and list(transform.limits)))


class ScoresRows(ABC):
    """Gives `score` to a result that holds an index."""

    _data: Json

    @abstractmethod
    def _index_weights(self, design: Json) -> dict[str, float]:
        """The index's weights in the JSON of the design, or of its baseline."""

    def _weights_to_score(self, which: str | None) -> dict[str, float]:
        if which not in (None, "recommended", "design"):
            raise InputError(f"`weights` should be 'recommended' or 'design', not {quote(which)}.")
        keeps_baseline = self._data.get("recommended") == "baseline"
        if keeps_baseline and which is None:
            text = (
                "These scores use the design's weights, but the baseline's are recommended. "
                "Pass weights='recommended' for those, or weights='design' to keep these."
            )
            warnings.warn(text, SlopeoptWarning, stacklevel=3)
        design = self._data["baseline"] if keeps_baseline and which == "recommended" else self._data
        return {name: weight for name, weight in self._index_weights(design).items() if weight}

    def score(
        self,
        data: TableLike,
        *,
        weights: Literal["recommended", "design"] | None = None,
        incomplete: Literal["drop", "keep"] = "drop",
        **reading: Unpack[PreparationKeys],
    ) -> pd.Series:
        """The index for each row, prepared as the study was, with the design's own z-scores and signs.

        Parameters
        ----------
        data : DataFrame or path
            Rows with the outcomes that have weight, before any transform. With standardize = "site" they need
            the site column too.
        weights : {"recommended", "design"}, optional
            "recommended" takes the baseline's weights where the result recommends the baseline, and otherwise the
            design's. Left out, it is "design", with a warning if those are not the recommended ones.
        incomplete : {"drop", "keep"}, default "drop"
            "keep" fills a row's gaps by regression on its other outcomes. The study must have kept its own.
        **reading
            ``sheet``, ``encoding``, ``separator``, ``decimal``, ``missing``, ``recode``, ``id`` and ``where``,
            as in `Study`. The last four are the study's by default.

        Returns
        -------
        Series
            With a DataFrame's own index. A row scores NaN if it does not meet ``where``, or lacks an outcome
            that has weight. With "keep", it must lack every outcome. With standardize = "site", a row also
            scores NaN, with a warning, if the study has no z-scores for its site.

        Raises
        ------
        InputError
            If an outcome's column is absent or unreadable, or the index came from a covariance table.

        Examples
        --------
        >>> len(design.score("star.csv", weights="recommended"))
        6325
        """
        if self._data["scale"] is None:
            raise InputError("An index from a `covariance` table has no z-scores. Apply `weights` to your own.")
        scale = {name: from_json(OutcomeScale, own) for name, own in self._data["scale"].items()}
        inputs = from_json(Inputs, self._data["inputs"])
        moments = _moments_for_gaps(inputs.scoring, incomplete)
        outcomes, study = (inputs.scoring and inputs.scoring.outcomes) or {}, inputs.settings["data"]
        used, known_sites = self._weights_to_score(weights), inputs.scoring and inputs.scoring.site_values
        by_site = [study["site"]] if known_sites else []
        inherited = {key: value for key, value in study.items() if key in ("missing", "recode", "id", "where")}
        settings = PreparationSettings.parse(**{**inherited, **reading})
        table = settings.read(data, expect=list(used), as_text=[*by_site, *settings.code_columns])
        index = data.index if isinstance(data, pd.DataFrame) else pd.RangeIndex(len(table))
        needed = [name for name in scale if name in used or (moments and table.columns.get(name) is not None)]
        settings = _for_table(settings, table, set(reading))
        if "recode" not in reading:
            settings = _with_lost_labels(settings, table, outcomes)
        prepared = prepare(table, settings, _transforms(outcomes, needed), strict=False, traits=Traits.of(study))
        values = _outcome_values(prepared.table, scale, needed)
        if known_sites:
            # A code that a recoding of the user's own has changed does not mean what the study's did.
            codes = prepared.table if "recode" in reading else prepared.as_read.take(prepared.table.positions)
            values = on_site_scales(values, scale, prepared.table, codes, study["site"], known_sites)
        total = np.full(len(index), np.nan)
        total[prepared.table.positions] = _weighted_z_scores(_with_gaps_filled(values, moments), scale, used)
        return pd.Series(total, index=index, name="index")


def _moments_for_gaps(record: Scoring | None, incomplete: str) -> Moments | None:
    """The outcomes' mean and covariance, by which "keep" fills a row's gaps. None for "drop"."""
    if incomplete not in ("drop", "keep"):
        raise InputError(f"`incomplete` should be 'drop' or 'keep', not {quote(incomplete)}.")
    if incomplete == "drop":
        return None
    if record is None or record.mean is None or record.covariance is None:
        raise InputError("To score rows with gaps, the study needs incomplete = 'keep' too. Design it again with that.")
    return record.mean, record.covariance


def _transforms(outcomes: dict[str, OutcomeReading], needed: list[str]) -> dict[str, Transform]:
    """The study's transforms of the needed outcomes, with the limits that it fitted."""
    return {
        name: Transform(fitted.function, limits=(fitted.limits[0], fitted.limits[1]) if fitted.limits else None)
        for name, own in outcomes.items()
        if name in needed and (fitted := own.transform)
    }


def _outcome_values(table: Table, names: Iterable[str], needed: list[str]) -> Array:
    """Rows by outcomes, with NaN for the outcomes that are not needed."""
    return np.column_stack([table.numbers(name) if name in needed else np.full(len(table), np.nan) for name in names])


def _with_gaps_filled(values: Array, moments: Moments | None) -> Array:
    """With ``moments``, a row that has any outcome gets the expected values of the others."""
    if moments is None:
        return values
    return np.where(np.isnan(values).all(axis=1, keepdims=True), np.nan, with_expected_values(values, *moments))


def _weighted_z_scores(values: Array, scale: Mapping[str, OutcomeScale], weights: dict[str, float]) -> Array:
    """The index of each row. An outcome that is standardised by site is in z-scores already."""
    total = np.zeros(len(values))
    for (name, own), column in zip(scale.items(), values.T, strict=True):
        if name in weights:
            mean, sd = (0.0, 1.0) if own.sites else (own.mean, own.sd)
            total += weights[name] * own.sign * (column - mean) / sd
    return total


def _for_table(settings: PreparationSettings, table: Table, given: set[str]) -> PreparationSettings:
    """The settings, less the study's steps on columns that the table lacks. Keys that were ``given`` stay."""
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


def _with_lost_labels(
    settings: PreparationSettings, table: Table, outcomes: dict[str, OutcomeReading]
) -> PreparationSettings:
    """Add a recoding for each outcome that had value labels in the study and has none in the table.

    A column of just 0 and 1, where the study read 1 as 0, has been recoded already and is left as it is.
    """
    rules = {name_key(column): rule for column, rule in settings.recode.items()}
    for name, own in for_columns_of(table, outcomes).items():
        if own.cells and own.cells.labelled and not table.stored(name).labels:
            parsed, known = table.numbers_in_cells(name), own.cells.readings
            if parsed.yes_no:  # True would otherwise be taken for the study's code 1, which may have meant no.
                known = {old: new for old, new in known.items() if np.isnan(parse_number(old, "."))}
            held = set() if parsed.yes_no else set(parsed.values[~np.isnan(parsed.values)].tolist())
            if not (0 in held and held <= {0, 1} and known.get("1", 1) == 0):
                rules[name_key(name)] = {old: BLANK if new is None else new for old, new in known.items()}
    return settings.model_copy(update={"recode": rules})
