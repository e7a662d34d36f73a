"""What an index's scripts need in either language: each outcome's term, and how to find a row's site."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from slopeopt._utils.names import as_label, name_key
from slopeopt.questions.document import CellReadings, OutcomeReading, SiteValue
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.report.parts import Part, outcome_scales
from slopeopt.study.settings import DataSettings

FUNCTIONS = {"log": ("ln({})", "log({})"), "log1p": ("ln(1 + {})", "log1p({})"), "asinh": ("asinh({})",) * 2}


@dataclass(frozen=True)
class ScriptTerm:
    """weight * (f(column) - mean) / sd, where the weight has the outcome's sign.

    ``readings`` give the numbers of cells that are not read as themselves. f is a ``function``, or clips to ``limits``.
    ``rule`` is the study's `missing` and `recode` for the column, in which a blank stands for a missing value.
    """

    column: str
    weight: float
    scale: OutcomeScale
    readings: Mapping[str, float | None]
    is_text: bool
    function: str | None
    limits: list[float] | None
    rule: Mapping[str, float | str]
    had_labels: bool

    def scaled(self, value: str, site_mean: str, site_sd: str) -> str:
        """The term as code. ``site_mean`` and ``site_sd`` are the code for a row's own, where sites have their own."""
        mean, sd = self.scale.mean, self.scale.sd
        if mean is None or sd is None:
            return f"{self.weight!r} * ({value} - {site_mean}) / {site_sd}"
        return f"{self.weight!r} * ({value} {'-' if mean >= 0 else '+'} {abs(float(mean))!r}) / {float(sd)!r}"


@dataclass(frozen=True)
class SiteLookup:
    """The place, from 1, among the sites that have z-scores, of each text and each number in the site ``column``."""

    column: str
    texts: dict[str, int]
    codes: dict[float, int]


def term_of(part: Part[object], name: str, weight: float) -> ScriptTerm:
    scale, scoring = outcome_scales(part.answer).get(name, OutcomeScale(mean=0, sd=1, sign=1)), part.inputs.scoring
    read = (scoring.outcomes or {} if scoring else {}).get(name, OutcomeReading())
    cells = read.cells or CellReadings({}, is_text=False)
    function, limits = (read.transform.function, read.transform.limits) if read.transform else (None, None)
    signed, rule = float(weight * scale.sign), _rule(part.data, name)
    return ScriptTerm(name, signed, scale, cells.readings, cells.is_text, function, limits, rule, bool(cells.labelled))


def _rule(data: DataSettings, column: str) -> dict[str, float | str]:
    key = name_key(column)
    missing = next(
        (codes for name, codes in data.missing_by_column.items() if name_key(name) == key), data.missing_everywhere
    )
    recode = next((rule for name, rule in data.recode.items() if name_key(name) == key), {})
    return {name_key(old): new for old, new in recode.items()} | {name_key(code): "" for code in missing}


def site_lookup(part: Part[object], term: ScriptTerm) -> SiteLookup | None:
    """How to find a row's site, where sites have their own z-scores. A value from before `recode` comes first."""
    if not (term.scale.sites and part.inputs.scoring and part.data.site):
        return None
    places = {site: place for place, site in enumerate(term.scale.sites, 1)}
    values: list[SiteValue] = part.inputs.scoring.site_values or []
    codes = {value.code: value.site for value in values if value.code is not None}
    by_key = {name_key(value.text): (value.text, value.site) for value in values}
    for text, site in [*((site, site) for site in places), *((as_label(code), site) for code, site in codes.items())]:
        by_key.setdefault(name_key(text), (text, site))
    return SiteLookup(
        part.data.site,
        {text: places[site] for text, site in by_key.values() if site in places},
        {code: places[site] for code, site in codes.items() if site in places},
    )


def as_comment(text: str) -> str:
    """The text, with ? for anything that could end a comment, continue it, or name a macro."""
    return re.sub(r"[^\w .,:=<>!()\[\]'%+-]", "?", text, flags=re.ASCII)
