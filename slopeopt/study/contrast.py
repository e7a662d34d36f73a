"""How the arms' transported values make the one estimate that is reported."""

from collections.abc import Iterable
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
from scipy.special import logit

from slopeopt.errors import InputError
from slopeopt.study.data.cells import ARM, CONTROL
from slopeopt.study.settings import DataSettings

RISK_ROUNDING = 1e-12  # Absolute. A risk this close to 0 or to 1 is taken to be there.


class ArmContrast:
    """The effect g(arm) - g(control), where the link g is the identity.

    Every method takes one value for each of ``roles``, as numbers or as arrays of one shape. A ratio has another
    link, and gives NaN where that is not defined.
    """

    roles: tuple[int, ...] = (ARM, CONTROL)
    signs: tuple[float, ...] = (1.0, -1.0)
    is_linear = True

    def link(self, value: Any) -> Any:
        """Return g at one arm's value."""
        return value

    def link_derivatives(self, values: Iterable[Any]) -> list[Any]:
        """Return g' at each arm's value. A linear link does not read ``values``, so a generator costs nothing."""
        return [1.0] * len(self.roles)

    def value(self, values: Iterable[Any]) -> Any:
        """Return the estimate from the arms' values."""
        return reduce(add, map(mul, self.signs, map(self.link, values)))

    def derivatives(self, values: Iterable[Any]) -> list[Any]:
        """Return the estimate's derivative in each arm's value."""
        return list(map(mul, self.signs, self.link_derivatives(values)))

    def response(self, values: Iterable[Any], slopes: Iterable[Any]) -> Any:
        """Return sum g' S: the estimate's derivative in gamma, where the arm is tilted up and the control arm down."""
        return reduce(add, map(mul, self.link_derivatives(values), slopes))

    def slope(self, values: Iterable[Any], slopes: Iterable[Any]) -> Any:
        """Return sum g' |S|: the SLOPE in the worst case over the arms' own tilts."""
        return self.response(values, map(abs, slopes))

    def tilt_signs(self, slopes: Iterable[Any]) -> list[Any]:
        """Return the sign of each arm's gamma in that worst case."""
        return [sign * np.copysign(1, slope) for sign, slope in zip(self.signs, slopes, strict=True)]

    def summed(self, variances: Iterable[Any]) -> Any:
        """Return the sum of the arms' variances, for a design that takes it as the SLOPE whatever the arms' means."""
        self.required_linear()
        return reduce(add, variances)

    def require_defined(self, values: Iterable[Any], whose: str) -> None:
        """Refuse arms' values at which the link is not defined. ``whose`` names one of them, to start a sentence."""
        for value in () if self.is_linear else values:
            if (undefined := np.isnan(self.link(value))).any():
                risk = round(float(np.extract(undefined, value)[0]), 10) + 0.0
                raise InputError(
                    f"{whose} is {risk:.3g} in one arm, and a ratio needs risks between 0 and 1. Use fewer "
                    "covariates or coarser strata (`bins`), leave the site out, or remove `measure`."
                )

    def required_linear(self) -> "ArmContrast":
        """Return this contrast, or refuse it if its derivatives depend on the arms' values."""
        if not self.is_linear:
            raise InputError("This design needs a difference: the SLOPE of a ratio also depends on the arms' means.")
        return self


class OneArm(ArmContrast):
    """One arm's own level, whose SLOPE keeps its sign."""

    roles, signs = (ARM,), (1.0,)

    def slope(self, values: Iterable[Any], slopes: Iterable[Any]) -> Any:
        return self.response(values, slopes)

    def tilt_signs(self, slopes: Iterable[Any]) -> list[Any]:
        return [1.0]


class RiskRatio(ArmContrast):
    """The log of the risk ratio: g is the log."""

    is_linear = False

    def link(self, value: Any) -> Any:
        return np.log(_risk(value, 1 + RISK_ROUNDING))

    def link_derivatives(self, values: Iterable[Any]) -> list[Any]:
        return [1 / _risk(value, 1 + RISK_ROUNDING) for value in values]


class OddsRatio(ArmContrast):
    """The log of the odds ratio: g is the logit."""

    is_linear = False

    def link(self, value: Any) -> Any:
        return logit(_risk(value, 1 - RISK_ROUNDING))

    def link_derivatives(self, values: Iterable[Any]) -> list[Any]:
        return [1 / (_risk(value, 1 - RISK_ROUNDING) * (1 - value)) for value in values]


def _risk(value: Any, most: float) -> Any:
    """Return ``value`` where it is above 0 and under ``most``, and NaN elsewhere."""
    return np.where((value > RISK_ROUNDING) & (value < most), value, np.nan)[()]


DIFFERENCE, ONE_ARM = ArmContrast(), OneArm()
_BY_MEASURE = {"difference": DIFFERENCE, "risk_ratio": RiskRatio(), "odds_ratio": OddsRatio()}


def contrast_of(settings: DataSettings) -> ArmContrast:
    """Return the contrast that a study's settings ask for. A table of effects holds its ratios as logs already."""
    if settings.effects is not None:
        return DIFFERENCE
    return _BY_MEASURE[settings.measure] if settings.contrast else ONE_ARM
