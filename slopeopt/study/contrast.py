"""How the arms' transported values make the one estimate that is reported."""

from collections.abc import Iterable
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np

from slopeopt.errors import InputError
from slopeopt.study.data.cells import ARM, CONTROL
from slopeopt.study.settings import DataSettings


class ArmContrast:
    """The effect g(arm) - g(control), where the link g is the identity.

    A ratio overrides `link` and `link_derivatives`, and sets ``is_linear`` to False. Every method takes one value for
    each of ``roles``, as numbers or as arrays of one shape.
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


DIFFERENCE, ONE_ARM = ArmContrast(), OneArm()


def contrast_of(settings: DataSettings) -> ArmContrast:
    """Return the contrast that a study's settings ask for."""
    return DIFFERENCE if settings.contrast else ONE_ARM
