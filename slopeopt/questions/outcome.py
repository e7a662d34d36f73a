"""Saying what an answer's outcome and estimate are."""

from collections.abc import Sequence
from dataclasses import dataclass

from slopeopt._utils.names import quote
from slopeopt.estimands.base import Estimand
from slopeopt.study.fit import Fit


@dataclass(frozen=True)
class OutcomeScale:
    """z = sign * (value - mean) / sd."""

    mean: float
    sd: float
    sign: int


def outcome_scales(fit: Fit) -> dict[str, OutcomeScale]:
    columns = zip(fit.sample.outcomes.labels, fit.scale.mean, fit.scale.sd, fit.scale.sign, strict=True)
    return {name: OutcomeScale(float(mean), float(sd), int(sign)) for name, mean, sd, sign in columns}


def describe_estimate(fit: Fit, estimands: Sequence[Estimand] = ()) -> str:
    """Return a phrase that names the estimate. Trialists expect an effect, so an arm's level is marked as none."""
    arm, control = fit.sample.arms
    level = all(estimand.locates for estimand in estimands)
    if fit.settings.contrast:
        return f"the {'effect' if level else 'difference'} of {quote(arm)} against {quote(control)}"
    if arm is None:
        return "the outcome's level" if level else "the estimand's value in the target"
    return f"the {'level' if level else 'value'} in the arm {quote(arm)}, not an effect"
