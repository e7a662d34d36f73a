"""Saying what an answer's outcome and estimate are."""

from collections.abc import Sequence
from dataclasses import dataclass

from slopeopt._utils.names import quote
from slopeopt._utils.records import optional
from slopeopt.estimands.base import Estimand
from slopeopt.study.fit import Fit


@dataclass(frozen=True)
class SiteScale:
    mean: float
    sd: float


@dataclass(frozen=True)
class OutcomeScale:
    """z = sign * (value - mean) / sd. Where the ``sites`` have their own, the outcome has no one mean or sd."""

    mean: float | None
    sd: float | None
    sign: int
    sites: dict[str, SiteScale] | None = optional()


def outcome_scales(fit: Fit) -> dict[str, OutcomeScale]:
    return {name: _outcome_scale(fit, i) for i, name in enumerate(fit.sample.outcomes.labels)}


def _outcome_scale(fit: Fit, outcome: int) -> OutcomeScale:
    sample, sign = fit.sample, int(fit.scale.sign[outcome])
    if sample.site_scales is None:
        return OutcomeScale(float(fit.scale.mean[outcome]), float(fit.scale.sd[outcome]), sign)
    own = {sample.sites.labels[site]: SiteScale(*sample.raw_units(site, outcome)) for site in sample.site_scales.sites}
    return OutcomeScale(None, None, sign, own)


def describe_estimate(fit: Fit, estimands: Sequence[Estimand] = ()) -> str:
    """Return a phrase that names the estimate. Trialists expect an effect, so an arm's level is marked as none."""
    arm, control = fit.sample.arms
    level = all(estimand.locates for estimand in estimands)
    effect = f"the log {fit.settings.measure.replace('_', ' ')}" if fit.is_ratio else "the effect"
    if fit.from_effects:
        return effect
    if fit.settings.contrast:
        return f"{effect if level else 'the difference'} of {quote(arm)} against {quote(control)}"
    if arm is None:
        return "the outcome's level" if level else "the estimand's value in the target"
    return f"the {'level' if level else 'value'} in the arm {quote(arm)}, not an effect"
