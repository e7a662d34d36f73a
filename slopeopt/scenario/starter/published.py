"""The starter scenario for a table of published results: effects, arms side by side, or counts of events."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from slopeopt._utils.names import listing, quote
from slopeopt.expected_error.violation import FEWEST_SITES
from slopeopt.scenario.starter import roles, visits
from slopeopt.scenario.starter import vocabulary as usual
from slopeopt.scenario.starter.columns import FEW_VALUES, Column, cross, determines, has_words, is_spelt, read_columns
from slopeopt.scenario.starter.plan import Plan
from slopeopt.scenario.starter.published_headers import Layout, blanks, numbers_or_blanks
from slopeopt.scenario.starter.published_measure import measure_of_effects
from slopeopt.scenario.starter.toml import (
    CONTRAST,
    candidate_lines,
    comment,
    key_lines,
    site_lines,
    treatment_lines,
    where_lines,
)
from slopeopt.tables import Table

_MOST_ATTRIBUTES = 6


def published_scenario(table: Table, layout: Layout, file: str, reading: Mapping[str, object]) -> list[str]:
    """Return the lines of [data], [data.columns] and a question, for a table that has effects or arms."""
    from_effects = _takes_effects(table, layout)
    columns = layout.effects if from_effects else layout.arm_columns
    # Of three arms or more, a trial may well lack one.
    table, needed = _filled_rows(table, columns.values() if from_effects or len(layout.arms) < 3 else ())
    free = [column for column in read_columns(table) if column.name not in layout.headers]
    plan, repeats = _plan(free, len(table), from_effects, arms_in_rows=not from_effects and "" in layout.arms)
    lines = ["[data]", *key_lines(**{"effects" if from_effects else "summary": file}, **reading)]
    lines += where_lines(plan, needed)
    if repeats and plan.site and not plan.kept:
        lines += comment(f"{quote(plan.site.name)} repeats. Keep one result a site with `where`, or name each apart.")
    lines += ["# Sites are taken as independent, so no two may share their people.", *site_lines(plan)]
    lines += key_lines(covariates=plan.covariates or None)
    if from_effects:
        measure, evidence = measure_of_effects(table, layout)
        lines += [*comment(evidence), *key_lines(measure=measure)]
    else:
        lines += _comparison(plan, layout)
    lines += ["", "[data.columns]  # Which column plays which part.", *key_lines(**columns)]
    attributes = {"file": file, **reading} if reading else file
    return lines + _question(plan, from_effects, _attribute_lines(plan, free, attributes))


def _takes_effects(table: Table, layout: Layout) -> bool:
    """Whether to take the estimates. Where a trial was "not estimable", its arms may still be, so those are taken."""
    if not (layout.effects and len(layout.arms) > 1):
        return bool(layout.effects)
    spread = next(layout.effects[part] for part in ("se", "variance", "upper") if part in layout.effects)
    return bool(np.nan_to_num(numbers_or_blanks(table, spread)).all())


def _filled_rows(table: Table, headers: Iterable[str]) -> tuple[Table, list[str]]:
    """Return the rows with no blank under ``headers``, and the columns whose blanks left the others out."""
    needed, kept = [], np.ones(len(table), dtype=bool)
    for header in headers:
        if ((blank := blanks(table, header)) & kept).any() and (kept & ~blank).any():
            needed.append(header)
            kept &= ~blank
    return table.take(np.flatnonzero(kept)), needed


def _plan(free: list[Column], rows: int, from_effects: bool, arms_in_rows: bool) -> tuple[Plan, bool]:
    """Return the site, treatment and strata that tell the rows apart, and whether some rows are still alike."""
    plan, within = Plan({}, site_is_needed=rows > 1), np.zeros(rows, dtype=int)
    if arms_in_rows:
        plan.treatment = roles.plain_treatment(free, np.ones(rows, dtype=bool))
        plan.candidates["treatment"] = roles.treatment_candidates(free)
        plan.arms = roles.plain_arms(plan.treatment) if plan.treatment else None
        within = next((c.codes for c in [plan.treatment, *plan.candidates["treatment"]] if c), within)
    texts = [c for c in free if c.kind != "number" and c is not plan.treatment]
    plan.candidates["site"] = sorted(texts, key=lambda c: -c.levels)
    plan.site = _told_apart(_site(free, texts, within), free, within)
    if plan.site is None:
        return plan, False
    cells = cross(plan.site.codes, within)
    for column in [] if from_effects else free:
        if column.mentions(usual.STRATUM_WORDS) and column.levels <= FEW_VALUES and not determines(cells, column.codes):
            cells = cross(cells, column.codes)
            plan.covariates.append(column.name)
    if _repeats(cells):
        plan.kept = visits.kept_values(free, None, usual.SUMMARY_PARAMETER)
    return plan, _repeats(cells)


def _site(free: list[Column], texts: list[Column], arms: np.ndarray) -> Column | None:
    """Return the finest column named as a trial or a place, or else a column of text that tells the rows apart."""
    named = [c for c in free if c.is_named(usual.TRIAL)] or [c for c in free if c.is_named(usual.PERHAPS_TRIAL)]
    likely = named or [c for c in texts if not _repeats(cross(c.codes, arms)) and not c.mentions(usual.STRATUM_WORDS)]
    return max(likely, key=lambda c: (c.levels, c.kind != "number"), default=None)


def _told_apart(site: Column | None, free: list[Column], arms: np.ndarray) -> Column | None:
    """Return the column of ids where a name repeats only in different years, for different trials. Else ``site``."""
    year = next((c for c in free if c.is_named("year")), None)
    if site and year and _repeats(cross(site.codes, arms)) and not _repeats(cross(site.codes, year.codes)):
        return next((c for c in free if c.is_named("id") and c.levels == len(arms)), site)
    return site


def _repeats(codes: np.ndarray) -> bool:
    return bool(np.bincount(codes[codes >= 0], minlength=1).max() > 1)


def _comparison(plan: Plan, layout: Layout) -> list[str]:
    """Return the lines that name the two arms, and ask for the effect between them."""
    if "" not in layout.arms:
        lines = _arms_side_by_side(list(layout.arms))
    else:
        lines = treatment_lines(plan)
        if plan.treatment is None:
            return lines
    lines.append(CONTRAST)
    if layout.has_counts:
        return [*lines, 'measure = "risk_ratio"  # Or "odds_ratio", or "difference".']
    return [*lines, 'measure = "difference"  # Every site must have measured the outcome on one scale.']


def _arms_side_by_side(names: list[str]) -> list[str]:
    controls = [name for name in names if has_words(name, f"{usual.CONTROL}|con|ctl")]
    treated = [name for name in names if is_spelt(name, usual.ARM)]
    if not controls and len(treated) == 1:
        controls = [name for name in names if name not in treated]
    if len(controls) != 1:
        lead = f"{listing(names)} seem to be arms side by side. Fill in `arm` and `control`."
        return [*comment(lead), '# arm = ""', '# control = ""']
    arm = next(name for name in treated + names if name not in controls)
    lead = f"The arms are side by side: {listing(names)}. Check below which columns are the control's."
    return [*comment(lead), *key_lines(arm=arm, control=controls[0])]


def _attribute_lines(plan: Plan, free: Sequence[Column], attributes: object) -> list[str]:
    """Return comments that offer, for `similar`, the table's other columns that describe every site."""
    if plan.site is None:
        return []
    site, skipped = plan.site, f"{usual.TRIAL}|{usual.IDENTIFIER_WORDS}|weight|{'|'.join(usual.EFFECT_PARTS.values())}"
    columns = [c for c in free if c is not site and not c.blank and not c.is_named(skipped)]
    columns = [c for c in columns if c.kind == "number" or c.levels <= min(FEW_VALUES, site.levels / 2)]
    columns = columns if site.levels == len(site.codes) else []  # A table of attributes has one row a site.
    lead = "Without attributes, the least error is the random-effects mean. To favour the sites like yours, give"
    lines = comment(f"{lead} a table with a row for each site and for your `target`.")
    lines += candidate_lines("This table may serve.", columns, _MOST_ATTRIBUTES) if columns else []
    offered = key_lines(target="", attributes=attributes if columns else "", similar=[""])
    return lines + [f"# {line}" for line in offered]


def _question(plan: Plan, from_effects: bool, attribute_lines: list[str]) -> list[str]:
    sites = plan.site.levels if plan.site else math.inf
    lines = ["[sources]  # What do these sites predict for a new one like them?", 'objective = "error"']
    lines += [] if from_effects else ['combine = "averaged"']
    if sites > FEWEST_SITES:
        lines.append("backtest = true  # Predicts each site from the others, to measure the real error.")
    elif sites < FEWEST_SITES:
        lines += ["# Fill in `violation`: these sites are too few to show how far sites differ.", "# violation = 0.1"]
        if not from_effects:
            return ["", "[slope]  # How sensitive is each site's result?", "", *(f"# {x.lstrip('# ')}" for x in lines)]
    return ["", *lines, *attribute_lines]
