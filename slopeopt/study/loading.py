"""From the keys of ``[data]`` to the fit of the data as given."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from slopeopt._utils.names import name_key, quote
from slopeopt._utils.validation import is_frame
from slopeopt.errors import InputError
from slopeopt.study.censoring import warn_of_censoring
from slopeopt.study.data.effect_columns import PARTS_OF_EFFECTS
from slopeopt.study.data.effects import check_effects_keys, read_effects
from slopeopt.study.data.rows import read_rows
from slopeopt.study.data.sample import Sample, check_roles, read_sites
from slopeopt.study.data.summary import read_summary
from slopeopt.study.fit import Fit
from slopeopt.study.preparation.files import read_files
from slopeopt.study.preparation.people import Traits
from slopeopt.study.preparation.steps import prepare
from slopeopt.study.preparation.transforms import Transform
from slopeopt.study.ratio_data import check_ratio_data
from slopeopt.study.scale import Scaler
from slopeopt.study.settings import DataSettings

_READERS = {"file": read_rows, "summary": read_summary, "effects": read_effects}


def fit_data(settings: DataSettings) -> Fit:
    kind = _kind_of_data(settings)
    _check_keys(kind, settings)
    check_roles(settings)
    groups = [name for name in (settings.site, settings.cluster, settings.adjust) if name is not None]
    roles = [name for name in (settings.treatment, settings.weight) if name is not None]
    values = settings.outcomes if kind == "file" else _published_columns(kind, settings)
    in_use = [*groups, *roles, *settings.covariates, *values]
    expect, as_text = [*in_use, *settings.named_columns], [*groups, *settings.code_columns]
    table, site = read_files(getattr(settings, kind), settings, settings.site, expect, as_text)
    settings = settings.model_copy(update={"site": site})
    transforms = {column: Transform.parse(text) for column, text in settings.transform.items()}
    prepared = prepare(table, settings, transforms, in_use, traits=Traits.of(dict(settings)))
    sample = _READERS[kind](prepared, settings)
    for column in prepared.transforms:
        if name_key(column) not in map(name_key, in_use):
            sample.notes.note(f"{quote(column)} is in `transform`, but is not an outcome or a covariate.")
    if sample.rows is not None:
        warn_of_censoring(prepared.table, sample.outcomes.labels, [*groups, *roles, *settings.covariates], sample.notes)
    return _fit_sample(sample, settings)


def _kind_of_data(settings: DataSettings) -> str:
    """Return the one key that gives the data."""
    given = [kind for kind in _READERS if getattr(settings, kind) is not None]
    if len(given) != 1:
        remedy = "Give only one." if given else "Fill in one."
        raise InputError(f"[data] needs either `file` (one row per person) or `summary` or `effects`. {remedy}")
    return given[0]


def _check_keys(kind: str, settings: DataSettings) -> None:
    """Refuse the keys that mean nothing for this kind of data."""
    if kind == "effects":
        check_effects_keys(settings)
    elif settings.measure != "difference" and not settings.contrast:
        raise InputError(
            f"measure = {quote(settings.measure)} compares two arms, so it needs contrast = true, or a table of "
            "`effects`. Add one, or remove `measure`."
        )
    if kind == "file" and settings.columns:
        raise InputError("`columns` is for `summary` and `effects`. With `file`, name columns in `outcomes` and so on.")
    for key in ("id", "transform"):
        if kind == "summary" and getattr(settings, key):
            raise InputError(f"`{key}` needs people's own rows. Give `file`, or remove `{key}`.")


def _published_columns(kind: str, settings: DataSettings) -> list[str]:
    """Return headers that a published table is likely to have, by which to find its header row and its sheet."""
    usual = ["n"] if kind == "summary" else PARTS_OF_EFFECTS
    return [*settings.columns.values(), *(part for part in usual if part not in settings.columns)]


def fit_leaving_out(fit: Fit, site: int) -> Fit:
    """Return the fit for a backtest round, which nothing of one site's outcomes helps to set.

    Winsorised outcomes take their limits from the other sites' rows, so the rows are then read again.
    """
    prepared, table = fit.sample.prepared, fit.sample.table
    limited = {name: each for name, each in prepared.transforms.items() if each.limits is not None}
    limited = {name: each for name, each in limited.items() if fit.sample.outcomes.get(name) is not None}
    if not limited:
        return fit.leaving_out(site)
    elsewhere = read_sites(table, fit.settings)[0] != site
    for name, transform in limited.items():
        values = prepared.untransformed.numbers(name)
        limited[name] = replace(transform, limits=None).fitted(values[elsewhere])
        table = table.with_column(name, pd.Series(limited[name].apply(values)))
    sample = read_rows(replace(prepared, table=table, transforms={**prepared.transforms, **limited}), fit.settings)
    again = Fit.of(sample, fit.settings, Scaler(sample, fit.settings))
    return again.blind_to(fit.site_laws.unread).leaving_out(site)


def _fit_sample(sample: Sample, settings: DataSettings) -> Fit:
    check_ratio_data(sample, settings)
    scaler = Scaler(sample, settings)
    arm, control = sample.arms if settings.effects is None else (None, None)
    resolved = {
        "outcomes": list(sample.outcomes.labels),
        "covariates": [covariate.name for covariate in sample.covariates],
        "model": sample.model,
        "standardize": scaler.rule,
        "arm": arm,
        "control": control,
        "errors": "normal" if sample.rows is None or sample.has_gaps else settings.errors or "empirical",
        "contrast": settings.contrast or settings.effects is not None,
        _kind_of_data(settings): _named_files(settings.file, sample.table.name),
    }
    return Fit.of(sample, settings.model_copy(update=resolved), scaler)


def _named_files(source: Any, name: str) -> Any:
    """Return the `file` setting as a result records it: base names in place of paths and data frames."""

    def named(entry: Any) -> Any:
        if isinstance(entry, Mapping):
            return {**entry, "file": named(entry["file"])}
        return "the data frame" if is_frame(entry) else os.path.basename(entry)

    if isinstance(source, Mapping):
        return {str(site): named(entry) for site, entry in source.items()}
    return list(map(named, source)) if isinstance(source, list | tuple) else name
