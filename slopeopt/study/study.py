"""The Study: data, the roles of their columns, and the model."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from slopeopt._utils.argument_types import (
    DataFrameLike,
    Files,
    MissingCodes,
    Name,
    Names,
    Numbers,
    Recoding,
    Regressor,
    TableLike,
)
from slopeopt._utils.names import listing
from slopeopt._utils.validation import checks_keywords
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import RowAccount
from slopeopt.study.fit import Fit
from slopeopt.study.loading import fit_data
from slopeopt.study.settings import DataSettings

FixedScale = Mapping[str, Mapping[str, float]] | DataFrameLike


class Study:
    """The data of one or more sites, ready for any question.

    The keywords are the keys of a scenario's ``[data]`` table.

    Parameters
    ----------
    data : DataFrame, path, list or mapping, optional
        One row for each person or household. A list is stacked by column name, and a mapping such as
        ``{"Peru": "peru.dta"}`` also makes each key a site. polars and Arrow tables count as DataFrames.
    file : DataFrame, path, list or mapping, optional
        The same as ``data``.
    summary : DataFrame or path, optional
        In place of rows: one row for each site and stratum, with ``n``, ``mean`` and ``sd``; for
        several outcomes, ``mean_A``, ``sd_A`` and ``cor_A_B``. ``se`` may stand for ``sd``, and ``events`` for
        both. Arms may stand side by side, as ``n_drug``, ``n_placebo`` and so on.
    effects : DataFrame or path, optional
        In place of rows: one row for each site, with ``estimate`` and one of ``se``, ``variance``, or the 95% limits
        ``lower`` and ``upper``; optionally ``n``, both arms together. Under a ratio ``measure`` those are logs; or
        give ``ratio``, ``lower`` and ``upper``.
    columns : mapping, optional
        For ``summary`` and ``effects``, which column plays which part: ``{"estimate": "yi", "variance": "vi"}``.
    site : str, optional
        The column that names the sites. Without it there is one site.
    covariates : str or list of str, optional
        What source and target both observe.
    outcomes : str or list of str
        One or more columns. A summary table names its own.
    reverse : str or list of str, optional
        The outcomes whose sign is flipped.
    standardize : {"control", "all", "site", "none"} or mapping, optional
        The rows whose mean and SD make the z-scores, pooled over sites, or a fixed scale such as
        ``{"reading": {"mean": 436, "sd": 32}}``. "site" gives each site its own, from its controls, or
        from all its rows without a treatment. By default "none" for one outcome, else "control"
        where there is a treatment, else "all".
    treatment : str, optional
        The column that holds each row's arm.
    arm : str or number, optional
        The arm to transport. With a 0/1 treatment it is 1.
    control : str or number, optional
        The comparison arm. With two arms it is the other.
    contrast : bool, default False
        Transport the effect, arm minus control, and not the arm's level.
    measure : {"difference", "risk_ratio", "odds_ratio"}, default "difference"
        How the arms are compared, with ``contrast`` or ``effects``. Ratios are analysed as their logs.
    weight : str, optional
        The column of sampling weights.
    cluster : str, optional
        The column that names the unit of resampling.
    adjust : str, optional
        A blocking column that only the source has, such as the village.
    bins : mapping, optional
        For a numeric covariate, right-closed cuts (``{"age": [30, 50]}``) or a number of quantile groups.
    model : {"strata", "linear"} or scikit-learn regressor, optional
        By default "strata" where every covariate is text, labelled, binned or has at most 10 values.
    variance : {"loglinear", "linear", "constant"}, default "loglinear"
        The model of the conditional variance, outside the strata model.
    errors : {"empirical", "normal"}, optional
        The conditional shape. By default "empirical", and always "normal" for a summary table.
    estimator : {"regression", "weighting", "eif"}, default "regression"
        The estimator of SLOPE.
    ratio : {"entropy", "logistic"}, default "entropy"
        How the density ratio is fitted.
    overlap : {"error", "trim"}, default "error"
        What to do with the part of a target that a source does not cover.
    shrink : bool, default False
        Shrink noisy covariances, by an amount that the data choose.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 1.
    encoding : str, optional
        A text file's encoding, where it is ambiguous.
    separator : str, optional
        A text file's separator, where it is ambiguous.
    decimal : str, optional
        A text file's decimal mark, where it is ambiguous.
    missing : list of numbers or str, or mapping, optional
        Extra codes for a missing value: in every column, or by column, as in ``{"died": ["U"]}``.
    recode : mapping, optional
        New values by column, as in ``{"arm": {"low": "drug", "high": "drug"}}``. "" is a missing value.
    id : str, optional
        The person's column, where each has several rows. Before ``where``, a blank site, arm, cluster or
        covariate takes the value on that person's first row that has one.
    where : str, optional
        Keeps the rows that meet a condition, such as ``"visit == 'Week 24' and age >= 18"``.
    transform : mapping, optional
        By column: "log", "log1p", "asinh", or such as "winsorize(0.01)".
    incomplete : {"drop", "keep"}, default "drop"
        What to do with rows that lack some outcomes. "keep" fits each cell by maximum likelihood.

    Raises
    ------
    InputError
        If a keyword is unknown, or the data cannot be used as given.

    Examples
    --------
    >>> study = slopeopt.Study("star.csv", site="area", covariates=["lunch"], outcomes=["maths_k"])
    >>> study.sites
    ('inner_city', 'rural', 'suburban', 'urban')
    >>> study.strata
    ('free', 'paid')
    """

    @checks_keywords("[data]")
    def __init__(
        self,
        data: Files | None = None,
        /,
        *,
        file: Files | None = None,
        summary: TableLike | None = None,
        effects: TableLike | None = None,
        columns: Mapping[str, Name] | None = None,
        site: Name | None = None,
        covariates: Names = (),
        outcomes: Names = (),
        reverse: Names = (),
        standardize: Literal["control", "all", "site", "none"] | FixedScale | None = None,
        treatment: Name | None = None,
        arm: Name | None = None,
        control: Name | None = None,
        contrast: bool = False,
        measure: Literal["difference", "risk_ratio", "odds_ratio"] = "difference",
        weight: Name | None = None,
        cluster: Name | None = None,
        adjust: Name | None = None,
        bins: Mapping[str, Numbers] | None = None,
        model: Literal["strata", "linear"] | Regressor | None = None,
        variance: Literal["loglinear", "linear", "constant"] = "loglinear",
        errors: Literal["empirical", "normal"] | None = None,
        estimator: Literal["regression", "weighting", "eif"] = "regression",
        ratio: Literal["entropy", "logistic"] = "entropy",
        overlap: Literal["error", "trim"] = "error",
        shrink: bool = False,
        sheet: str | int | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        missing: MissingCodes = (),
        recode: Recoding | None = None,
        id: Name | None = None,
        where: str | None = None,
        transform: Mapping[str, str] | None = None,
        incomplete: Literal["drop", "keep"] = "drop",
    ) -> None:
        keys = {key: value for key, value in locals().items() if key in DataSettings.model_fields}
        if data is not None and file is not None:
            raise InputError("The data are given twice, by position and as `file`. Give them once.")
        keys |= {key: {} for key in ("bins", "columns", "recode", "transform") if keys[key] is None}
        keys["file"] = file if data is None else data
        self._fit = fit_data(DataSettings.parse(**keys))

    @property
    def sites(self) -> tuple[str, ...]:
        """The sites' names."""
        return self._fit.sample.sites.labels

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The outcomes' names."""
        return self._fit.sample.outcomes.labels

    @property
    def strata(self) -> tuple[str, ...]:
        """The strata's labels. There are none under a regression model."""
        return tuple(self._fit.sample.strata.labels) if self._fit.sample.stratified else ()

    @property
    def rows(self) -> RowAccount:
        """Rows ``read``, ``used`` and ``dropped``, with the ``reasons`` and any ``steps`` that prepared them."""
        return copy.deepcopy(self._fit.sample.account)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings from reading the data."""
        log = WarningLog(self._fit.sample.table.notes)
        log.extend(self._fit.sample.notes)
        return tuple(log.texts())

    def __repr__(self) -> str:
        rows = self.rows
        return (
            f"Study({rows['used']:,} of {rows['read']:,} rows used; sites {listing(self.sites, 6)}; "
            f"outcomes {listing(self.outcomes, 6)}; model {self._fit.settings.model})"
        )


def fit_of(study: Study) -> Fit:
    """Return the study's fit for one question: its laws are shared, and its memory and its table's notes are not."""
    sample = study._fit.sample
    prepared = replace(sample.prepared, table=sample.table.with_own_notes())
    return replace(study._fit, sample=replace(sample, prepared=prepared))
