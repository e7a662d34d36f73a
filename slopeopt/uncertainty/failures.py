"""Why a draw or a fold could not be used."""

from collections.abc import Mapping

from slopeopt.errors import InfeasibleError, OverlapError, SlopeoptError, SolverError, UnknownViolationError
from slopeopt.optimize.objectives import EmptyRegion

FAILURES = (EmptyRegion, SlopeoptError)


def failure_reason(error: Exception) -> str:
    if isinstance(error, EmptyRegion | InfeasibleError):
        return "the constraints were infeasible"
    if isinstance(error, UnknownViolationError):
        return "too few sites were left to fit the violation, which `violation` can give"
    if isinstance(error, OverlapError):
        return "a stratum was emptied or overlap was lost"
    return "the solver failed" if isinstance(error, SolverError) else "the estimate was undefined"


def describe_failures(failed: Mapping[str, int]) -> str:
    return "; ".join(f"{count:,} where {why}" for why, count in sorted(failed.items()))
