"""The rows of ``slope`` found again in each bootstrap draw."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.identity import estimate_slope
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.tilting import Tilt
from slopeopt.questions.slope import row_intervals
from slopeopt.questions.slope.answer import SlopeAnswer, SlopeRow
from slopeopt.questions.slope.calibration import Calibrator
from slopeopt.questions.slope.differences import RowPair, compared_rows, difference_statistics, differences
from slopeopt.questions.slope.transport import Transport
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.overlap import check_overlap
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix, Target
from slopeopt.uncertainty.allowances import Allowances, Assessor
from slopeopt.uncertainty.draws import bootstrap
from slopeopt.uncertainty.protocols import Resampled
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.settings import Uncertainty


@dataclass(frozen=True)
class RowDraws:
    """The bootstrap of the rows of ``slope``: one for each of ``estimands`` and each (source, target, mix) pair."""

    pairs: Sequence[tuple[int, Target, Mix]]
    estimands: Sequence[Estimand]
    index: Index
    tilt: Tilt | None

    def allowances(self, assessor: Assessor, draws: Sequence[float]) -> list[Allowances]:
        """Return what widens each row's interval. ``draws`` counts the bootstrap draws that gave each row a SLOPE."""
        kinds = [(isinstance(each, Mean), isinstance(each, Mean) and self.tilt is None) for each in self.estimands]
        rows = ((Footprint(self.index, {source: mix}), kind) for source, _, mix in self.pairs for kind in kinds)
        return [
            assessor.allowances(footprint, used, *kind) for (footprint, kind), used in zip(rows, draws, strict=True)
        ]

    def add_uncertainty(
        self, question: Resampled, answer: SlopeAnswer, assessor: Assessor, settings: Uncertainty, log: WarningLog
    ) -> SlopeAnswer:
        compared = compared_rows(self.estimands, answer.rows)
        resampler = Resampler(question.fit, question.sources, question.targets)
        draws = bootstrap(question, resampler, partial(self._statistics, answer.rows, compared), settings, log)
        sites = [(source, target.site) for source, target, _ in self._row_keys]
        sources = [source for source, _ in sites]
        allowances = self.allowances(assessor, row_intervals.draws_used(answer.rows, draws))
        rows = row_intervals.with_bootstrap_intervals(answer.rows, sources, allowances, draws, log)
        rows = row_intervals.with_bias_intervals(rows, sites, draws, resampler.units, log)
        draws.warn_of_failures("slope", log)
        return replace(
            answer, rows=rows, differences=differences(rows, compared, sources, allowances, draws), draws=draws.count
        )

    @cached_property
    def _row_keys(self) -> list[tuple[int, Target, Estimand]]:
        return [(source, target, estimand) for source, target, _ in self.pairs for estimand in self.estimands]

    def _statistics(self, rows: Sequence[SlopeRow], compared: Sequence[RowPair], fit: Fit) -> dict[str, Array]:
        """Every row's estimate, SLOPE and bias under a resample, NaN where it has none, and the differences."""
        drawn: dict[str, list[Array]] = {"estimate": [], "slope": [], "bias": []}
        calibrator = Calibrator(fit, self.index, self.tilt)
        for (source, target, estimand), row in zip(self._row_keys, rows, strict=True):
            estimate = slope = bias = None
            with suppress(InputError):
                mix = check_overlap(fit, [source], target)
                found = estimate_slope(estimand, fit.laws(source), self.index, mix, self.tilt)
                if np.size(found.slope) == row_intervals.term_count(row):
                    estimate, slope = found.estimate, found.slope
                    if row_intervals.has_bias(row):
                        bias = calibrator.bias(Transport(source, target, mix, estimand, found))
            for name, value in (("estimate", estimate), ("slope", slope), ("bias", bias)):
                drawn[name].append(np.full(row_intervals.term_count(row), np.nan if value is None else value))
        joined = {name: np.concatenate(values) for name, values in drawn.items()}
        return joined | difference_statistics(drawn["slope"], compared)
