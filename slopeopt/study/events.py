"""Binary outcomes with few events: the warning, and how far one more event would move an answer."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopeopt._utils.arrays import divide
from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.study.data.binary import BinaryOutcome
from slopeopt.study.data.cells import ARM
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint, cell_loads, loaded_binary_outcomes
from slopeopt.study.targets import Mix

_FEW_AT_A_SITE, _FEW_IN_A_CELL = 10, 5  # Fewer events than this draw a warning, subject to the two shares below.
_LOW_RISK = 0.25  # Events count as few only if they are under this share of the rows.
_HEAVY_CELL = 0.1  # A cell is named only if it has over this share of the weight.
_MOST_NAMED = 6
_OF_DIFFERENCE = (
    "A low SLOPE there just means a low risk, which so few events measure poorly. It does not show that results travel."
)
_OF_RATIO = "With so few, a log ratio is biased and its sampling variance is rough."


class EventSteps(NamedTuple):
    """The most that one more event in one cell would add to the SLOPE, take from the estimate, and add to it.

    ``slope_down`` is a step by which the SLOPE may be too high. Only a ratio's falls with more events.
    """

    slope: float = 0.0
    down: float = 0.0
    up: float = 0.0
    slope_down: float = 0.0


def event_steps(fit: Fit, footprint: Footprint) -> EventSteps:
    """Bound the effect of one more event, which adds (1 - 2 p) / n to p (1 - p) in a cell of n rows with risk p."""
    if not fit.contrast.is_linear:
        return _ratio_steps(fit, footprint)
    moments, slopes, shifts = fit.cell_moments, [0.0], [0.0]
    for outcome in loaded_binary_outcomes(fit, footprint.index):
        for site, load in footprint.loads.items():
            _, sd = fit.sample.raw_units(site, outcome.position)
            gap = footprint.index.loadings[outcome.position] * (outcome.high - outcome.low) / sd
            for role, cells, weights in cell_loads(fit, site, load):
                per_row = weights * moments.square[cells] / moments.mass[cells] ** 2
                steps = per_row * (1 - 2 * outcome.highs[cells] / moments.rows[cells])
                slopes += (np.abs(steps) * gap**2).tolist()
                shifts += (steps * (gap if role == ARM else -gap)).tolist()
    return EventSteps(max(slopes), -min(shifts), max(shifts))


def _ratio_steps(fit: Fit, footprint: Footprint) -> EventSteps:
    """Return `event_steps` on a ratio's log scale. Few events leave a log unsure both ways, so both have the step.

    A ratio's SLOPE varies so little that its factors n / (n - 1) can exceed its noise, so they are a step down too.
    """
    contrast, slopes, shifts, excess = fit.contrast, [0.0], [0.0], 0.0
    for site, load in footprint.loads.items():
        weight = load.shares.sum()
        for law in fit.laws(site):
            shares = load.shares / weight
            risk = float(law.moments(Mix(load.points, shares)).mean[0])
            step = float(divide(shares, law.cell_rows(load.points)).max()) if fit.sample.stratified else 1 / law.rows
            moved = risk + math.copysign(min(step, abs(0.5 - risk)), 0.5 - risk)  # An event is the rarer value.
            before, after = (contrast.link_derivatives([p])[0] * p * (1 - p) for p in (risk, moved))
            excess += weight * before * divide(shares, law.cell_rows(load.points) - 1).sum()
            slopes.append(weight * abs(after - before))
            shifts.append(weight * abs(contrast.link(moved) - contrast.link(risk)))
    return EventSteps(max(slopes), max(shifts), max(shifts), max(*slopes, excess))


def warn_of_few_events(fit: Fit, footprints: Sequence[Footprint], log: WarningLog) -> None:
    """Warn of sites and cells with few events, in the footprints' order. An event is an outcome's rarer value."""
    for outcome in fit.sample.binary:
        loaded = [footprint for footprint in footprints if footprint.index.loadings[outcome.position]]
        places = list(dict.fromkeys(place for each in loaded for place in _with_few_events(fit, each, outcome)))
        if places:
            more = f"; and {len(places) - _MOST_NAMED:,} more" if len(places) > _MOST_NAMED else ""
            log.add(
                f"{quote(fit.sample.outcomes.labels[outcome.position])} has few events: "
                f"{'; '.join(places[:_MOST_NAMED])}{more}.",
                "few events",
                f"{_OF_DIFFERENCE if fit.contrast.is_linear else _OF_RATIO} Use a commoner outcome, coarser strata or "
                "larger sites.",
                Gravity.SUSPECT,
            )


def _with_few_events(fit: Fit, footprint: Footprint, outcome: BinaryOutcome) -> list[str]:
    sample, places = fit.sample, []
    counted = "people" if sample.rows is None else "rows"
    for site, load in footprint.loads.items():
        for role, cells, weights in cell_loads(fit, site, load):
            rows, highs = fit.cell_moments.rows[cells], outcome.highs[cells]
            where = quote(sample.sites.labels[site])
            if len(fit.roles) > 1:
                where += f" in the arm {quote(sample.arms[role])}"
            if count := _count_if_few(highs.sum(), rows.sum(), _FEW_AT_A_SITE):
                places.append(f"{count} {counted} at {where}")
                continue
            for i in np.flatnonzero(weights > _HEAVY_CELL):
                if count := _count_if_few(highs[i], rows[i], _FEW_IN_A_CELL):
                    stratum = sample.strata.labels[sample.cells.stratum[cells][i]]
                    places.append(f"{count} {counted} of the stratum {quote(stratum)}{sample.strata.naming} at {where}")
    return places


def _count_if_few(highs: float, rows: float, few: int) -> str:
    events = min(highs, rows - highs)
    return f"{events:,.0f} in {rows:,.0f}" if events < min(few, _LOW_RISK * rows) else ""
