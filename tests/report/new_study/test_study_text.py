"""What is said of a new study."""

import pytest

from slopeopt.report.views import NewStudyView


def test_the_decision_comes_first_and_then_what_was_assumed(plan, lines):
    assert lines(plan)[:13] == [
        "Run the study at 2 sites, with 280 people, at a cost of 4,800.",
        "In outcome SDs, the study can detect an effect of 0.364 (80% power, two-sided test at 5%), "
        "and its expected error is 0.13.",
        "It would take 4 random sites of the same mean size to match it: 2 would have an error of 0.2, "
        "at a cost of about 5,120.",
        "The design is optimal for these assumptions.",
        "Also at its limit: `budget` = 4800.",
        "",
        "The study speaks for every site on the list, each equally.",
        "People are randomised to two arms within each site, with 50% treated. If whole sites will be, set `icc`.",
        "The outcome's SD is taken as 1, so errors are effect sizes.",
        "The violation, or how far the sites' true effects differ, is an SD of 0.25 (assumed).",
        "At half that SD, the error would be 0.123, and the design would lose under 1% against the best plan found "
        "for it.",
        "At twice that SD, the error would be 0.156, or 10% more than with the best plan found for it.",
        "The sites are not a random sample, so the error rests on their attributes ('size' and 'kind') and on the "
        "model of how sites differ.",
    ]


@pytest.mark.parametrize(
    ("total", "to_match", "candidates", "said"),
    [
        (0.1, 2, 5, "Choosing at random would give less error: 2 random sites would have an error of 0.1, for about"),
        (0.1305, 3, 5, "Choosing at random would be as precise: 2 random sites"),
        (0.2, None, 5, "No number of random sites would match it: 2 would have an error of 0.2"),
        (0.2, None, 2, "Every candidate is taken. Equal people and equal weights would give an error of 0.2"),
    ],
)
def test_random_sites_get_their_due(plan, lines, total, to_match, candidates, said):
    plan["baseline"] = {"error": {"sampling": total, "total": total}, "cost": 4801.0, "sites_to_match": to_match}
    plan["assumptions"]["candidates"] = candidates
    assert lines(plan)[2].startswith(said)


def test_an_unproved_design_gives_its_gap_its_ties_and_what_binds(plan, lines):
    binding = [{"text": "count() >= 2", "value": 2.0, "binding": True}]
    said = lines(plan | {"status": "feasible", "gap": 0.0014, "tied": True, "tied_count": 3, "constraints": binding})
    assert "the gap to the best is at most 0.14%. Besides, this is one of at least 3 selections" in said[3]
    assert said[3].endswith("so draw at random among sites that are alike.")
    assert said[4].startswith("The constraint count() >= 2 binds.")
    assert "optimal" not in " ".join(said[:5])


def test_a_cost_that_only_counts_people_is_left_out(plan, lines):
    plan["baseline"]["cost"] = 280.0
    assert "cost" not in " ".join(lines(plan | {"cost": 280.0, "frontier": []})).lower()


def test_a_large_cost_is_written_whole(plan, lines):
    assert lines(plan | {"cost": 1_234_567_890.0})[0].endswith("at a cost of 1,234,567,890.")


@pytest.mark.parametrize(
    ("assumed", "said"),
    [
        (
            {"icc": 0.15},
            "Whole sites are randomised to two arms, with 50% treated and an intraclass correlation of 0.15",
        ),
        ({"arms": 1}, "It is a survey of one arm. The"),
        ({"arms": 1}, "can detect a difference of 0.364 from a stated value"),
        ({"arms": 1, "icc": 0.1, "arms_from_data": True}, "of 0.1, as the data have no contrast. For a trial, set"),
        ({"sd": 12.34, "sd_from": "given"}, "The outcome's SD is 12.3, as given."),
        ({"sd": 12.34, "sd_from": "given"}, "In the outcome's units, the study can detect"),
        ({"sd": 2.0, "sd_from": "data"}, "The outcome's SD is 2, from the data."),
        ({"sd": None, "sd_from": "data"}, "A new site's sampling variance comes from those of the data's sites."),
        ({"r_squared": 0.4, "design_effect": 1.5}, "explains 40% of the variance and a design effect of 1.5."),
        ({"violation_from": "given"}, "an SD of 0.25 (as given)."),
        ({"similar": []}, "a model in which they differ only by chance."),
    ],
)
def test_each_assumption_is_said(plan, lines, assumed, said):
    plan["assumptions"] |= assumed
    assert said in " ".join(lines(plan))


