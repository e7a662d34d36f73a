"""Design studies whose results travel: minimum-SLOPE indices, source sites, recruitment plans and new studies."""

from importlib import import_module
from typing import TYPE_CHECKING

from slopeopt.errors import InfeasibleError, InputError, SlopeoptError, SlopeoptWarning, SolverError
from slopeopt.version import __version__

__all__ = [
    "CentredMoment",
    "Estimand",
    "Expectation",
    "IndexResult",
    "InfeasibleError",
    "Influence",
    "InputError",
    "JointResult",
    "LEstimand",
    "Mean",
    "NewStudyResult",
    "Population",
    "RecruitmentResult",
    "Result",
    "Risk",
    "SlopeResult",
    "SlopeoptError",
    "SlopeoptWarning",
    "SolverError",
    "SourcesResult",
    "Study",
    "TargetLike",
    "Tilt",
    "Uncertainty",
    "ZEstimand",
    "__version__",
    "design_index",
    "design_joint",
    "design_new_study",
    "design_recruitment",
    "design_sources",
    "load_results",
    "slope",
]

if TYPE_CHECKING:
    from slopeopt._utils.argument_types import TargetLike
    from slopeopt.api import design_index, design_joint, design_new_study, design_recruitment, design_sources, slope
    from slopeopt.estimands.base import Estimand, Influence
    from slopeopt.estimands.custom import CentredMoment, Expectation, LEstimand, Risk, ZEstimand
    from slopeopt.estimands.moments import Mean
    from slopeopt.estimands.tilting import Tilt
    from slopeopt.results import (
        IndexResult,
        JointResult,
        NewStudyResult,
        RecruitmentResult,
        Result,
        SlopeResult,
        SourcesResult,
        load_results,
    )
    from slopeopt.study.models.population import Population
    from slopeopt.study.study import Study
    from slopeopt.uncertainty.settings import Uncertainty
else:
    # Type checkers do not see this branch, or they would take __getattr__ to allow any name.
    _HOMES = (
        "_utils.argument_types",
        "study.study",
        "study.models.population",
        "uncertainty.settings",
        "estimands.base",
        "estimands.moments",
        "estimands.tilting",
        "estimands.custom",
        "results",
        "api",
    )

    def __getattr__(name: str) -> object:
        """Import on first use, so that the command starts without NumPy or pandas."""
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := import_module(f"slopeopt.{home}"), name):
                globals()[name] = getattr(module, name)
                return globals()[name]
        raise AttributeError(f"module 'slopeopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
