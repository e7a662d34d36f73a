"""An extension cannot take a name that is in use, or leave a question without its view."""

import pytest

import slopeopt
from slopeopt.optimize.constraints.registry import QUANTITIES, register_quantity
from slopeopt.questions.base import StudyQuestion
from slopeopt.report.views import QuestionView
from slopeopt.results.registry import register_question


def test_a_quantity_is_registered_once():
    with pytest.raises(ValueError, match=r"kl\(\) is already registered"):
        register_quantity(type(QUANTITIES["kl"]))


@pytest.mark.parametrize(("name", "message"), [("index", "already registered"), ("tally", "Give both one name")])
def test_a_question_is_registered_once_under_one_name(name, message, own_registries):
    with pytest.raises(ValueError, match=message):
        register_question(
            type("New", (StudyQuestion,), {"name": name}), slopeopt.Result, QuestionView("other", "Other")
        )
