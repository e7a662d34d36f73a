"""A plan as commented TOML. A key that is left for the user is a comment, below its candidates."""

import textwrap
from collections.abc import Mapping, Sequence

from slopeopt._utils.names import listing, quote
from slopeopt.expected_error.violation import FEWEST_SITES
from slopeopt.questions.new_study.site_list import filled
from slopeopt.scenario.starter.columns import FEW_VALUES, Column
from slopeopt.scenario.starter.plan import Plan
from slopeopt.scenario.starter.visits import UNDECIDED, condition

CONTRAST = "contrast = true  # Transports the effect, and not the arm's level."
_MOST_OUTCOMES = 6
_MOST_CANDIDATES = 3
_LONGEST_LABEL = 80  # Characters, as in Stata.


def _value(value: object) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(key_lines(**value)) + "}"
    if isinstance(value, int):
        return str(value)
    escapes = {'"': '\\"', "\\": "\\\\", "\t": "\\t"}
    return '"' + "".join(escapes.get(c, c if c.isprintable() else f"\\U{ord(c):08X}") for c in str(value)) + '"'


def key_lines(**settings: object) -> list[str]:
    """Return a line of TOML for each setting that is not None."""
    return [
        f"{key if key.isascii() else _value(key)} = {_value(value)}"
        for key, value in settings.items()
        if value is not None
    ]


def comment(text: str) -> list[str]:
    """Text as wrapped comment lines. It must have no control characters, so pass users' words through `quote`."""
    return ["# " + line for line in textwrap.wrap(text, 98, break_on_hyphens=False)]


def _describe(column: Column) -> str:
    if column.kind == "number":
        kind = "number (some unreadable)" if column.numbers is None else "0/1" if column.is_binary else "number"
    else:
        values = listing((value[:20] for value in column.values), 3)
        kind = f"{column.kind} ({values if column.levels <= FEW_VALUES else f'{column.levels:,} values'})"
    blank = "<1%" if 0 < column.blank < 0.01 else f"{min(column.blank, 0.99):.0%}"
    label = f", {quote(column.label[:_LONGEST_LABEL])}" if column.label else ""
    return f"{kind}, {blank} blank{label}"


def candidate_lines(lead: str, columns: Sequence[Column], most: int = _MOST_CANDIDATES) -> list[str]:
    """Return comment lines: the ``lead``, then the first columns, each with its type and its share of blanks."""
    if not columns:
        return [f"# {lead}"]
    count = f"The likeliest {most} of {len(columns):,}" if len(columns) > most else "Candidates"
    return [f"# {lead} {count}:", *(f"#   {_value(column.name)}: {_describe(column)}" for column in columns[:most])]


def side_by_side(file: str, reading: Mapping[str, object], names: list[str]) -> list[str]:
    """The scenario for a summary that may have its arms in columns. Every key is left to fill in."""
    advice = comment(
        f"The means of {listing(names)} may be arms side by side. If so, give each arm its own n, mean and sd, as in "
        "n_control, and run `init` again. If they are outcomes, fill in these keys, with one outcome."
    )
    left = key_lines(summary=file, **reading, site="", outcomes=[""])
    return ["[data]", *advice, *(f"# {line}" for line in left), "", "[slope]"]


def where_lines(plan: Plan, needed: Sequence[str] = ()) -> list[str]:
    """Return the lines of `id` and `where`, which also leaves out the rows with a blank in a ``needed`` column."""
    lines = []
    for column, value in plan.kept.items():
        lead = f"Fill in the {UNDECIDED} with one" if value == UNDECIDED else "This keeps the last well-filled one"
        lines += comment(f"{lead} of {listing(column.values, 8)}.")
    lines += comment(f"This leaves out the rows with no {listing(needed)}.") if needed else []
    where = " and ".join(filter(None, [condition(plan.kept), *map(filled, needed)]))
    return lines + key_lines(id=plan.person and plan.person.name, where=where or None)


def site_lines(plan: Plan) -> list[str]:
    if plan.site:
        return key_lines(site=plan.site.name)
    lead = "Fill in `site`." if plan.site_is_needed else "Without `site`, all the rows are one site."
    return [*candidate_lines(lead, plan.candidates.get("site", ())), '# site = ""']


def _outcomes(plan: Plan) -> list[str]:
    if plan.outcomes or plan.counts:
        note = f"With no correlations, take one at a time. The table also has {listing(plan.other_outcomes)}."
        return comment(note) * bool(plan.other_outcomes) + key_lines(outcomes=plan.outcomes or None)
    others = plan.candidates.get("outcomes", [])
    words = any(column.numbers is None for column in others[:_MOST_OUTCOMES]) or not others
    lead = "Fill in `outcomes`." + " Text needs `recode` or `missing`." * words
    return [*candidate_lines(lead, others, _MOST_OUTCOMES), '# outcomes = [""]']


