"""The public result classes, their JSON, and the registry of questions."""

from slopeopt.results import builtin  # noqa: F401  Importing it registers the questions.
from slopeopt.results.base import Result
from slopeopt.results.classes import IndexResult, JointResult, RecruitmentResult, SlopeResult, SourcesResult
from slopeopt.results.saved import load_results

__all__ = ["IndexResult", "JointResult", "RecruitmentResult", "Result", "SlopeResult", "SourcesResult", "load_results"]
