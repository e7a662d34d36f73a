"""Draws and folds in simulated trials whose clusters, or people, were randomised within the blocks of `adjust`."""

import numpy as np
import pandas as pd
import pytest
from makers import warned
from scipy import stats

from slopeopt import Study, Uncertainty, design_index, slope
from slopeopt._utils.records import from_json
from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.document import Inputs
from slopeopt.questions.slope.answer import SlopeAnswer
from slopeopt.report.text import methods
from slopeopt.study.row_units import row_units
from slopeopt.uncertainty.resample import Resampler

ALL = {"shares": {"all": 1}}


def blocked(sizes, people=3, seed=0):
    """Blocks of these numbers of villages, in which every other village is treated."""
    rng = np.random.default_rng(seed)
    village = np.repeat(np.arange(sum(sizes)), people)
    block, treated = np.repeat(np.arange(len(sizes)), sizes)[village], village % 2
    y = rng.normal(size=len(sizes))[block] + 0.6 * rng.normal(size=sum(sizes))[village] + rng.normal(size=len(village))
    return pd.DataFrame({"block": block, "village": village, "t": treated, "y": y + 0.3 * treated})


def study_of(frame, **keys):
    defaults = {"outcomes": "y", "treatment": "t", "contrast": True, "adjust": "block", "cluster": "village"}
    return Study(frame, **defaults | keys)


def row_of(study, draws, seed=0):
    return slope(study, target=ALL, uncertainty=Uncertainty(draws=draws, seed=seed)).rows.iloc[0]


def drawn_together(frame, **keys):
    """Each row's unit, numbered in order of appearance. Two rows share a unit if no draw tells them apart."""
    fit = study_of(frame, **keys)._fit
    counts = Resampler(fit, [], []).units.draw(np.random.default_rng(0), 60)
    units = np.unique(counts.T, axis=0, return_inverse=True)[1].ravel()
    return pd.factorize(units[np.argsort(fit.sample.rows.position)])[0]


@pytest.mark.slow
@pytest.mark.parametrize(("size", "people", "cluster"), [(2, 3, "village"), (4, 3, "village"), (2, 1, None)])
def test_the_error_is_that_of_the_blocks_differences(size, people, cluster):
    frame, draws = blocked([size] * 8, people), 400
    differences = frame.groupby(["block", "t"]).y.mean().unstack().diff(axis=1)[1]
    row = row_of(study_of(frame, cluster=cluster), draws)
    assert row.estimate == pytest.approx(differences.mean())
    assert row.estimate_se == pytest.approx(differences.sem(), rel=3 / np.sqrt(2 * draws))
    freedom = 1 / (1 / 7 + 1 / (draws - 1))
    assert row.estimate_interval == pytest.approx(stats.t.interval(0.95, freedom, row.estimate, row.estimate_se))


def test_a_pair_that_lost_a_village_adds_no_degree_of_freedom():
    frame = blocked([2] * 12)
    row = row_of(study_of(frame[(frame.block < 8) | (frame.t == 0)]), 20)
    expected = stats.t.interval(0.95, 1 / (1 / 7 + 1 / 19), row.estimate, row.estimate_se)
    assert row.draws_used == 20 and row.estimate_interval == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sizes", "unit"),
    [([2] * 2, "block"), ([4] * 4, "block"), ([8] * 8, "block")]
    + [(sizes, "village") for sizes in ([4] * 3, [9] * 12, [20] * 4, [6])],
)
def test_blocks_are_whole_where_they_are_small_and_many(sizes, unit):
    frame = blocked(sizes)
    assert drawn_together(frame).tolist() == frame[unit].tolist()


def test_a_large_block_among_pairs_is_drawn_by_village():
    frame = blocked([2] * 5 + [12])
    assert drawn_together(frame).tolist() == np.where(frame.block < 5, frame.block, frame.village - 5).tolist()


def test_the_only_block_with_both_arms_is_not_drawn_whole():
    """Every draw that had it would give the same effect."""
    frame = blocked([4] * 6).assign(t=lambda f: f.t * (f.block == 0))
    assert drawn_together(frame).tolist() == frame.village.tolist()


def test_blocks_are_whole_without_a_treatment():
    frame = blocked([2] * 5)
    assert drawn_together(frame, treatment=None, contrast=False).tolist() == frame.block.tolist()


def test_each_site_has_its_own_blocks_though_their_codes_repeat():
    frame = pd.concat([blocked([2] * 5, 1).assign(site="pairs"), blocked([6], 1).assign(site="one block")])
    assert drawn_together(frame, site="site", cluster=None).tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, *range(5, 11)]
    result = slope(study_of(frame, site="site", cluster=None), target=ALL, uncertainty=Uncertainty(draws=20))
    assert (result.rows.estimate_se > 0).all() and result.draws.whole_blocks == 5
    assert warned(result, "fewer than 20 blocks at 'pairs'") and not warned(result, "clusters at")


def test_clusters_that_do_not_nest_stay_whole():
    frame = blocked([2] * 6)
    crossed, within_villages = frame.assign(block=frame.index % 3), frame.assign(block=frame.index)
    assert drawn_together(crossed).tolist() == drawn_together(within_villages).tolist() == frame.village.tolist()
    one_stray_row = frame.assign(block=np.where(frame.index == 0, 1, frame.block))
    assert drawn_together(one_stray_row).tolist() == np.maximum(frame.block - 1, 0).tolist()


def test_rows_that_are_not_analysed_go_with_their_village_or_block():
    frame = blocked([2] * 6)
    gaps = frame.assign(block=frame.block.mask(frame.index == 1), y=frame.y.mask(frame.index == 8))
    assert drawn_together(gaps).tolist() == frame.block.tolist()


def test_folds_keep_pairs_whole():
    frame = blocked([2] * 12)
    fit = study_of(frame)._fit
    for training in Resampler(fit, [], []).training_sets(np.random.default_rng(0), 4):
        kept = frame.iloc[fit.sample.rows.position].assign(kept=training.counts).groupby("block").kept.mean()
        assert sorted(kept) == [0] * 3 + [1] * 9


def test_the_analytic_error_sums_within_pairs():
    frame = blocked([2] * 12)
    by_village, by_pair = (study_of(frame, estimator="eif", cluster=unit) for unit in ("village", "block"))
    assert not row_units(by_pair._fit).whole_blocks.any()
    errors = [slope(study, target=ALL).rows.analytic_se[0] for study in (by_village, by_pair)]
    assert errors[0] == pytest.approx(errors[1])


@pytest.mark.parametrize(("sizes", "whole"), [([2] * 10, True), ([20], False)])
@pytest.mark.parametrize(("question", "answer_type"), [(slope, SlopeAnswer), (design_index, DesignAnswer)])
def test_the_methods_say_when_blocks_were_whole(question, answer_type, sizes, whole):
    result = question(study_of(blocked(sizes)), target=ALL, uncertainty=Uncertainty(draws=4, folds=2)).to_dict()
    lines = methods.uncertainty(from_json(Inputs, result["inputs"]), [from_json(answer_type, result)])
    assert any("blocks of 'block' were kept whole" in line for line in lines) == whole
