"""The result of each question."""

from typing import Literal

import pandas as pd

from slopeopt._utils.records import Json
from slopeopt.results.base import Result
from slopeopt.results.designs import DesignResult, SimplexResult, as_intervals
from slopeopt.results.fields import (
    MaybeNone,
    as_counts,
    as_frame,
    as_frame_by_name,
    as_group,
    as_json,
    as_series,
    field,
)
from slopeopt.results.groups import NEEDS_UNCERTAINTY, Anderson, Backtest, JointBaseline, VarianceSplit
from slopeopt.results.scoring import ScoresRows

_NEEDS_STUDY = "a study, not a covariance table"
_NEEDS_POOLED_MEAN = "combine='pooled' and the mean as the estimand, with no planned site in use"
_NEEDS_FRAME = "a regression model, under which the options are rows"
_DIFFERENCE_COLUMNS = ("source", "target", "estimand", "versus", "difference", "se", "interval", "draws_used")


def _as_chosen_rows(name: str, value: Json) -> pd.DataFrame:
    return pd.DataFrame(value["columns"], index=pd.Index(value["rows"], name="row"))


class SlopeResult(Result):
    """What `slope` returns."""

    rows: pd.DataFrame = field(as_frame())
    """The ``estimate`` and ``slope`` of each ``source``, ``target`` and ``estimand``.

    With uncertainty, a ``calibration`` also has ``bias_se`` and ``bias_interval``.
    """
    differences: pd.DataFrame = field(as_frame(_DIFFERENCE_COLUMNS), needs=NEEDS_UNCERTAINTY)
    """The ``difference`` in SLOPE between an ``estimand`` and ``versus``, the first level of the outcome listed."""
    estimate_of: str = field()
    """Whether each estimate is a level or an effect, in words."""
    threshold: float | None = field()
    """The value for the tipping points."""
    violations: Json = field(as_json)
    """For each target of the mean, the violation that its rows' ``error`` assumes, or None."""
    index: pd.Series = field(as_series)
    """The weights that make one outcome of several."""
    scale: pd.DataFrame = field(as_frame_by_name())
    """Each outcome's ``mean``, ``sd`` and ``sign``."""
    evidence: Json = field(as_json)
    """The numbers behind the figures."""


class IndexResult(SimplexResult, ScoresRows):
    """What `design_index` returns."""

    baseline_effect: float | MaybeNone = field()
    """The effect on the baseline index."""
    effect: float | MaybeNone = field()
    """The transported effect on the index, at its least over the pairs. None without a treatment."""
    correlation: float = field()
    """With the baseline index, in the target."""
    anderson: Anderson = field(as_group(Anderson))
    """A second comparison."""
    pairs: pd.DataFrame = field(as_frame(), needs=_NEEDS_STUDY)
    """The ``slope`` and ``estimate`` of each ``source`` and ``target``."""
    across: Literal["worst", "regret", "average"] = field(needs=_NEEDS_STUDY)
    """How the pairs were combined."""

    def _index_weights(self) -> dict[str, float]:
        return dict(self._data["weights"])


class SourcesResult(SimplexResult):
    """What `design_sources` returns."""

    ranking: pd.DataFrame = field(as_frame())
    """Each ``site`` alone, with its ``slope`` and ``rows``, least sensitive first."""
    target: str = field()
    """Its name."""
    combine: Literal["pooled", "averaged", "independent"] = field()
    """How the sites are analysed."""
    index: pd.Series = field(as_series)
    """The weights that make one outcome of several."""
    trimmed: float = field()
    """The share of the target that is left out for overlap."""
    too_small: list[str] = field(needs="`min_rows`")
    """The candidates that it leaves out."""
    ess: float = field(needs="combine='pooled'")
    """The effective share of the pooled rows, after reweighting."""
    split: VarianceSplit = field(as_group(VarianceSplit), needs=_NEEDS_POOLED_MEAN)
    """The SLOPE within and between sites."""
    baseline_split: VarianceSplit = field(
        as_group(VarianceSplit), needs=f"{_NEEDS_POOLED_MEAN}, with a baseline that covers the target"
    )
    """The same for the baseline."""
    backtest: Backtest = field(as_group(Backtest), needs="backtest=True")
    """The real error on left-out sites."""


