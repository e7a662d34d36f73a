"""Design studies whose results travel: minimum-SLOPE indices, source sites and recruitment plans."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from slopeopt.errors import InfeasibleError, InputError, SlopeoptError, SlopeoptWarning, SolverError
from slopeopt.version import __version__

if TYPE_CHECKING:
    from slopeopt.api import design_index, design_joint, design_recruitment, design_sources, slope
    from slopeopt.estimands.custom import CentredMoment, Expectation, LEstimand, Risk, ZEstimand
    from slopeopt.estimands.tilting import Tilt
    from slopeopt.results.classes import IndexResult, Result, load_results
    from slopeopt.study.study import Study
    from slopeopt.uncertainty.settings import Uncertainty

__all__ = [
    "CentredMoment",
    "Expectation",
    "IndexResult",
    "InfeasibleError",
    "InputError",
    "LEstimand",
    "Result",
    "Risk",
    "SlopeoptError",
    "SlopeoptWarning",
    "SolverError",
    "Study",
    "Tilt",
    "Uncertainty",
    "ZEstimand",
    "__version__",
    "design_index",
    "design_joint",
    "design_recruitment",
    "design_sources",
    "load_results",
    "slope",
]

_HOMES = (
    "study.study",
    "uncertainty.settings",
    "estimands.tilting",
    "estimands.custom",
    "results.classes",
    "api",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command starts without NumPy or pandas."""
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"slopeopt.{home}"), name):
            globals()[name] = getattr(module, name)
            return globals()[name]
    raise AttributeError(f"module 'slopeopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
