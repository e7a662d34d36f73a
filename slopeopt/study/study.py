"""The Study: data, the roles of their columns, and the model."""

import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from slopeopt._utils.names import listing, quote
from slopeopt._utils.validation import as_list, recorded
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.rows import read_rows
from slopeopt.study.data.sample import check_roles
from slopeopt.study.data.summary import read_summary
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Scaler
from slopeopt.study.settings import DataSettings


class Study:
    """The data of one or more sites, ready for any question.

    Parameters
    ----------
    data : DataFrame or path, optional
        One row per person or household. The same as ``file``.
    **keys
        The keys of a scenario's ``[data]`` table. ``outcomes`` is needed, unless ``summary`` gives a
        published table in place of rows. The others name columns (``site``, ``covariates``,
        ``treatment``, ``weight``, ``cluster``, ``adjust``), code them (``arm``, ``control``,
        ``reverse``, ``standardize``, ``bins``, ``missing``), choose the method (``contrast``,
        ``model``, ``variance``, ``errors``, ``estimator``, ``ratio``, ``overlap``, ``shrink``) or
        settle how a file is read (``sheet``, ``encoding``, ``separator``, ``decimal``).
    """

    def __init__(self, data: pd.DataFrame | str | os.PathLike[str] | None = None, /, **keys: Any) -> None:
        if data is not None and "file" in keys:
            raise InputError("The data are given twice, by position and as `file`. Give them once.")
        settings = DataSettings(**keys) if data is None else DataSettings(file=data, **keys)
        if (settings.file is None) == (settings.summary is None):
            raise InputError("[data] needs either `file` (one row per person) or `summary`, and not both.")
        check_roles(settings)
        roles = (settings.site, settings.treatment, settings.weight, settings.cluster, settings.adjust)
        expect = [str(name) for name in (*roles, *as_list(settings.covariates)) if name is not None]
        if settings.summary is None:
            table = settings.read(settings.file, expect=expect + as_list(settings.outcomes))
            sample = read_rows(table, settings)
        else:
            sample = read_summary(settings.read(settings.summary, expect=[*expect, "n"]), settings)
        scaler = Scaler(sample, settings)
        used = {
            "outcomes": list(sample.outcomes.labels),
            "covariates": [covariate.name for covariate in sample.covariates],
            "model": sample.model,
            "standardize": scaler.rule,
            "arm": sample.arms[0],
            "control": sample.arms[1],
            "errors": "normal" if sample.rows is None else settings.errors or "empirical",
            "file" if settings.summary is None else "summary": sample.table.name,
        }
        self._fit = Fit(sample, settings.model_copy(update=used), scaler, sample.cell_moments, shrink=settings.shrink)
        self._warnings = (*sample.table.notes, *sample.notes)
        _ = self._fit.scale  # A study whose z-scores cannot be made is refused at once.

    @property
    def sites(self) -> tuple[str, ...]:
        return self._fit.sample.sites.labels

    @property
    def outcomes(self) -> tuple[str, ...]:
        return self._fit.sample.outcomes.labels

    @property
    def strata(self) -> tuple[str, ...]:
        """The strata's labels. There are none under a regression model."""
        return tuple(self._fit.sample.strata.labels) if self._fit.sample.stratified else ()

    @property
    def rows(self) -> dict[str, Any]:
        """Rows read, used and dropped, with the reasons."""
        return dict(recorded(self._fit.sample.account))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings

    def __repr__(self) -> str:
        rows = self.rows
        return (
            f"Study({rows['used']:,} of {rows['read']:,} rows used; sites {listing(self.sites, 6)}; "
            f"outcomes {listing(self.outcomes, 6)}; model {self._fit.settings.model})"
        )


def fit_of(study: Study) -> Fit:
    return study._fit.for_question()


def choose_sources(fit: Fit, names: Any, key: str, log: WarningLog, apart_from: Sequence[int | None] = ()) -> list[int]:
    """The sites named, or else every site that can be a source."""
    sites = fit.sample.sites
    if names is not None:
        chosen = sites.find_all(as_list(names), f"`{key}`")
        if not chosen:
            raise InputError(f"`{key}` is an empty list. Name a site, or leave the key out.")
        for site in chosen:
            fit.require_source(site)
        return chosen
    others = [site for site in range(len(sites)) if site not in apart_from]
    chosen = [site for site in others if fit.is_source(site)]
    if not others:
        raise InputError(f"There is no site but the target. Give `{key}`, or a target of `file` or `shares`.")
    if not chosen:
        fit.require_source(others[0])
    if unfit := [sites.labels[site] for site in others if site not in chosen]:
        log.add(f"These sites have no usable rows as a source, and are not taken as one: {listing(unfit)}.")
    return chosen


def choose_source(fit: Fit, names: Any, log: WarningLog) -> list[int]:
    """The sites in ``source``, which may be left out only where there is one site."""
    sites = fit.sample.sites.labels
    if names is None and len(sites) > 1:
        raise InputError(f"Give `source`, such as {quote(sites[0])}. The sites are {listing(sites)}.")
    return choose_sources(fit, names, "source", log)