class RecruitmentResult(SimplexResult):
    """What `design_recruitment` returns."""

    counts: pd.Series = field(as_counts, needs="`n`, the number of people to recruit")
    """Whole people, by option."""
    mde: float | MaybeNone = field(needs="`n`, and a study with a `treatment`")
    """The effect that the plan detects with 80% power, at the 5% level. None without the control arm's variances."""
    profile: pd.DataFrame = field(as_frame(), needs=_NEEDS_FRAME)
    """Each ``covariate``'s mean, or its share at a ``level``, in the ``reference`` and in the ``design``."""
    chosen_rows: pd.DataFrame = field(_as_chosen_rows, needs=f"{_NEEDS_FRAME}, and a reference that has rows")
    """The chosen rows of the reference, with their columns as in the file, by the name that each has as an option."""
    source: str = field()
    """Its name."""
    reference: str = field()
    """Its name."""
    kl: float | MaybeNone = field()
    """The KL divergence from the reference, in nats. None where the mix has people that the reference lacks."""
    tv: float = field()
    """The share of the reference's people that the mix moves."""
    ess: float | MaybeNone = field()
    """The effective share of the source's rows after reweighting. None where no weights can be fitted."""
    index: pd.Series = field(as_series)
    """The weights that make one outcome of several."""
    trimmed: float = field()
    """The share of the reference that is left out for overlap."""


class JointResult(DesignResult, ScoresRows):
    """What `design_joint` returns. It has ``index`` and ``recruitment`` in place of ``weights``."""

    source: str = field()
    """The chosen site."""
    index: pd.Series = field(as_series)
    """Each outcome's weight."""
    recruitment: pd.Series = field(as_series)
    """Each stratum's share."""
    profile: pd.DataFrame = field(as_frame(), needs=_NEEDS_FRAME)
    """Each ``covariate``'s mean, or its share at a ``level``, in the ``reference`` and in the ``design``."""
    chosen_rows: pd.DataFrame = field(_as_chosen_rows, needs=f"{_NEEDS_FRAME}, and a reference that has rows")
    """The chosen rows of the reference, with their columns as in the file, by the name that each has as an option."""
    baseline: JointBaseline = field(as_group(JointBaseline))
    """What the design is compared with."""
    levers: pd.DataFrame = field(as_frame())
    """The ``slope`` and ``gain`` of each ``lever`` alone."""
    candidates: list[str] = field()
    """The sites that it chose among."""
    reference: str = field()
    """Its name."""
    tv: float = field()
    """The share of the reference's people that the mix moves."""
    ess: float | MaybeNone = field()
    """The effective share of the source's rows after reweighting. None where no weights can be fitted."""
    trimmed: float = field()
    """The share of the reference that is left out for overlap."""
    index_se: pd.Series = field(as_series, needs=NEEDS_UNCERTAINTY)
    """Each weight's standard error."""
    index_intervals: pd.DataFrame = field(as_intervals, needs=NEEDS_UNCERTAINTY)
    """Each weight's ``low`` and ``high``."""
    recruitment_se: pd.Series = field(as_series, needs=NEEDS_UNCERTAINTY)
    """Each share's standard error."""
    recruitment_intervals: pd.DataFrame = field(as_intervals, needs=NEEDS_UNCERTAINTY)
    """Each share's ``low`` and ``high``."""
    best_probability: pd.Series = field(as_series, needs=NEEDS_UNCERTAINTY)
    """The share of draws in which each candidate is chosen."""

    def _index_weights(self) -> dict[str, float]:
        return dict(self._data["index"])


# Programs may test isinstance(result, IndexResult) before they call score(), which a joint result has too.
IndexResult.register(JointResult)
