"""A view for each question, which chooses its sentences, tables and figures.

What only one design shows is worded in its view. Figures are imported inside the methods that draw them, so that
text and tables need no Matplotlib.
"""

from slopeopt.report.views.base import QuestionView as QuestionView
from slopeopt.report.views.design import DesignView as DesignView
from slopeopt.report.views.index import IndexView as IndexView
from slopeopt.report.views.joint import JointView as JointView
from slopeopt.report.views.new_study import NewStudyView as NewStudyView
from slopeopt.report.views.recruitment import RecruitmentView as RecruitmentView
from slopeopt.report.views.simplex import SimplexView as SimplexView
from slopeopt.report.views.slope import SlopeView as SlopeView
from slopeopt.report.views.sources import SourcesView as SourcesView
