"""Estimands by name."""

import re

from slopeopt._utils.names import quote, suggestion
from slopeopt._utils.validation import to_number
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.moments import Correlation, LeastSquares, Mean, Variance
from slopeopt.estimands.quantiles import MedianDeviation, Quantile, QuantileRange, TrimmedMean

_PLAIN = {
    "mean": Mean(),
    "median": Quantile(0.5, "median"),
    "variance": Variance(),
    "mad": MedianDeviation(),
    "iqr": QuantileRange(0.25, "iqr"),
}
# Each of these estimands takes a level, which lies above 0 and below the number beside its class.
_WITH_LEVEL = {"quantile": (Quantile, 1.0), "trimmed_mean": (TrimmedMean, 0.5), "quantile_range": (QuantileRange, 0.5)}
_LEVEL_MARGIN = 1e-6  # Absolute: how near a level may come to either end of its range.
_EXAMPLES = [*_PLAIN, "quantile(0.25)", "trimmed_mean(0.1)", "quantile_range(0.1)", "correlation(x)", "ols(x)"]
_CALL = re.compile(r"\s*(\w+)\s*(?:\((.*)\)\s*)?", re.DOTALL)
_ARGUMENT = re.compile(r"\s*(`[^`]*`|[^,]+)")


def as_estimand(spec: object) -> Estimand:
    if isinstance(spec, Estimand):
        return spec
    text = spec.strip() if isinstance(spec, str) else ""
    call = _CALL.fullmatch(text)
    kind = call.group(1).lower() if call else ""
    arguments = [part.strip().strip("`") for part in _ARGUMENT.findall(call.group(2) or "")] if call else []
    if kind in _PLAIN and not arguments:
        return _PLAIN[kind]
    if kind in _WITH_LEVEL:
        make, ceiling = _WITH_LEVEL[kind]
        try:
            (level,) = map(to_number, arguments)
        except ValueError:
            level = -1.0
        if not _LEVEL_MARGIN <= level <= ceiling - _LEVEL_MARGIN:
            raise InputError(f"The estimand {quote(spec)} needs one number above 0 and below {ceiling:g}.")
        return make(level, text)
    if kind == "ols" or (kind == "correlation" and len(arguments) == 1):
        estimand = LeastSquares(arguments) if kind == "ols" else Correlation(arguments[0])
        estimand.name = text
        return estimand
    raise InputError(f"Unknown estimand {quote(spec)}. {suggestion(spec, _EXAMPLES)}")
