"""What ``slopeopt check`` shows of the data and the overlap."""

from contextlib import suppress
from typing import Any

import numpy as np

from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import OverlapError
from slopeopt.questions.base import StudyQuestion
from slopeopt.questions.diagnostics import check_reweighting
from slopeopt.study.data.effects import effects_of
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import check_overlap, covered_points, warn_of_small_cells

_MOST_LINES = 12


def _some(lines: list[str]) -> list[str]:
    extra = len(lines) - _MOST_LINES
    return lines if extra <= 0 else [*lines[:_MOST_LINES], f"  ... and {extra:,} more"]


def describe_data(fit: Fit) -> list[str]:
    return [*_describe_account(fit), *(_describe_effects(fit) if fit.from_effects else _describe_cells(fit))]


def _describe_account(fit: Fit) -> list[str]:
    account = fit.sample.account
    unit = "Trials" if fit.from_effects else "People" if fit.sample.rows is None else "Rows"
    lines = [f"{unit}: {account['read']:,} read, {account['used']:,} used, {account['dropped']:,} dropped"]
    for entry in account["reasons"]:
        lines.append(
            f"  {entry['rows']:,}: {entry['reason']}" + " (still counted in a target's shares)" * entry["in_target"]
        )
    for step in account.get("steps", ()):
        column = f" of {quote(step['column'])}" if step["column"] else ""
        lines.append(f"Step `{step['step']}`{column}: {step['rows']:,} rows")
    return lines


def _describe_effects(fit: Fit) -> list[str]:
    """List each site's effect as it was read, for comparing with the paper."""
    sample, lines = fit.sample, []
    for site, (name, estimate, se) in enumerate(zip(sample.sites.labels, *effects_of(sample), strict=True)):
        effect = f"{np.exp(estimate):.4g}, whose log has" if fit.is_ratio else f"{estimate:.4g}, with"
        people = f"; {fit.rows(site):,.0f} people" * sample.counts_people
        lines.append(f"  {quote(name)}: {effect} a standard error of {se:.4g}{people}")
    return [f"Measure: {fit.settings.measure.replace('_', ' ')}", f"Sites ({len(lines)}):", *_some(lines)]


def _describe_cells(fit: Fit) -> list[str]:
    sample = fit.sample
    lines = [f"Outcomes: {listing(sample.outcomes.labels)}"]
    if sample.stratified:
        lines.append(f"Strata ({sample.strata.size}): {listing(sample.strata.labels)}{sample.strata.naming}")
    else:
        lines.append(f"Strata: none; a {fit.settings.model} model of {listing(c.name for c in sample.covariates)}")
    sites = []
    for site, name in enumerate(sample.sites.labels):
        line = f"  {quote(name)}: {fit.rows(site):,.0f} analysed {fit.sample.counted}"
        if sample.stratified and (held := covered_points(fit, [site], sample.strata)).any():
            smallest = min(
                fit.cell_moments.rows[c][fit.cell_moments.rows[c] >= 2].min()
                for c in (sample.cells.of(site, r) for r in fit.roles)
            )
            line += f" in {held.sum()} of {len(held)} strata, the smallest with {smallest:,.0f}"
        sites.append(line)
    return [*lines, f"Sites ({len(sites)}):", *_some(sites)]


def describe_overlap(question: StudyQuestion[Any], log: WarningLog) -> list[str]:
    if question.fit.from_effects:  # It has no covariates.
        return []
    lines = []
    pairs = [(s, t) for s in question.sources for t in question.targets if t.site != s or len(question.targets) == 1]
    for source, target in pairs[:_MOST_LINES]:
        fit = question.fit
        mix = fit.mix(target)
        share = float(mix.shares @ covered_points(fit, [source], mix.points))
        line = f"  overlap of {quote(question.site_name(source))} with {quote(target.name)}: covers {share:.1%}"
        with suppress(OverlapError):
            mix = check_overlap(fit, [source], target)
            size = check_reweighting(fit, source, target, mix, log).effective_size
            line += f"; {fit.law(source).rows:,.0f} {fit.sample.counted} count as {np.round(size):,.0f}"
            warn_of_small_cells(fit, {source: mix.shares}, mix.points, log)
        lines.append(line)
    return lines + [f"  ... and {len(pairs) - _MOST_LINES:,} more pairs"] * (len(pairs) > _MOST_LINES)
