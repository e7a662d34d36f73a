"""An index as a function in R. A name or a value from the data never becomes code."""

from collections.abc import Iterable

from slopeopt.report.render.r_reader import folded, r_reader, r_template, r_text
from slopeopt.report.render.script_terms import FUNCTIONS, ScriptTerm, SiteLookup

_ITEMS_ON_A_LINE = 5


def r_lines(terms: list[ScriptTerm], sites: SiteLookup | None, notes: list[str]) -> list[str]:
    parts, texts = [], []
    for term in terms:
        value = f"number({', '.join(_r_arguments(term))})"
        if term.limits:
            value = f"pmin(pmax({value}, {term.limits[0]!r}), {term.limits[1]!r})"
        value = FUNCTIONS[term.function][1].format(value) if term.function in FUNCTIONS else value
        own = (term.scale.sites or {}).values()
        means, sds = _r_vector(each.mean for each in own), _r_vector(each.sd for each in own)
        parts.append(term.scaled(value, f"{means}[site]", f"{sds}[site]"))
        texts += [term.column, *term.readings, *term.rule, *(new for new in term.rule.values() if isinstance(new, str))]
    lines = [f"# {note}" for note in [*notes, "Use: data$index <- slopeopt_index(data)"]]
    formula = ["  # The index.", "  " + " +\n    ".join(parts)]
    if sites:
        texts += [sites.column, *sites.texts]
        formula = [r_template("site.R"), _r_sites(sites), "", *formula]
    return [*lines, "slopeopt_index <- function(data) {", r_reader(texts), *formula, "}"]


def _r_sites(sites: SiteLookup) -> str:
    texts, codes = sites.texts, sites.codes
    vectors = _r_vector(map(folded, texts)), _r_vector(texts.values()), _r_vector(codes), _r_vector(codes.values())
    return "  site <- site_of({})".format(",\n    ".join([r_text(sites.column), *vectors]))


def _r_vector(values: Iterable[float | str]) -> str:
    items = [r_text(value) if isinstance(value, str) else repr(value) for value in values]
    lines = (", ".join(items[i : i + _ITEMS_ON_A_LINE]) for i in range(0, len(items), _ITEMS_ON_A_LINE))
    return "c({})".format(",\n      ".join(lines)) if items else "numeric()"


def _r_arguments(term: ScriptTerm) -> list[str]:
    """The arguments of the script's ``number``. Every value is given as text, and a missing one as a blank."""
    readings = {old: "" if new is None else float(new) for old, new in term.readings.items()}
    seen = {old: new for old, new in readings.items() if term.rule.get(old) != new}
    arguments = [r_text(term.column)]
    for old_name, new_name, changes in (("from", "to", term.rule), ("seen", "read", seen)):
        if changes:
            news = (folded(new) if isinstance(new, str) else repr(float(new)) for new in changes.values())
            arguments.append(f"{old_name} = c({', '.join(r_text(folded(old)) for old in changes)})")
            arguments.append(f"{new_name} = c({', '.join(map(r_text, news))})")
    return arguments + ["had_labels = TRUE"] * term.had_labels
