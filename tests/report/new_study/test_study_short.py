from slopeopt.report import short_answer_text
from slopeopt.report.views import NewStudyView


def short(answer):
    return " ".join(short_answer_text(NewStudyView(), answer).split())


def test_a_plan_says_who_is_randomised_and_what_is_assumed(plan):
    text = short(plan | {"status": "feasible", "gap": 0.02})
    assert "Run the study at 2 sites, with 280 people, at a cost of 4,800." in text
    assert "a 180 90 2,800 0.625 c b 100 50 2,000 0.375 e" in text
    for phrase in ("randomised to two arms within each site", "(assumed)", "not proved best", "`budget` = 4800"):
        assert phrase in text
    assert "twice that SD" not in text


def test_a_finished_study_gives_its_estimate_to_the_digits_of_its_error(finished):
    assert "is 1,234.57 (90% interval 1,234.19 to 1,234.95)." in short(finished)
