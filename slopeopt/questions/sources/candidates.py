"""The candidate sites, and reading what is known of them: their sizes, and their likeness to the target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import Names, listing, name_key, quote
from slopeopt._utils.validation import to_weights
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import AtomError, InputError, OverlapError
from slopeopt.expected_error.similarity import SiteAttribute
from slopeopt.questions.settings import SourcesSettings
from slopeopt.questions.simplex.attributes import rows_of
from slopeopt.questions.simplex.space import DesignSpace
from slopeopt.study.fit import Fit
from slopeopt.study.loading import fit_leaving_out
from slopeopt.study.overlap import check_site_alone
from slopeopt.study.targets import Target, site_target
from slopeopt.tables import Table


@dataclass(frozen=True)
class Candidates:
    """All that a choice of sources is posed on. The options are the ``sites``, and then the ``planned`` ones.

    ``planned`` holds rows per arm, and ``index`` the outcomes' weights. ``included``, ``excluded`` and ``barred`` are
    positions among the options. ``atoms`` says by site why a quantile has no SLOPE there, which can bar the site.
    ``unreachable`` are the positions of excluded sites that cannot be transported alone, and so have no weight at all.
    ``new_site`` says whether a target that has no data is named. An unnamed one has unknown attributes.
    """

    fit: Fit
    sites: list[int]
    target: Target
    index: Array
    space: DesignSpace
    planned: Array
    included: list[int]
    excluded: list[int]
    similar: list[SiteAttribute]
    too_small: Sequence[int] = ()
    atoms: Mapping[int, str] = field(default_factory=dict)
    new_site: Literal["unnamed", "named"] | None = None
    barred: list[int] = field(default_factory=list)
    unreachable: list[int] = field(default_factory=list)

    def leaving_out(self, position: int) -> "Candidates":
        """Return a backtest round's candidates: one site is the target, and the other ``sites`` are the options."""
        site, kept = self.sites[position], [i for i in range(len(self.sites)) if i != position]
        fit = fit_leaving_out(self.fit, site)
        mix = fit.mix(site_target(fit.sample, site))
        # A stratum in which the site has no mean of its own cannot be checked.
        shares = mix.shares * np.all([law.reaches(mix.points) for law in fit.laws(site)], axis=0)
        target = Target(fit.sample.sites.labels[site], None, mix.points, np.arange(mix.points.size), shares)
        included, excluded = ([kept.index(i) for i in each if i in kept] for each in (self.included, self.excluded))
        sites, space = [self.sites[i] for i in kept], self.space.restricted(kept)
        similar = [attribute.take(kept, position) for attribute in self.similar]
        return Candidates(fit, sites, target, self.index, space, np.zeros(0), included, excluded, similar)

    def site_attributes(self) -> dict[str, dict[str, float | str]] | None:
        """Return each option's value of each attribute in `similar`, or None where it names none."""
        if not self.similar:
            return None
        return {name: self._attributes(row) for row, name in enumerate(self.space.options.labels)}

    def target_attributes(self) -> dict[str, float | str] | None:
        """Return the target's value of each attribute in `similar`, or None where there are none to know."""
        return self._attributes(-1) if self.similar and self.new_site != "unnamed" else None

    def _attributes(self, row: int) -> dict[str, float | str]:
        return {attribute.name: attribute.value(row) for attribute in self.similar}

    def finding_unreachable(self) -> "Candidates":
        """Return the candidates, with the excluded sites that do not cover the target marked as ``unreachable``."""
        unreachable = []
        for position in (at for at in self.excluded if at < len(self.sites)):
            try:
                check_site_alone(self.fit, self.sites[position], self.target)
            except OverlapError:
                unreachable.append(position)
        return self if len(unreachable) == len(self.sites) else replace(self, unreachable=unreachable)

    def barring_atoms(self, log: WarningLog) -> "Candidates":
        """Return the candidates, with those that have an atom barred from the design and the default baseline."""
        given, barred = self.space.given_baseline, np.isin(self.sites, list(self.atoms))
        if barred.all() or (given is not None and given[: len(barred)] @ barred > 0):
            remedy = "" if barred.all() else " Or give that site no weight in `baseline`."
            raise AtomError(next(iter(self.atoms.values())) + remedy)
        if self.atoms:
            names = listing((self.fit.sample.sites.labels[site] for site in self.atoms), 6)
            log.add(f"The design and the baseline give no weight to {names}.", "unranked sites")
        return replace(self, barred=np.flatnonzero(barred).tolist())


