"""The public functions, one for each question table of a scenario."""

from typing import Any, Literal, cast

from slopeopt._utils.validation import (
    Count,
    Label,
    LabelList,
    Number,
    Numbers,
    Seconds,
    Texts,
    Weights,
    checked,
)
from slopeopt.estimands.tilting import Tilt
from slopeopt.results.ask import ask
from slopeopt.results.classes import IndexResult, Result
from slopeopt.study.study import Study
from slopeopt.uncertainty.settings import Uncertainty

Magnitude = Literal["l2", "mahalanobis"]


@checked("[slope]")
def slope(
    study: Study,
    *,
    source: LabelList | None = None,
    target: Any = None,
    estimand: Any = "mean",
    index: Weights | None = None,
    gamma: Numbers | None = None,
    threshold: Number | None = None,
    tilt: Tilt | None = None,
    uncertainty: Uncertainty | None = None,
) -> Result:
    """How fast each estimate moves when transport fails slightly: E_Q cov_P(IF, O | X).

    Parameters
    ----------
    source, target : one or a list each
        By default, all pairs of different sites. A target is a site, a DataFrame,
        ``{"file": ...}`` or ``{"shares": {...}}``.
    estimand : str, an estimand object, or a list
    index : mapping
        Weights of several outcomes, equal by default.
    gamma : list of float
        Where to give the exact curve.
    threshold : float
        The value for the tipping point.
    tilt : Tilt
        A sensitivity model in place of exp(gamma * O).

    Returns
    -------
    Result
        With ``rows``, one for each source, target and estimand.
    """
    return ask("slope", locals())


@checked("[index]")
def design_index(
    study: Study | None = None,
    *,
    source: LabelList | None = None,
    target: Any = None,
    covariance: Any = None,
    across: Literal["worst", "regret", "average"] = "worst",
    objective: Literal["slope", "share", "robustness"] = "slope",
    estimand: Any = "mean",
    magnitude: Magnitude = "l2",
    constraints: Texts = (),
    attributes: Any = None,
    baseline: Weights | None = None,
    frontier: str | None = None,
    at: Numbers | None = None,
    points: Count | None = None,
    time_limit: Seconds = 60.0,
    uncertainty: Uncertainty | None = None,
) -> IndexResult:
    """The weights of the least sensitive composite outcome: minimise a' E_Q cov_P(Y | X) a.

    Parameters
    ----------
    source, target : one or a list each
    covariance : DataFrame or path
        A labelled square table, in place of a study.
    across : str
        How several source-target pairs are combined.
    objective : str
        "share" and "robustness" are free of scale.
    constraints : list of str
        Such as ``"reading >= 0.2"``. They may use ``attributes``.
    baseline : mapping
        The weights to compare with, equal by default.
    frontier : str
        A constraint with ``?`` for its bound, solved ``at`` given values or at ``points`` of them.

    Returns
    -------
    IndexResult
        With ``weights``, ``slope``, ``baseline`` and the rest of the JSON fields, and ``score()``.
    """
    return cast(IndexResult, ask("index", locals()))


@checked("[sources]")
def design_sources(
    study: Study,
    *,
    target: Any,
    candidates: LabelList | None = None,
    combine: Literal["pooled", "averaged", "independent"] = "pooled",
    choose: Count | None = None,
    include: LabelList = (),
    exclude: LabelList = (),
    index: Weights | None = None,
    estimand: Any = "mean",
    magnitude: Magnitude = "l2",
    constraints: Texts = (),
    attributes: Any = None,
    baseline: Weights | None = None,
    frontier: str | None = None,
    at: Numbers | None = None,
    points: Count | None = None,
    time_limit: Seconds = 60.0,
    uncertainty: Uncertainty | None = None,
) -> Result:
    """The ranking of source sites for a target, and their least sensitive mixture.

    Parameters
    ----------
    candidates : list
        By default, every site but the target.
    combine : str
        How the sites will be analysed: rows stacked, or separate estimates under one violation or
        under independent ones.
    choose : int
        Take exactly this many whole sites, in proportion to their rows.
    include, exclude : list
        Sites forced in or out.

    The other keys are as in `design_index` and `slope`. The baseline is sites in proportion to rows.
    """
    return ask("sources", locals())


@checked("[recruitment]")
def design_recruitment(
    study: Study,
    *,
    source: Label | None = None,
    reference: Any = None,
    n: Count | None = None,
    available: Weights | None = None,
    index: Weights | None = None,
    estimand: Any = "mean",
    magnitude: Magnitude = "l2",
    constraints: Texts = (),
    attributes: Any = None,
    baseline: Weights | None = None,
    frontier: str | None = None,
    at: Numbers | None = None,
    points: Count | None = None,
    time_limit: Seconds = 60.0,
    uncertainty: Uncertainty | None = None,
) -> Result:
    """The least sensitive covariate mix to recruit: over strata, or the rows of a reference frame.

    Parameters
    ----------
    reference : a target
        The mix that would be recruited anyway, and the baseline. By default, the source's own.
    n : int
        People to recruit. The result then has whole ``counts``.
    available : mapping
        The most people that each stratum can give.

    The other keys are as in `design_index` and `slope`.
    """
    return ask("recruitment", locals())


@checked("[joint]")
def design_joint(
    study: Study,
    *,
    candidates: LabelList | None = None,
    reference: Any = None,
    index_constraints: Texts = (),
    recruitment_constraints: Texts = (),
    attributes: Any = None,
    time_limit: Seconds = 60.0,
    uncertainty: Uncertainty | None = None,
) -> IndexResult:
    """One source site, an index and a recruitment mix, chosen together for the mean.

    ``levers`` in the result says how much each of the three gives alone.
    """
    return cast(IndexResult, ask("joint", locals()))
