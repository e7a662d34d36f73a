"""The Study: data, the roles of their columns, and the model."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from slopeopt._utils.argument_types import DataFrameLike, MissingCodes, Name, Names, Numbers, Regressor, TableLike
from slopeopt._utils.names import listing
from slopeopt._utils.validation import checks_keywords
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.account import RowAccount
from slopeopt.study.data.rows import read_rows
from slopeopt.study.data.sample import Sample, check_roles
from slopeopt.study.data.summary import read_summary
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Scaler
from slopeopt.study.settings import DataSettings

FixedScale = Mapping[str, Mapping[str, float]] | DataFrameLike


class Study:
    """The data of one or more sites, ready for any question.

    The keywords are the keys of a scenario's ``[data]`` table.

    Parameters
    ----------
    data : DataFrame or path, optional
        One row for each person or household.
    file : DataFrame or path, optional
        The same as ``data``.
    summary : DataFrame or path, optional
        In place of rows: one row for each site and stratum, with ``n``, ``mean`` and ``sd``; for
        several outcomes, ``mean_A``, ``sd_A`` and ``cor_A_B``.
    site : str, optional
        The column that names the sites. Without it there is one site.
    covariates : str or list of str, optional
        What source and target both observe.
    outcomes : str or list of str
        One or more columns. A summary table names its own.
    reverse : str or list of str, optional
        The outcomes whose sign is flipped.
    standardize : {"control", "all", "none"} or mapping, optional
        The rows whose mean and SD make the z-scores, or a fixed scale such as
        ``{"reading": {"mean": 436, "sd": 32}}``. By default "none" for one outcome, else "control"
        where there is a treatment, else "all".
    treatment : str, optional
        The column that holds each row's arm.
    arm : str or number, optional
        The arm to transport. With a 0/1 treatment it is 1.
    control : str or number, optional
        The comparison arm. With two arms it is the other.
    contrast : bool, default False
        Transport the effect, arm minus control, and not the arm's level.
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
    missing : list of numbers or str, optional
        Extra codes for a missing value.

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
        data: TableLike | None = None,
        /,
        *,
        file: TableLike | None = None,
        summary: TableLike | None = None,
        site: Name | None = None,
        covariates: Names = (),
        outcomes: Names = (),
        reverse: Names = (),
        standardize: Literal["control", "all", "none"] | FixedScale | None = None,
        treatment: Name | None = None,
        arm: Name | None = None,
        control: Name | None = None,
        contrast: bool = False,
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
    ) -> None:
        if data is not None and file is not None:
            raise InputError("The data are given twice, by position and as `file`. Give them once.")
        settings = DataSettings.parse(
            file=file if data is None else data,
            summary=summary,
            site=site,
            covariates=covariates,
            outcomes=outcomes,
            reverse=reverse,
            standardize=standardize,
            treatment=treatment,
            arm=arm,
            control=control,
            contrast=contrast,
            weight=weight,
            cluster=cluster,
            adjust=adjust,
            bins={} if bins is None else bins,
            model=model,
            variance=variance,
            errors=errors,
            estimator=estimator,
            ratio=ratio,
            overlap=overlap,
            shrink=shrink,
            sheet=sheet,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            missing=missing,
        )
        self._fit = _fit_sample(_read_sample(settings), settings)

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
        """Rows ``read``, ``used`` and ``dropped``, with the ``reasons``."""
        return copy.deepcopy(self._fit.sample.account)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What reading the data gave cause to warn of."""
        log = WarningLog(self._fit.sample.table.notes)
        log.extend(self._fit.sample.notes)
        return tuple(log.texts())

    def __repr__(self) -> str:
        rows = self.rows
        return (
            f"Study({rows['used']:,} of {rows['read']:,} rows used; sites {listing(self.sites, 6)}; "
            f"outcomes {listing(self.outcomes, 6)}; model {self._fit.settings.model})"
        )


def _read_sample(settings: DataSettings) -> Sample:
    if (settings.file is None) == (settings.summary is None):
        raise InputError("[data] needs either `file` (one row per person) or `summary`, and not both.")
    check_roles(settings)
    roles = (settings.site, settings.treatment, settings.weight, settings.cluster, settings.adjust)
    expect = [name for name in (*roles, *settings.covariates) if name is not None]
    if settings.summary is None:
        return read_rows(settings.read(settings.file, [*expect, *settings.outcomes]), settings)
    return read_summary(settings.read(settings.summary, [*expect, "n"]), settings)


def _fit_sample(sample: Sample, settings: DataSettings) -> Fit:
    scaler = Scaler(sample, settings)
    resolved = {
        "outcomes": list(sample.outcomes.labels),
        "covariates": [covariate.name for covariate in sample.covariates],
        "model": sample.model,
        "standardize": scaler.rule,
        "arm": sample.arms[0],
        "control": sample.arms[1],
        "errors": "normal" if sample.rows is None else settings.errors or "empirical",
        "file" if settings.summary is None else "summary": sample.table.name,
    }
    fit = Fit(sample, settings.model_copy(update=resolved), scaler, sample.cell_moments, shrink=settings.shrink)
    _ = fit.scale  # A study whose z-scores cannot be made is refused at once.
    return fit


def fit_of(study: Study) -> Fit:
    """The study's fit, for one question. What that question reads or warns of leaves the study as it was."""
    sample = study._fit.sample
    return replace(study._fit.for_question(), sample=replace(sample, table=sample.table.with_own_notes()))
