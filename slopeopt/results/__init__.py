"""The public result classes, and the registration of the questions that slopeopt answers."""

from slopeopt.questions.index.design import IndexDesign
from slopeopt.questions.joint.design import JointDesign
from slopeopt.questions.new_study.question import NewStudyQuestion
from slopeopt.questions.recruitment.design import RecruitmentDesign
from slopeopt.questions.slope.question import SlopeQuestion
from slopeopt.questions.sources.question import SourcesQuestion
from slopeopt.report.views import IndexView, JointView, NewStudyView, RecruitmentView, SlopeView, SourcesView
from slopeopt.results.base import Result
from slopeopt.results.classes import (
    IndexResult,
    JointResult,
    NewStudyResult,
    RecruitmentResult,
    SlopeResult,
    SourcesResult,
)
from slopeopt.results.registry import register_question
from slopeopt.results.saved import load_results

__all__ = [
    "IndexResult",
    "JointResult",
    "NewStudyResult",
    "RecruitmentResult",
    "Result",
    "SlopeResult",
    "SourcesResult",
    "load_results",
]

register_question(SlopeQuestion, SlopeResult, SlopeView())
register_question(IndexDesign, IndexResult, IndexView())
register_question(SourcesQuestion, SourcesResult, SourcesView())
register_question(RecruitmentDesign, RecruitmentResult, RecruitmentView())
register_question(JointDesign, JointResult, JointView())
register_question(NewStudyQuestion, NewStudyResult, NewStudyView())