def test_shares_treated_that_differ_are_given_as_a_range(plan, lines):
    assert "with 33.3% to 40% treated" in " ".join(lines(plan | {"allocation": {"a": 0.4, "b": 1 / 3}}))


def test_a_violation_may_be_partly_fitted_and_at_its_floor(plan, lines):
    plan["violation"] |= {"fitted": True, "sites": 4, "floored": True}
    said = " ".join(lines(plan))
    assert "partly fitted on 4 sites). The part that the attributes do not explain is at its floor" in said
    plan["assumptions"]["similar"] = []
    assert "(partly assumed and partly fitted on 4 sites). That is at its floor" in " ".join(lines(plan))


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ({"loss": 0.57}, "and the design would cost 57% more than the best plan found for it."),
        ({"loss": None, "best_cost": 27440.0}, "which breaks the cap on it. Meeting the cap would cost 27,440."),
        ({"loss": None, "best_error": None}, "and no plan was found that meets the constraints."),
    ],
)
def test_the_cheapest_design_loses_money_or_misses_its_cap(plan, lines, case, said):
    plan["other_violations"][1] |= case
    assert f"At twice that SD, the error would be 0.156, {said}" in lines(plan | {"goal": "cost"})


def test_a_finished_study_leads_with_its_estimate(finished, lines, read):
    said = lines(finished)
    assert said[:2] == [
        "The estimate for the target (the treatment's effect) is 1,234.568 (90% interval 1,234.188 to 1,234.947).",
        "It is a weighted mean over 2 finished sites, with no new site. Its expected error is 0.13, in the outcome's "
        "units, against 0.2 with equal weights.",
    ]
    assert "(fitted on 3 sites)" in " ".join(said)
    assert "randomised" not in " ".join(said)
    assert NewStudyView().proposal(read(finished)) == []
    assert NewStudyView().methods(read(finished))[-1].startswith("The 90% interval was the estimate plus or minus a t ")


def test_an_estimate_with_a_tiny_error_keeps_its_digits(finished, lines):
    tiny = {"estimate": 1.234e-9, "error": {"sampling": 1e-10, "total": 1e-10, "interval": [1.04e-9, 1.43e-9]}}
    assert lines(finished | tiny)[0].endswith("is 1.234e-09 (90% interval 1.04e-09 to 1.43e-09).")


def test_the_next_sites_are_counted_apart_from_the_finished_ones(plan, finished, lines):
    plan["sites"].append(finished["sites"][0] | {"site": "c"})
    first, second = lines(plan)[:2]
    assert first.startswith("Run the study at 2 new sites")
    assert "the study, with the 1 finished site, can detect" in second


def test_the_proposal_stands_alone(plan, read):
    assert " ".join(NewStudyView().proposal(read(plan))) == (
        "We will run a randomised trial at 2 sites, with 280 people, at a cost of 4,800. It will estimate the average "
        "effect over every site on the list, each equally. The sites were chosen from 5 candidates for the least "
        "expected error, given their 'size' and 'kind'. People will be randomised within each site, with 50% treated. "
        "The estimate will be a weighted mean of the sites' own, with the weights that give the least expected error. "
        "We assume an outcome SD of 1 and an SD of 0.25 between the sites' true effects. In outcome SDs, the study "
        "can detect an effect of 0.364 (80% power, two-sided test at 5%), and its expected error is 0.13. The error "
        "would be 0.123 at half and 0.156 at twice the SD between sites. The sites are not a random sample, so these "
        "figures rest on a model of how sites differ, and take the SD between them as known."
    )


def test_the_proposal_and_the_methods_follow_the_settings(plan, read):
    plan["assumptions"] |= {"arms": 1, "icc": 0.2, "similar": []}
    plan["inputs"]["settings"]["new_study"] |= {"choose": 2, "include": ["a"]}
    part = read(plan | {"goal": "cost", "allocation": None})
    proposal, methods = " ".join(NewStudyView().proposal(part)), " ".join(NewStudyView().methods(part))
    assert proposal.startswith("We will run a survey") and "randomised" not in proposal
    assert "for the least cost." in proposal and "an intraclass correlation of 0.2" in proposal
    assert "minimise the cost, subject to exactly 2 new sites and a budget of 4,800. We required the design" in methods
    assert "kernel" not in methods