def large_enough(candidates: list[int], settings: SourcesSettings, fit: Fit, log: WarningLog) -> list[int]:
    """Return the candidates that have ``min_rows`` analysed rows, and note the others."""
    least, sites = settings.min_rows or 0, fit.sample.sites
    small = {site: fit.rows(site) for site in candidates if fit.rows(site) < least}
    if len(small) == len(candidates):
        raise InputError(
            f"No candidate has min_rows = {least:,}: the largest has {max(small.values()):,.0f}. Lower it."
        )
    weighted = [name for name, weight in ([] if settings.baseline is None else to_weights(settings.baseline))]
    for key, names in (("include", settings.include), ("baseline", weighted)):
        if clashing := [name for name in names if sites.get(name) in small]:
            raise InputError(f"`{key}` names {listing(clashing)}, which min_rows = {least:,} leaves out. Change one.")
    if small:
        names = ", ".join(f"{quote(sites.labels[site])} ({rows:,.0f})" for site, rows in small.items())
        counted = f"{least:,} analysed {fit.sample.counted}"
        log.note(f"These sites have under {counted}, and are left out by `min_rows`: {names}.")
    return [site for site in candidates if site not in small]


def read_planned(settings: SourcesSettings, fit: Fit, target: str) -> dict[str, float]:
    """Return each planned site's analysed rows per arm. A planned site may be in the data, without outcomes."""
    planned: dict[str, float] = {}
    for name, rows in [] if settings.planned is None else to_weights(settings.planned):
        site = fit.sample.sites.get(name)
        if name_key(name) in map(name_key, planned):
            raise InputError(f"The site {quote(name)} is in `planned` twice. Give it once.")
        if name_key(name) == name_key(target):
            raise InputError(f"{quote(name)} is the target, so it cannot be in `planned`. Use another name.")
        if site is not None and fit.is_source(site):
            raise InputError(
                f"The site {quote(name)} in `planned` already has outcomes. Remove it, or use another name."
            )
        if rows < 2 or rows % 1:
            raise InputError(f"In `planned`, {quote(name)} needs a whole number of rows, 2 or more.")
        planned[name] = rows
    if planned and settings.objective != "error":
        raise InputError("`planned` sites have no outcomes, and so no SLOPE to minimise. Add objective = 'error'.")
    return planned


def read_similar(
    names: Sequence[str], tables: Sequence[Table], candidates: Names, target: Names | None, log: WarningLog
) -> list[SiteAttribute]:
    """Return the columns of the `attributes` tables that `similar` names. ``target`` holds the target's name.

    Without one, the target is given the candidates' mean attributes.
    """
    columns = {column: table for table in tables for column in table.value_columns()}
    if names and not columns:
        rows = "each candidate" if target is None else "the target too"
        raise InputError(f"`similar` names columns of `attributes`. Give `attributes`, with a row for {rows}.")
    known, attributes = Names("attribute", list(columns)), []
    for position in known.find_all(names, "`similar`"):
        column = known.labels[position]
        attribute = _read_column(columns[column], column, candidates, target)
        if not attribute.spread:
            raise InputError(f"{quote(column)} is the same at every candidate. Remove it from `similar`.")
        attributes.append(attribute)
    if target is not None and (outside := [each.name for each in attributes if each.target_is_outside]):
        log.add(
            f"The target {quote(target.labels[0])} is outside the candidates' range of {listing(outside)}, so no "
            "mixture can match it there, and its expected error extrapolates. Add candidates more like it."
        )
    return attributes


def _read_column(table: Table, column: str, candidates: Names, target: Names | None) -> SiteAttribute:
    groups = [candidates] if target is None else [candidates, target]
    rows, is_text = np.concatenate([rows_of(table, names) for names in groups]), table.kind(column) != "number"
    if is_text:
        read = table.labels(column, na_is_name=table.kind(column) == "text")
        codes = np.append(read.codes, -1)[rows]
        lacking, values = codes < 0, 1.0 * (codes[:, None] == np.unique(codes))
    else:
        values = np.append(table.numbers(column), np.nan)[rows, None]
        lacking = np.isnan(values[:, 0])
    if lacking.any():
        labels = np.array([label for names in groups for label in names.labels])
        hint = f" The target's row needs its name, {quote(labels[-1])}." if target is not None and rows[-1] < 0 else ""
        raise InputError(
            f"The attribute {quote(column)} in `similar` has no value for {listing(labels[lacking])}. "
            f"Give one for every candidate{'' if target is None else ' and the target'}.{hint}"
        )
    if target is None:
        values = np.vstack([values, values.mean(axis=0)])
    levels = [read.names.labels[code] for code in np.unique(codes)] if is_text else []
    return SiteAttribute(column, values, is_text, levels)