def treatment_lines(plan: Plan) -> list[str]:
    if plan.treatment is None:
        if not (candidates := plan.candidates.get("treatment")):
            return []
        lead = "In a trial, fill in these three, or the arms are pooled."
        return [*candidate_lines(lead, candidates), '# treatment = ""', '# arm = ""', '# control = ""']
    lines, values = key_lines(treatment=plan.treatment.name), listing(plan.treatment.values)
    if plan.arms is None:
        lines += [*comment(f"Fill in `arm` and `control`, from {values}."), '# arm = ""', '# control = ""']
    else:
        lines += comment(f"The arms are {values}.") * (plan.treatment.levels > 2)
        lines += key_lines(arm=plan.arms[0], control=plan.arms[1])
    return lines


def data_table(plan: Plan, file: str, reading: Mapping[str, object]) -> list[str]:
    lines = ["[data]", *key_lines(**{"summary" if plan.counts else "file": file}, **reading)]
    lines += [*where_lines(plan), *site_lines(plan), *_outcomes(plan), *treatment_lines(plan)]
    lines += [f"# {CONTRAST}"] if plan.treatment else []
    lines += candidate_lines("What source and target both observe.", plan.candidates.get("covariates", ()))
    lines += key_lines(covariates=plan.covariates)
    for key, when in (("weight", "If it holds sampling weights."), ("cluster", "If these were sampled whole.")):
        lines += [f"# {key} = {_value(column.name)}  # {when}" for column in plan.candidates.get(key, [])[:1]]
    if plan.populations and plan.populations.trim:
        lines.append('overlap = "trim"  # No site has all the target\'s strata, so those lacking are dropped.')
    return lines


def _ask(name: str, question: str, *settings: str) -> list[str]:
    return ["", f"[{name}]  # {question}", *settings]


def _sources(plan: Plan, count: int) -> list[str]:
    """The objective of [sources]: the least expected error, if the candidates can show how far sites depart."""
    if count >= FEWEST_SITES and plan.sources_vary:
        return ['objective = "error"  # Sampling noise, and how far the sites differ.', 'combine = "averaged"']
    return [
        "# The least SLOPE can bet on one small site. These two lines are safer, with your own size of a",
        "# departure in conditional SDs, which these sites are too few or too uniform to show.",
        '# objective = "error"',
        "# violation = 0.1",
    ]


def questions(plan: Plan, own_file: Mapping[str, object]) -> list[str]:
    slope = "How sensitive is the transported mean?"
    if plan.site is None and not plan.site_is_needed:
        own = {"weight": plan.counts, "id": plan.person and plan.person.name, "where": condition(plan.kept) or None}
        note = "# The file is its own target. Name a file of the people you care about."
        pair: dict[str, object] = {"target": {**own_file, **own}}
        return _ask("slope", slope, note, *key_lines(**pair)) + _designs(plan, pair)
    if plan.site is None or plan.populations is None:
        return _ask("slope", slope)
    sites, found = plan.site.values, plan.populations
    sources, target = [sites[i] for i in found.sources], sites[found.target]
    notes = ["# The largest site is only an example of a target: name your own."] * (not found.target_is_plain)
    lines = _ask("slope", slope, *notes, *key_lines(source=next(iter(sources), None), target=target))
    if len(sources) > 1:
        keys = key_lines(target=target)
        if left_out := [name for name in sites if name != target and name not in sources]:
            keys += comment(f"Too small, or short of people in a stratum: {listing(left_out, 5)}.")
            keys += key_lines(candidates=sources)
        lines += _ask("sources", "Which source sites, in what mixture?", *keys, *_sources(plan, len(sources)))
    return lines + (_designs(plan, {"source": sources[0], "target": target}) if sources else [])


def _designs(plan: Plan, pair: Mapping[str, object]) -> list[str]:
    """[index] and [recruitment] for one source and target. [index] is commented out until outcomes are filled in."""
    lines = []
    index = _ask("index", "Which weights on several outcomes are the least sensitive?", *key_lines(**pair))
    if len(plan.outcomes) > 1:
        lines += index
    elif not plan.outcomes and not plan.counts:
        lines += [line and f"# {line}" for line in index]
    if plan.covariates:
        keys = key_lines(source=pair.get("source"), constraints=["kl() <= 0.1"])
        lines += _ask("recruitment", "Which mix of people, near the source's own, should the target recruit?", *keys)
    return lines
