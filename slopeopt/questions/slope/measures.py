"""What a row of ``slope`` has by the way that its arms are compared, and what a ratio or effects cannot give."""

import math

import numpy as np

from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.tilting import Tilt
from slopeopt.expected_error.model import RatioEstimate
from slopeopt.questions.settings import SlopeSettings
from slopeopt.questions.slope.answer import ArmSlopes, Contrast
from slopeopt.questions.slope.transport import Transport
from slopeopt.study.fit import Fit
from slopeopt.study.models.risks import has_plain_strata
from slopeopt.study.scale import Index


def check_measure(fit: Fit, settings: SlopeSettings, log: WarningLog) -> None:
    """Refuse what a ratio or a table of effects cannot give, and say on which scale a ratio's threshold is."""
    if not fit.has_slopes:
        lacking = "each arm's risk: give the counts in `summary`" if fit.is_ratio else "each site's people: add `n`"
        raise InputError(
            f"[slope] cannot use this table of effects, since a SLOPE needs {lacking}. "
            "Or ask [sources] for the least error, with objective = 'error'."
        )
    if fit.from_effects and settings.tilt is not None:
        raise InputError("A `tilt` needs each arm's outcomes, which `effects` does not give. Remove `tilt`.")
    if not fit.is_ratio:
        return
    wants_curve = settings.gamma is not None or settings.threshold is not None
    if wants_curve and not has_plain_strata(fit.sample, fit.settings):
        remedy = "Remove `adjust`" if fit.sample.stratified else "Make strata with `bins`"
        raise InputError(
            "A ratio's exact curve tilts each stratum's risk, and a regression's fitted values are no risks: a tilt "
            f"takes them past 0 and 1. {remedy}, or remove `gamma` and `threshold`."
        )
    if threshold := settings.threshold:
        ratio = RatioEstimate.from_log(threshold, None).estimate
        meant = f" For a ratio of {threshold:g}, give {math.log(threshold):.4g}." if threshold > 0 else ""
        log.add(f"`threshold` is on the log scale, as the estimate is: {threshold:g} is a ratio of {ratio:.4g}.{meant}")


def contrast_of_row(fit: Fit, index: Index, transport: Transport, tilt: Tilt | None) -> Contrast | None:
    """Return each arm's SLOPE and the bounds, or None for one arm's level and for effects, whose arms are unknown.

    A tilt of Y(1) - Y(0) moves the estimate by g_1' var_1 + g_0' var_0 - (g_1' + g_0') cov, where |cov| <= sd_1 sd_0.
    """
    if not fit.settings.contrast or fit.from_effects:
        return None
    found, mix, bounds = transport.found, transport.mix, None
    if isinstance(transport.estimand, Mean) and tilt is None:
        arm, control = (np.sqrt(law.variances(index, mix.points)) for law in fit.laws(transport.source))
        of_arm, of_control = fit.contrast.link_derivatives(found.values)
        bounds = [
            float(mix.shares @ ((of_arm * arm + sign * of_control * control) * (arm + sign * control)))
            for sign in (-1, 1)
        ]
    return Contrast(ArmSlopes(*map(found.named, found.linearised().slopes)), bounds)
