from itertools import chain, repeat
from threading import local
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from makers import trial_study

from slopeopt import Uncertainty
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import OverlapError
from slopeopt.study.study import fit_of
from slopeopt.uncertainty import draws
from slopeopt.uncertainty.resample import Resampler


@pytest.fixture
def run(monkeypatch, caplog):
    """A bootstrap of 200 draws under a fake clock. They take ``costs`` seconds, of which the last repeats."""
    clock, fit = local(), fit_of(trial_study())
    monkeypatch.setattr(draws, "perf_counter", lambda: getattr(clock, "now", 0.0))

    def run(costs, jobs=1, fail=False, **options):
        caplog.clear()
        seconds, said_before = chain(costs, repeat(costs[-1])), []

        def statistics(drawn):
            said_before.append(bool(caplog.messages))
            clock.now = draws.perf_counter() + next(seconds)
            if fail:
                raise OverlapError("a stratum was emptied")
            return {"means": drawn.cell_moments.mean.ravel()}

        question, settings = SimpleNamespace(fit=fit, sources=[0]), Uncertainty(draws=200, jobs=jobs)
        with joblib.parallel_config(backend="threading"):
            found = draws.bootstrap(question, Resampler(fit, [], []), statistics, settings, WarningLog(), **options)
        return SimpleNamespace(draws=found, said=list(caplog.messages), silent_draws=said_before.count(False))

    return run


@pytest.mark.parametrize(
    ("costs", "options", "after", "text"),
    [
        ([0.5], {}, 4, "200 solves, which will take about 100 seconds"),
        ([0.5], {"fail": True}, 4, "100 seconds"),
        ([0.5], {"jobs": 2}, 4, "50 seconds"),
        ([0.4], {"later_solves": 50}, 4, "250 solves, which will take about 100 seconds"),
        ([0.05], {"discrete": True}, 4, "10 seconds"),
        ([30.0], {}, 1, "100 minutes"),
        ([0.0] * 10 + [0.6], {}, 12, "22 seconds"),
    ],
)
def test_long_work_is_announced_once_as_soon_as_the_draws_show_it(run, costs, options, after, text):
    found = run(costs, **options)
    [message] = found.said
    assert text in message
    assert found.silent_draws == after


def test_draws_that_are_slow_only_in_the_workers_are_announced(run):
    assert len(run([0.0] * 4 + [1.0], jobs=2).said) == 1


@pytest.mark.parametrize("costs", [[0.05], [5.0, 0.05]])
def test_short_work_is_not_announced_even_after_a_slow_start(run, costs):
    assert run(costs).said == []


def test_the_numbers_depend_on_neither_the_clock_nor_the_jobs(run):
    quick, slow = run([0.0]).draws, run([30.0], jobs=2).draws
    assert quick.used == slow.used == 200
    np.testing.assert_array_equal(quick.moments["means"].sd, slow.moments["means"].sd)
