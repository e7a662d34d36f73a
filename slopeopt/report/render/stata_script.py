"""An index as lines of Stata. A name or a value from the data never becomes code."""

import math
import re

from slopeopt.report.render.script_terms import FUNCTIONS, ScriptTerm, SiteLookup, as_comment

_STATA_NAME = re.compile(r"[^\W\d]\w{0,31}")


def _stata_text(text: str) -> str:
    if re.fullmatch(r"[\w .,%+-]*", text, re.ASCII):
        return f'"{text}"'
    return 'ustrunescape("{}")'.format("".join(c if c.isascii() and c.isalnum() else f"\\U{ord(c):08x}" for c in text))


def _as_number(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) and "_" not in text else None
    except ValueError:
        return None


def stata_lines(terms: list[ScriptTerm], sites: SiteLookup | None, notes: list[str]) -> list[str]:
    lines = [f"* {note}" for note in [*notes, "slopeopt's own tests do not run Stata, so check a row by hand."]]
    lines += ["* Import a CSV file with case(preserve).", "tempvar y"]
    taken = {term.column for term in terms}

    def variable(column: str, otherwise: str) -> str:
        if _STATA_NAME.fullmatch(column):
            return column
        while otherwise in taken:
            otherwise += "_"
        lines.append(f"* '{as_comment(column)}' is not a Stata name. First rename its variable to {otherwise}.")
        return otherwise

    if sites:
        lines.extend(_stata_sites(sites, variable(sites.column, "site")))
    lines.append("generate double slopeopt_index = 0")
    for i, term in enumerate(terms, 1):
        name = variable(term.column, f"outcome_{i}")
        lines += [f"generate double `y' = {f'real({name})' if term.is_text else name}", *_stata_readings(term, name)]
        if term.limits:
            lines.append(f"replace `y' = clip(`y', {term.limits[0]!r}, {term.limits[1]!r})")
        value = FUNCTIONS[term.function][0].format("`y'") if term.function in FUNCTIONS else "`y'"
        for place, own in enumerate((term.scale.sites or {}).values(), 1):
            lines.append(f"replace `mean' = {own.mean!r} if `site' == {place}")
            lines.append(f"replace `sd' = {own.sd!r} if `site' == {place}")
        scaled = term.scaled(value, "`mean'", "`sd'")
        lines += [f"replace slopeopt_index = slopeopt_index + {scaled}", "drop `y'"]
    return lines


def _stata_sites(sites: SiteLookup, name: str) -> list[str]:
    """The lines that number each row's site: by its text or its value label, or else by its number."""
    lines = [
        "tempvar text code site mean sd",
        f"confirm variable {name}, exact",
        *(f"generate double `{each}' = ." for each in ("code", "site", "mean", "sd")),
        f"capture decode {name}, generate(`text')",
        'if _rc generate `text\' = ""',
        f"capture confirm string variable {name}",
        f"if !_rc replace `text' = {name}",
        f"else replace `code' = {name} if `text' == \"\"",
        "replace `text' = ustrlower(stritrim(ustrtrim(`text')))",
    ]
    for text, place in sites.texts.items():
        lines.append(f"replace `site' = {place} if `text' == {_stata_text(text.lower())}")
    for code, place in sites.codes.items():
        condition = f"`code' == {code!r}" if float(code).is_integer() else f"float(`code') == float({code!r})"
        lines.append(f"replace `site' = {place} if {condition}")
    return [
        *lines,
        "count if missing(`site')",
        'if r(N) display as error r(N) " rows have no index, as the study has no z-scores for their site."',
    ]


def _stata_readings(term: ScriptTerm, name: str) -> list[str]:
    """The lines that recode cells. One that means no value gets .a, which leaves . for text new to the study."""
    lines = []
    for old, new in term.readings.items():
        if not old:
            condition = f"missing({name})"
        elif (code := _as_number(old)) is not None:
            condition = f"{f'real({name})' if term.is_text else name} == {code!r}"
            condition = condition if code.is_integer() or term.is_text else f"float({name}) == float({code!r})"
        elif term.is_text:
            condition = f"ustrlower(ustrtrim({name})) == {_stata_text(old)}"
        else:
            continue
        lines.append(f"replace `y' = {'.a' if new is None else repr(new)} if {condition}")
    return lines + [f'assert `y\' != . | inlist(ustrtrim({name}), "", ".")'] * term.is_text
