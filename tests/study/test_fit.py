"""What fits share, and what each keeps to itself."""

import gc
import weakref

import numpy as np
import pytest
from makers import trial_study

from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.index.design import IndexDesign
from slopeopt.questions.settings import IndexSettings
from slopeopt.study.study import fit_of
from slopeopt.uncertainty.resample import Resampler


def one_draw(fit):
    return Resampler(fit, [], []).draws(np.random.default_rng(0), 1)[0]


def shrunk_index():
    return IndexDesign(trial_study(shrink=True), IndexSettings.parse(source="east", target="west"))


def test_fits_on_other_scales_share_laws_but_no_memory():
    fit = fit_of(trial_study())
    draw = one_draw(fit)
    for first, second in ((draw, draw.on_own_scale()), (fit, fit.leaving_out(0))):
        assert first.law(1) is second.law(1)
        kept = [each.remember("sd", lambda each=each: each.scale.sd) for each in (first, second)]
        assert kept[0] is first.scale.sd and kept[1] is second.scale.sd and (kept[0] != kept[1]).all()


@pytest.mark.parametrize("standardize", ["all", "none"])
def test_a_draw_is_rescaled_only_once(standardize):
    draw = one_draw(fit_of(trial_study(standardize=standardize)))
    assert draw.on_own_scale().on_own_scale() is draw.on_own_scale()
    assert (draw.on_own_scale() is draw) == (standardize == "none")


def test_a_shrunk_score_is_the_same_before_and_after_choosing():
    design = shrunk_index()
    fresh, used, w = one_draw(design.fit), one_draw(design.fit), design.baseline(design.fit)
    design.choose(used, SolveOptions())
    assert design.score(w, fresh) == design.score(w, used)


def test_forgetting_a_draw_frees_its_laws_without_the_garbage_collector():
    design = shrunk_index()
    draw = one_draw(design.fit)
    laws = [weakref.ref(design.pairs(each)[0].laws[0]) for each in (draw, draw.unshrunk)]
    gc.disable()
    try:
        draw.forget()
        assert [law() for law in laws] == [None, None]
    finally:
        gc.enable()
