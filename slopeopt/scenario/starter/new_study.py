"""The [new_study] table of a starter scenario, from a list of sites."""

from collections.abc import Sequence

from slopeopt._utils.names import listing, quote
from slopeopt.questions.new_study.site_list import SiteList, filled
from slopeopt.scenario.starter import vocabulary as usual
from slopeopt.scenario.starter.columns import FEW_VALUES, Column, read_columns
from slopeopt.scenario.starter.toml import candidate_lines, comment, key_lines

_EXAMPLE_SITES = 10
_EXAMPLE_PEOPLE = 60
_MOST_DESCRIBED = 30  # Columns.


def new_study_table(listed: SiteList, attributes: object) -> list[str]:
    """Return the lines of [new_study]. ``attributes`` is that key's value, which names the list's file."""
    described = listed.table.value_columns()
    columns = [column for column in read_columns(listed.table) if column.name in described]
    amounts = [c for c in columns if c.kind == "number" and not c.is_binary]
    costs = [c for c in amounts if c.mentions(usual.COST_WORDS)]
    sizes = [c for c in amounts if c.is_named(usual.SITE_SIZE)]
    return [
        "[new_study]  # Where should a new study run, and with how many people?",
        *comment(f"The sites are named {listing(listed.sites.labels, 3)}."),
        *key_lines(attributes=attributes),
        *_similar([c for c in columns if c not in costs], listed),
        *_target(sizes),
        *_size_and_costs(len(listed), costs, sizes),
        "",
        "# As it stands, people are randomised within each site, and errors are in SDs of the outcome.",
        "# icc = 0.15  # If whole sites are randomised: the share of the variance that lies between them.",
        "# arms = 1  # For a survey's mean, in place of a trial's effect.",
    ]


def _fault(column: Column, listed: SiteList) -> str | None:
    """Return why a column is left out of `similar`, or None if it is taken."""
    if column.mentions(usual.IDENTIFIER_WORDS):
        return "looks like an id"
    if column.numbers is None and column.kind == "number":
        return "has a number that cannot be read"
    if column.kind != "number" and column.levels > min(FEW_VALUES, len(listed) / 2):
        return f"has {column.levels:,} different values"
    if column.blank:
        remedy = f"leave those sites out: {key_lines(attributes={'file': '...', 'where': filled(column.name)})[0]}"
        return f"is blank at {listed.named(column.codes < 0, 3)}. To use it, fill those in, or {remedy}"
    return None


def _similar(columns: Sequence[Column], listed: SiteList) -> list[str]:
    faults = {column: _fault(column, listed) for column in columns}
    taken = [column for column in columns if faults[column] is None]
    left_out = [f"Left out: {quote(column.name)} {fault}." for column, fault in faults.items() if fault]
    if len(left_out) > _MOST_DESCRIBED:
        left_out[_MOST_DESCRIBED:] = [f"Left out too: {len(left_out) - _MOST_DESCRIBED:,} more columns."]
    lines = ["", *(line for text in left_out for line in comment(text))]
    if not taken:
        return [*lines, "# No column can show how the sites differ. Without one, any site is as good as another."]
    lead = "Each attribute counts equally, so keep only those that may bear on the result."
    return [*lines, *candidate_lines(lead, taken, _MOST_DESCRIBED), *key_lines(similar=[c.name for c in taken])]


def _offer(why: str, **setting: object) -> list[str]:
    return [f"# {line}  # {why}" for line in key_lines(**setting)]


def _target(sizes: Sequence[Column]) -> list[str]:
    lines = ["", "# The study speaks for every site on the list equally."]
    return lines + _offer("To speak for their people.", target={"weight": sizes[0].name} if sizes else None)


def _size_and_costs(count: int, costs: Sequence[Column], sizes: Sequence[Column]) -> list[str]:
    person = next((c.name for c in costs if c.is_named(usual.PERSON_COST)), "")
    site = next((c.name for c in costs if c.name != person), "")
    return [
        "",
        "# This size is only an example. To have it chosen, remove these two keys and fill in your costs.",
        *key_lines(choose=min(_EXAMPLE_SITES, max(count // 3, 1)), people=_EXAMPLE_PEOPLE),
        *_offer("The most to spend.", budget=0),
        *_offer("For each site, before any people. A number or a column.", site_cost=site or 0),
        *_offer("For each person. A number or a column.", person_cost=person or 0),
        *_offer("The most that a site can supply.", max_people=sizes[0].name if sizes else None),
    ]
