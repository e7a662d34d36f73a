"""The public functions, one for each question table of a scenario."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Literal, TypeVar

from slopeopt._utils.argument_types import (
    AttributesLike,
    Constraints,
    Name,
    Names,
    Numbers,
    NumbersByName,
    SiteListFile,
    SitesWhere,
    TableFile,
    TableLike,
    TargetLike,
    Targets,
    ViolationLike,
    WeightedSites,
)
from slopeopt._utils.validation import checks_keywords
from slopeopt.errors import InputError, SlopeoptWarning
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.tilting import Tilt
from slopeopt.results import (
    IndexResult,
    JointResult,
    NewStudyResult,
    RecruitmentResult,
    Result,
    SlopeResult,
    SourcesResult,
)
from slopeopt.results.document import run_question
from slopeopt.results.registry import QUESTIONS
from slopeopt.study.study import Study
from slopeopt.uncertainty.settings import Uncertainty

R = TypeVar("R", bound=Result)


def _answer(name: str, result_type: type[R], study: Study | None, **keywords: object) -> R:
    """Answer a public function's call from its arguments, and raise the warnings at the caller's line."""
    kind = QUESTIONS[name].question
    settings = kind.settings_type.parse(**keywords)
    if study is not None and not isinstance(study, Study):
        raise InputError(f"In [{name}], 'study' cannot be a {type(study).__name__}. Make one with slopeopt.Study().")
    result = run_question(name, kind.pose(study, settings))
    assert isinstance(result, result_type)
    for text in result.warnings:
        warnings.warn(text, SlopeoptWarning, stacklevel=4)
    return result


@checks_keywords("[slope]")
def slope(
    study: Study,
    *,
    source: Names | None = None,
    target: Targets | None = None,
    estimand: str | Estimand | Sequence[str | Estimand] = "mean",
    index: NumbersByName | None = None,
    gamma: Numbers | None = None,
    threshold: float | None = None,
    violation: ViolationLike | None = None,
    tilt: Tilt | None = None,
    uncertainty: Uncertainty | None = None,
) -> SlopeResult:
    """How fast each estimate moves when transport fails slightly: E_Q cov_P(IF, O | X).

    Parameters
    ----------
    study : Study
        The data.
    source : str or list of str, optional
        Sites. By default, every one that has outcomes.
    target : target or list of targets, optional
        A site's name, a DataFrame of people, or a mapping with ``file``, ``shares`` or ``margins``.
        By default, every other site.
    estimand : str, Estimand or list of them, default "mean"
        Such as ``"median"``, ``"quantile(0.25)"`` or ``"ols(age)"``.
    index : mapping, optional
        The weights that make one outcome of several. By default they are equal.
    gamma : list of float, optional
        The tilts at which to give the exact curve.
    threshold : float, optional
        The value whose crossing is the tipping point.
    violation : float or mapping, optional
        For the expected error: the SD of a site's shift in its mean, in conditional SDs. By default it is
        fitted on every site but the target.
    tilt : Tilt, optional
        A sensitivity model in place of exp(gamma * O).
    uncertainty : Uncertainty, optional
        Adds standard errors and intervals.

    Returns
    -------
    SlopeResult
        With ``rows``, one for each source, target and estimand.

    Raises
    ------
    InputError
        If a keyword or a name is unknown, or the source does not overlap with the target.

    Examples
    --------
    >>> study = slopeopt.Study("star.csv", site="area", covariates=["lunch"], outcomes=["reading_k", "maths_k"])
    >>> rows = slopeopt.slope(study, source="rural", target="urban", estimand=["mean", "median"]).rows
    >>> rows.slope.round(2).tolist()
    [0.81, 0.73]
    """
    return _answer("slope", SlopeResult, **locals())


@checks_keywords("[index]")
def design_index(
    study: Study | None = None,
    *,
    source: Names | None = None,
    target: Targets | None = None,
    covariance: TableLike | TableFile | None = None,
    across: Literal["worst", "regret", "average"] = "worst",
    objective: Literal["slope", "error", "share", "robustness"] = "slope",
    violation: ViolationLike | None = None,
    estimand: str | Estimand = "mean",
    magnitude: Literal["l2", "mahalanobis"] = "l2",
    constraints: Constraints = (),
    attributes: AttributesLike | None = None,
    baseline: NumbersByName | None = None,
    frontier: str | None = None,
    at: Numbers | None = None,
    points: int | None = None,
    time_limit: float = 60.0,
    tilt: Tilt | None = None,
    uncertainty: Uncertainty | None = None,
) -> IndexResult:
    """The weights of the least sensitive composite outcome: minimise a' E_Q cov_P(Y | X) a.

    Parameters
    ----------
    study : Study, optional
        The data. Leave it out with ``covariance``.
    source : str or list of str, optional
        Sites. It may be left out where there is only one.
    target : target or list of targets
        A site's name, a DataFrame of people, or a mapping with ``file``, ``shares`` or ``margins``.
    covariance : DataFrame or path, optional
        A labelled square table, in place of a study, a source and a target.
    across : {"worst", "regret", "average"}, default "worst"
        How several source-target pairs are combined.
    objective : {"slope", "error", "share", "robustness"}, default "slope"
        "error" minimises the total expected error, of sampling and of the violation.
        "share" minimises the share of variance that the covariates leave unexplained. "robustness"
        maximises the KL shift needed to erase the effect.
    violation : float or mapping, optional
        For the expected error: the SD of a site's shift in its mean, in conditional SDs. By default it is
        fitted on every site but the target.
    estimand : str or Estimand, default "mean"
        Such as ``"median"``, ``"quantile(0.25)"`` or ``"ols(age)"``.
    magnitude : {"l2", "mahalanobis"}, default "l2"
        How a vector estimand's SLOPE is measured.
    constraints : str or list of str, optional
        Such as ``"reading >= 0.2"``. Each is parsed, never evaluated.
    attributes : DataFrame, path or mapping, optional
        What constraints may use of each option: a table whose first column holds the names, or ``{"cost":
        {"Peru": 3}}``.
    baseline : mapping, optional
        The weights to compare with. By default they are equal.
    frontier : str, optional
        A constraint with ``?`` for its bound, such as ``"kl() <= ?"``. The reported design ignores it.
    at : list of float, optional
        The bounds at which to solve the frontier.
    points : int, optional
        In place of ``at``, how many bounds to take over the range in which the frontier binds. By default
        25.
    time_limit : float, default 60
        Seconds for the search, after which the best design found is called feasible.
    tilt : Tilt, optional
        A sensitivity model in place of exp(gamma * O). The design minimises the magnitude of its SLOPE.
    uncertainty : Uncertainty, optional
        Adds standard errors, intervals and the held-out gain.

    Returns
    -------
    IndexResult
        With ``weights``, ``slope`` and ``baseline``, and ``score()`` for new rows.

    Raises
    ------
    InputError
        If a keyword or a name is unknown, or the source does not overlap with the target.
    InfeasibleError
        If the constraints cannot all hold. The message quotes a set that clashes.
    SolverError
        If the solver finds no design that passes the checks.

    Examples
    --------
    >>> study = slopeopt.Study("star.csv", site="area", covariates=["lunch"], outcomes=["reading_k", "maths_k"])
    >>> design = slopeopt.design_index(study, source="rural", target="urban", constraints=["maths_k >= 0.6"])
    >>> design.weights.round(3).to_dict()
    {'reading_k': 0.4, 'maths_k': 0.6}
    """
    return _answer("index", IndexResult, **locals())


@checks_keywords("[sources]")
def design_sources(
    study: Study,
    *,
    target: TargetLike | None = None,
    candidates: Names | None = None,
    combine: Literal["pooled", "averaged", "independent"] | None = None,
    choose: int | None = None,
    min_rows: int | None = None,
    include: Names = (),
    exclude: Names = (),
    index: NumbersByName | None = None,
    objective: Literal["slope", "error"] = "slope",
    violation: ViolationLike | None = None,
    similar: Names = (),
    planned: NumbersByName | None = None,
    backtest: bool = False,
    estimand: str | Estimand = "mean",
    magnitude: Literal["l2", "mahalanobis"] = "l2",
    constraints: Constraints = (),
    attributes: AttributesLike | None = None,
    baseline: NumbersByName | None = None,
    frontier: str | None = None,
    at: Numbers | None = None,
    points: int | None = None,
    time_limit: float = 60.0,
    tilt: Tilt | None = None,
    uncertainty: Uncertainty | None = None,
) -> SourcesResult:
    """The ranking of source sites for a target, and the mixture with the least SLOPE or the least error.

    Parameters
    ----------
    study : Study
        The data.
    target : target, optional
        A site's name, a DataFrame of people, or a mapping with ``file``, ``shares`` or ``margins``. Or the name
        of a row of ``attributes`` that has no data. By default, a new site like the candidates. Those last two
        have the mix of all the candidates' rows, and the interval is a prediction for that one site.
    candidates : list of str, optional
        Sites. By default, every one but the target.
    combine : {"pooled", "averaged", "independent"}, optional
        How the sites will be analysed: rows stacked, or separate estimates under one violation or under
        independent ones. By default "pooled", but "averaged" for ratios and tables of effects, which refuse
        "pooled".
    choose : int, optional
        Take exactly this many whole sites, in proportion to their rows, or to 1 / se^2 for effects without ``n``.
    min_rows : int, optional
        Leave out, and name, the candidates with fewer analysed rows.
    include : list of str, optional
        Sites that must have weight.
    exclude : list of str, optional
        Sites that may have none.
    index : mapping, optional
        The weights that make one outcome of several. By default they are equal.
    objective : {"slope", "error"}, default "slope"
        "error" minimises the total expected error, of sampling and of the violation. Prefer it: the least
        SLOPE alone tends to pick one small or unusual site. A table of effects that gives no SLOPE needs it.
    violation : float or mapping, optional
        The SD of a site's shift in its mean, in conditional SDs, or a mapping that fixes any of ``size``,
        ``slope_share`` and ``similarity``. What is not given is fitted on the candidates.
    similar : list of str, optional
        Columns of ``attributes`` by which sites resemble the target, which needs a row under its own name.
        With no ``target``, its attributes are unknown, which adds to the error.
    planned : mapping, optional
        Further candidates with no outcomes yet, and the analysed rows that each will have in an arm. It
        needs ``objective="error"``.
    backtest : bool, default False
        Measure the real error, with each candidate in turn as the target of a design chosen from the rest.
    estimand : str or Estimand, default "mean"
        Such as ``"median"``, ``"quantile(0.25)"`` or ``"ols(age)"``.
    magnitude : {"l2", "mahalanobis"}, default "l2"
        How a vector estimand's SLOPE is measured.
    constraints : str or list of str, optional
        Such as ``"max() <= 0.5"``. Each is parsed, never evaluated.
    attributes : DataFrame, path or mapping, optional
        What constraints may use of each option: a table whose first column holds the names, or ``{"cost":
        {"Peru": 3}}``.
    baseline : mapping, optional
        The weights to compare with. By default sites in proportion to their rows, or to 1 / se^2 for effects.
    frontier : str, optional
        A constraint with ``?`` for its bound, such as ``"kl() <= ?"``. The reported design ignores it.
    at : list of float, optional
        The bounds at which to solve the frontier.
    points : int, optional
        In place of ``at``, how many bounds to take over the range in which the frontier binds. By default
        25.
    time_limit : float, default 60
        Seconds for the search, after which the best design found is called feasible.
    tilt : Tilt, optional
        A sensitivity model in place of exp(gamma * O). The design minimises the magnitude of its SLOPE.
    uncertainty : Uncertainty, optional
        Adds standard errors, intervals and the held-out gain.

    Returns
    -------
    SourcesResult
        With ``weights``, ``slope``, ``baseline`` and ``ranking``, and for the mean ``site_estimates``.

    Raises
    ------
    InputError
        If a keyword or a name is unknown, or the source does not overlap with the target.
    InfeasibleError
        If the constraints cannot all hold. The message quotes a set that clashes.
    SolverError
        If the solver finds no design that passes the checks.

    Examples
    --------
    >>> study = slopeopt.Study("star.csv", site="area", covariates=["lunch"], outcomes=["reading_k", "maths_k"])
    >>> design = slopeopt.design_sources(study, target="inner_city", objective="error", choose=2)
    >>> design.weights[design.weights > 0].index.tolist()
    ['suburban', 'urban']
    """
    return _answer("sources", SourcesResult, **locals())


@checks_keywords("[recruitment]")
def design_recruitment(
    study: Study,
    *,
    source: Name | None = None,
    reference: TargetLike | None = None,
    n: int | None = None,
    available: NumbersByName | None = None,
    index: NumbersByName | None = None,
    objective: Literal["slope", "error"] = "slope",
    violation: ViolationLike | None = None,
    estimand: str | Estimand = "mean",
    magnitude: Literal["l2", "mahalanobis"] = "l2",
    constraints: Constraints = (),
    attributes: AttributesLike | None = None,
    baseline: NumbersByName | None = None,
    frontier: str | None = None,
    at: Numbers | None = None,
    points: int | None = None,
    time_limit: float = 60.0,
    tilt: Tilt | None = None,
    uncertainty: Uncertainty | None = None,
) -> RecruitmentResult:
    """The least sensitive covariate mix to recruit: over strata, or the rows of a reference frame.

    Parameters
    ----------
    study : Study
        The data.
    source : str, optional
        A site. It may be left out where there is only one.
    reference : target, optional
        The mix that would be recruited anyway. A site's name, a DataFrame of people, or a mapping with
        ``file``, ``shares`` or ``margins``. By default, the source's own.
    n : int, optional
        People to recruit. The result then has whole ``counts``.
    available : mapping, optional
        The most people that each stratum can give.
    index : mapping, optional
        The weights that make one outcome of several. By default they are equal.
    objective : {"slope", "error"}, default "slope"
        "error" minimises the total expected error, of sampling and of the violation.
    violation : float or mapping, optional
        For the expected error: the SD of a site's shift in its mean, in conditional SDs. By default it is
        fitted on every site but the target.
    estimand : str or Estimand, default "mean"
        Such as ``"median"``, ``"quantile(0.25)"`` or ``"ols(age)"``.
    magnitude : {"l2", "mahalanobis"}, default "l2"
        How a vector estimand's SLOPE is measured.
    constraints : str or list of str, optional
        Such as ``"kl() <= 0.05"``. Each is parsed, never evaluated.
    attributes : DataFrame, path or mapping, optional
        What constraints may use of each option: a table whose first column holds the names, or ``{"cost":
        {"Peru": 3}}``.
    baseline : mapping, optional
        The weights to compare with. By default the reference mix.
    frontier : str, optional
        A constraint with ``?`` for its bound, such as ``"kl() <= ?"``. The reported design ignores it.
    at : list of float, optional
        The bounds at which to solve the frontier.
    points : int, optional
        In place of ``at``, how many bounds to take over the range in which the frontier binds. By default
        25.
    time_limit : float, default 60
        Seconds for the search, after which the best design found is called feasible.
    tilt : Tilt, optional
        A sensitivity model in place of exp(gamma * O). The design minimises the magnitude of its SLOPE.
    uncertainty : Uncertainty, optional
        Adds standard errors, intervals and the held-out gain.

    Returns
    -------
    RecruitmentResult
        With ``weights``, ``slope`` and ``baseline``, and the distance from the reference.

    Raises
    ------
    InputError
        If a keyword or a name is unknown, or the source does not overlap with the target.
    InfeasibleError
        If the constraints cannot all hold. The message quotes a set that clashes.
    SolverError
        If the solver finds no design that passes the checks.

    Examples
    --------
    >>> study = slopeopt.Study("star.csv", site="area", covariates=["lunch"], outcomes=["reading_k", "maths_k"])
    >>> plan = slopeopt.design_recruitment(study, source="rural", n=200, available={"free": 120})
    >>> plan.counts.to_dict()
    {'free': 120, 'paid': 80}
    """
    return _answer("recruitment", RecruitmentResult, **locals())


@checks_keywords("[joint]")
def design_joint(
    study: Study,
    *,
    candidates: Names | None = None,
    reference: TargetLike | None = None,
    index_constraints: Constraints = (),
    recruitment_constraints: Constraints = (),
    attributes: AttributesLike | None = None,
    violation: ViolationLike | None = None,
    time_limit: float = 60.0,
    tilt: Tilt | None = None,
    uncertainty: Uncertainty | None = None,
) -> JointResult:
    """One source site, an index and a recruitment mix, chosen together for the mean.

    Parameters
    ----------
    study : Study
        The data.
    candidates : list of str, optional
        Sites. By default, every one but the reference.
    reference : target, optional
        The mix that would be recruited anyway. A site's name, a DataFrame of people, or a mapping with
        ``file``, ``shares`` or ``margins``. By default, each candidate's own.
    index_constraints : str or list of str, optional
        Constraints on the outcomes' weights.
    recruitment_constraints : str or list of str, optional
        Constraints on the strata's shares.
    attributes : DataFrame, path or mapping, optional
        What those constraints may use of each outcome and stratum.
    violation : float or mapping, optional
        For the expected error: the SD of a site's shift in its mean, in conditional SDs. By default it is
        fitted on every site but the target.
    time_limit : float, default 60
        Seconds for the search, after which the best design found is called feasible.
    tilt : Tilt, optional
        A sensitivity model in place of exp(gamma * O). The design minimises the magnitude of its SLOPE.
    uncertainty : Uncertainty, optional
        Adds standard errors, intervals and the held-out gain.

    Returns
    -------
    JointResult
        With ``source``, ``index`` and ``recruitment``, and in ``levers`` what each gives alone.

    Raises
    ------
    InputError
        If a keyword or a name is unknown, or the source does not overlap with the target.
    InfeasibleError
        If the constraints cannot all hold. The message quotes a set that clashes.
    SolverError
        If the solver finds no design that passes the checks.

    Examples
    --------
    >>> study = slopeopt.Study("star.csv", site="area", covariates=["lunch"], outcomes=["reading_k", "maths_k"])
    >>> design = slopeopt.design_joint(study, reference="inner_city", recruitment_constraints=["tv() <= 0.1"])
    >>> design.levers.lever.tolist()
    ['index', 'source', 'recruitment']
    """
    return _answer("joint", JointResult, **locals())


@checks_keywords("[new_study]")
def design_new_study(
    study: Study | None = None,
    *,
    attributes: AttributesLike | SiteListFile,
    similar: Names = (),
    target: Name | WeightedSites | None = None,
    candidates: Names | SitesWhere | None = None,
    include: Names = (),
    exclude: Names = (),
    choose: int | None = None,
    budget: float | None = None,
    people: int | str | None = None,
    min_people: int | str | None = None,
    max_people: int | str | None = None,
    site_cost: float | str = 0.0,
    person_cost: float | str = 1.0,
    control_cost: float | str | None = None,
    arms: Literal[1, 2] | None = None,
    allocation: float | Literal["optimal"] = 0.5,
    sd: float | str | None = None,
    r_squared: float = 0.0,
    design_effect: float | str | None = None,
    icc: float | None = None,
    violation: ViolationLike | None = None,
    reuse: bool = False,
    objective: Literal["error", "cost"] = "error",
    constraints: Constraints = (),
    frontier: str | None = None,
    at: Numbers | None = None,
    points: int | None = None,
    time_limit: float = 60.0,
    uncertainty: Uncertainty | None = None,
) -> NewStudyResult:
    """The sites, people and weights of a new study, with the least error for a budget or the least cost for an error.

    The squared error is sum(w^2 u (icc + (1 - icc) / n)) + (w - t)' C (w - t), for weights w, people n, the variance
    u of one person, the target's shares t and the covariance C of the sites' true values. Where a parameter takes a
    number or a str, the str names a column of ``attributes``.

    Parameters
    ----------
    study : Study, optional
        A pilot, a baseline survey or finished sites, which give the sites' SLOPEs. Each must be on the list.
    attributes : DataFrame, path or mapping
        The list of sites, one a row, with their names in the first column. At most 100,000.
        ``{"file": ..., "where": ...}`` keeps the rows that meet a condition.
    similar : list of str, optional
        The columns by which sites differ.
    target : str or mapping, optional
        Whom the study speaks for: one site, or ``{"where": ..., "weight": column}`` with either part. By default,
        every site equally.
    candidates : list of str or mapping, optional
        The sites that can host the study, or ``{"where": ...}``. By default, every site.
    include : list of str, optional
        Sites that must be among the new ones.
    exclude : list of str, optional
        Sites that cannot host the study. They stay in the target.
    choose : int, optional
        Take exactly this many new sites. With ``reuse``, 0 gives the finished study's estimate.
    budget : float, optional
        The most to spend. The least error needs this, or ``choose`` with ``people`` or ``max_people``.
    people : int or str, optional
        The people at a site, in both arms together. By default they are chosen.
    min_people : int or str, optional
        The fewest people at a site. By default 20, unless ``people`` is given.
    max_people : int or str, optional
        The most people at a site. A site whose most is under its least is no candidate.
    site_cost : float or str, default 0
        The cost of each new site.
    person_cost : float or str, default 1
        The cost of each person.
    control_cost : float or str, optional
        The cost of each control. By default, ``person_cost``.
    arms : {1, 2}, optional
        2 for a trial's effect, or 1 for a survey's mean. By default 2, but 1 for a study without ``contrast``.
    allocation : float or "optimal", default 0.5
        The share treated.
    sd : float or str, optional
        The outcome's SD in each arm. By default the study's, or else 1, so that errors are effect sizes.
    r_squared : float, default 0
        The share of a new site's sampling variance that a pretest removes.
    design_effect : float or str, optional
        The factor on a new site's sampling variance. By default that of the study's clusters, or else 1.
    icc : float, optional
        For a trial that randomises whole sites, the share of the outcome's variance that lies between them.
        Without it, people are randomised within each site.
    violation : float or mapping, optional
        The SD of a site's shift in its mean, in conditional SDs, or a mapping that fixes any of ``size``,
        ``slope_share`` and ``similarity``. What is not given is fitted on the study, or else assumed, with a warning.
    reuse : bool, default False
        Count the study's sites as evidence in hand: free, and no longer candidates.
    objective : {"error", "cost"}, default "error"
        What to minimise. "cost" needs a constraint that caps ``error()`` or ``mde()``.
    constraints : str or list of str, optional
        Such as ``"count(type == 'high') >= 3"``. They may also use ``cost()``, ``people()``, ``slope()`` and ``mde()``.
    frontier : str, optional
        A constraint with ``?`` for its bound. ``"cost() <= ?"`` sets ``budget`` aside, and ``"count() <= ?"`` sets
        ``choose`` aside. The reported design ignores it.
    at : list of float, optional
        The bounds at which to solve the frontier.
    points : int, optional
        In place of ``at``, how many bounds to take over the range in which the frontier binds. By default
        25.
    time_limit : float, default 60
        Seconds for the search, after which the best design found is called feasible.
    uncertainty : Uncertainty, optional
        Its ``level`` is the coverage of a finished study's interval. No draws are made.

    Returns
    -------
    NewStudyResult
        With ``weights``, ``people``, ``cost``, ``error`` and ``mde``, and ``sites`` for the field team.

    Raises
    ------
    InputError
        If a keyword or a name is unknown, a value that is needed is blank, or nothing limits the study's size.
    InfeasibleError
        If the budget and the constraints cannot all hold. The message quotes a set that clashes.
    SolverError
        If the search finds no design that passes the checks.

    Examples
    --------
    >>> poverty = {"Ash": 5, "Birch": 20, "Cedar": 35, "Elm": 50, "Oak": 80}
    >>> plan = slopeopt.design_new_study(attributes={"poverty": poverty}, similar="poverty", choose=2, people=200)
    >>> plan.people.to_dict()
    {'Birch': 200, 'Elm': 200}
    """
    return _answer("new_study", NewStudyResult, **locals())
