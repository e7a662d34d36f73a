"""The view of each question."""

from slopeopt.report.views import IndexView, JointView, QuestionView, RecruitmentView, SlopeView, SourcesView

VIEWS = {view.name: view for view in (SlopeView(), IndexView(), SourcesView(), RecruitmentView(), JointView())}


def all_views() -> list[QuestionView]:
    """In display order."""
    return list(VIEWS.values())


def view_of(name: str) -> QuestionView:
    return VIEWS[name]
