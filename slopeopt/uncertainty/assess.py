"""Adding standard errors, intervals and the held-out gain to a question's answer."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing
from slopeopt.questions.base import Design, Question
from slopeopt.questions.slope.question import SlopeQuestion
from slopeopt.uncertainty.draws import Draws, DrawScores, announce_cost, bootstrap, counted, redesign
from slopeopt.uncertainty.held_out import held_out, repeats
from slopeopt.uncertainty.resample import Resampler
from slopeopt.uncertainty.running_moments import RunningMoments, interval, t_adjusted_level
from slopeopt.uncertainty.settings import Uncertainty

_FEW_CLUSTERS = 20
_WEIGHT_FIELDS = {"weights": "weight", "index": "index", "recruitment": "recruitment"}


def assess(question: Question, answer: dict[str, Any], settings: Uncertainty | None) -> None:
    """Add to the answer in place. Without settings, only an analytic standard error is shown."""
    if settings is None:
        for row in answer.get("rows", ()):
            if "analytic_se" in row:
                row |= _errors(
                    row["slope"], _flat(row["analytic_se"]), _row_levels(row, 0.95), row["estimand"] == "mean"
                )
        return
    resampler = Resampler(question.fit, question.targets)
    unmeasured = _note_method(question, resampler)
    if isinstance(question, SlopeQuestion):
        announce_cost(question, question.statistics, settings.draws, settings.jobs, False)
        draws = bootstrap(resampler, question.statistics, settings)
        _assess_rows(question, answer["rows"], draws, settings, unmeasured)
    else:
        assert isinstance(question, Design)
        again, solves = partial(redesign, question), settings.draws + repeats(settings) * settings.folds
        announce_cost(question, again, solves, settings.jobs, question.discrete)
        draws = bootstrap(resampler, again, settings, question.discrete)
        _assess_design(question, answer, draws, resampler, settings, unmeasured)
    answer["draws"] = draws.record(settings.draws) | {"level": settings.level, "seed": settings.seed}
    if draws.failed:
        question.log.add(
            f"{draws.failed.total():,} of {settings.draws:,} bootstrap draws failed ({counted(draws.failed)}). "
            "The intervals describe only the others, and may be too narrow."
        )


def _note_method(question: Question, resampler: Resampler) -> set[str]:
    """Warn of what the draws assume, and name the sources whose uncertainty they cannot measure."""
    if resampler.units is None:
        question.log.add("From a summary table, the uncertainty assumes normal outcomes within each stratum.")
    if resampler.units is None or resampler.units.of_row is None:
        return set()
    counts = {question.site_name(site): resampler.units.per_site[site] for site in question.sources}
    single = [name for name, count in counts.items() if count == 1]
    if single:
        question.log.add(
            f"{listing(single)} has a single cluster, which resampling cannot vary. What rests on it has no "
            "standard error. Use a smaller unit as `cluster`."
        )
    if few := [name for name, count in counts.items() if 1 < count < _FEW_CLUSTERS]:
        question.log.add(f"{listing(few)} has fewer than {_FEW_CLUSTERS} clusters, so its intervals may be too narrow.")
    return set(single)


def _flat(value: Any) -> Array:
    return np.array(list(value.values()) if isinstance(value, dict) else [value], dtype=float)


def _errors(
    value: Any, se: Array, level: float | Sequence[float], positive: bool = False, prefix: str = ""
) -> dict[str, Any]:
    """``se`` and ``interval`` in the shape of the value: a number, or a vector by term."""
    values = _flat(value).tolist()
    errors = se.tolist() if len(se) == len(values) else [np.nan] * len(values)
    ends = [
        interval(v, s, at, positive) for v, s, at in zip(values, errors, np.resize(level, len(values)), strict=True)
    ]
    return {
        prefix + key: dict(zip(value, parts, strict=True)) if isinstance(value, dict) else parts[0]
        for key, parts in (("se", errors), ("interval", ends))
    }


def _row_levels(row: dict[str, Any], level: float, draws: float = np.inf) -> list[float]:
    return [t_adjusted_level(level, freedom, draws - 1) for freedom in _flat(row.get("degrees_of_freedom", 1e12))]


def _assess_rows(
    question: SlopeQuestion,
    rows: list[dict[str, Any]],
    draws: Draws,
    settings: Uncertainty,
    unmeasured: set[str],
) -> None:
    none = RunningMoments(sum(question.widths))
    slopes, estimates = (draws.spreads.get(key, none) for key in ("slope", "estimate"))
    slope_se, estimate_se, first = slopes.sd, estimates.sd, 0
    for row, width in zip(rows, question.widths, strict=True):
        part, known = slice(first, first + width), np.nan if row["source"] in unmeasured else 1.0
        level = _row_levels(row, settings.level, slopes.count[first])
        row |= _errors(
            row["slope"],
            known * slope_se[part],
            level,
            row["estimand"] == "mean" and question.tilt is None,
        )
        row |= _errors(row["estimate"], known * estimate_se[part], level, prefix="estimate_")
        row["draws_used"], first = int(slopes.count[first]), first + width
        if lost := settings.draws - draws.failed.total() - row["draws_used"]:
            question.log.add(
                f"{lost:,} of {settings.draws:,} bootstrap draws failed for the {row['estimand']} from "
                f"{listing([row['source']])} to {listing([row['target']])}: a stratum was emptied or overlap was lost. "
                "Its interval describes only the others.",
                "failed draws",
            )


def _assess_design(
    design: Design,
    answer: dict[str, Any],
    draws: Draws,
    resampler: Resampler,
    settings: Uncertainty,
    unmeasured: set[str],
) -> None:
    spreads, level = draws.spreads, t_adjusted_level(settings.level, settings.draws - draws.failed.total() - 1)
    overall = spreads.get("overall", RunningMoments(len(DrawScores._fields)))
    used, leaned_on = (
        int(overall.count[0]),
        {pair["source"] for pair in answer.get("pairs", [])} | {answer.get("source")},
    )
    if "ranking" in answer:
        leaned_on = {name for name, weight in answer["weights"].items() if weight}
    known = np.nan if leaned_on & unmeasured else 1.0
    mean, sd = DrawScores(*overall.mean), DrawScores(*known * overall.sd)
    # A fold's design and the one reported each vary in quality, which adds to the error of scoring.
    answer["held_out"] = held = held_out(
        design, resampler, settings, float(np.sqrt(sd.error**2 + 2 * sd.quality**2)), level
    )
    answer |= _errors(answer["slope"], np.array([sd.slope]), level, design.for_mean)
    if answer["interval"] is not None:
        # An optimised SLOPE is biased low, so the interval also covers one about an honest estimate.
        honest = held["slope"] or answer["slope"] * np.exp(mean.optimism)
        ends = [*answer["interval"], *honest * np.exp(interval(0.0, sd.optimism, level) or [])]
        answer["interval"] = [max(min(ends), 0.0), max(ends)]
    answer |= _errors(
        answer["estimate"], known * spreads.get("estimate", RunningMoments(1)).sd, level, prefix="estimate_"
    )
    _assess_weights(answer, spreads, settings.level)
    if "frontier" in spreads:
        _assess_frontier(design, answer["frontier"], spreads["frontier"], used, level, known)
    names = [design.site_name(site) for site in design.sources]
    if "ranking" in spreads:
        _assess_ranking(design, answer["ranking"], spreads, used, level, unmeasured)
    elif "best" in spreads:
        answer["best_probability"] = dict(zip(names, spreads["best"].mean.tolist(), strict=True))
    if hurried := round(mean.hurried * used):
        design.log.add(
            f"{hurried:,} draws reached the time limit and used the best design found, so a rerun may differ."
        )


def _assess_weights(answer: dict[str, Any], spreads: dict[str, RunningMoments], level: float) -> None:
    if "weights" in answer:
        answer |= dict.fromkeys(("weight_se", "weight_intervals", "chosen_probability"))
    for key in filter(spreads.get, _WEIGHT_FIELDS):
        stem, spread = _WEIGHT_FIELDS[key], spreads[key]
        columns = {f"{stem}_se": spread.sd, f"{stem}_intervals": spread.percentiles(level)}
        columns |= {"chosen_probability": spread.nonzero} if key == "weights" else {}
        answer |= {name: dict(zip(answer[key], values.tolist(), strict=True)) for name, values in columns.items()}


def _assess_ranking(
    design: Design,
    ranking: list[dict[str, Any]],
    spreads: dict[str, RunningMoments],
    draws: int,
    level: float,
    unmeasured: set[str],
) -> None:
    position, errors = {design.site_name(site): i for i, site in enumerate(design.sources)}, spreads["ranking"].sd
    for entry in ranking:
        i, known = position[entry["site"]], np.nan if entry["site"] in unmeasured else 1.0
        entry |= _errors(entry["slope"], known * errors[[i]], level, design.for_mean)
        entry |= {"best_probability": float(spreads["best"].mean[i]), "draws_used": int(spreads["ranking"].count[i])}
    if short := [entry["site"] for entry in ranking if np.isfinite(entry["slope"]) and entry["draws_used"] < draws]:
        design.log.add(f"Some draws emptied a stratum at {listing(short, 6)}, which could not be the best in those.")


def _assess_frontier(
    design: Design, points: list[dict[str, Any]], spread: RunningMoments, draws: int, level: float, known: float
) -> None:
    for point, se, count in zip(points, known * spread.sd, spread.count, strict=True):
        point |= _errors(point["slope"], np.array([se]), level, design.for_mean) | {"draws_used": int(count)}
    if short := sum(point["slope"] is not None and point["draws_used"] < draws for point in points):
        design.log.add(
            f"At {short} of the frontier's bounds, some draws were infeasible, so those intervals rest on fewer."
        )
