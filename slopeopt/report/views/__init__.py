"""A view for each question, which chooses its sentences, tables and figures.

What only one design shows is worded in its view. Figures are imported inside the methods that draw them, so that
text and tables need no Matplotlib.
"""

from slopeopt.report.views.base import QuestionView
from slopeopt.report.views.design import DesignView
from slopeopt.report.views.index import IndexView
from slopeopt.report.views.joint import JointView
from slopeopt.report.views.recruitment import RecruitmentView
from slopeopt.report.views.simplex import SimplexView
from slopeopt.report.views.slope import SlopeView
from slopeopt.report.views.sources import SourcesView

__all__ = [
    "DesignView",
    "IndexView",
    "JointView",
    "QuestionView",
    "RecruitmentView",
    "SimplexView",
    "SlopeView",
    "SourcesView",
]
