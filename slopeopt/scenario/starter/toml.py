"""The guesses as commented TOML."""

import re
import textwrap

from slopeopt._utils.names import listing
from slopeopt.expected_error.violation import FEWEST_SITES
from slopeopt.scenario.starter import vocabulary
from slopeopt.scenario.starter.columns import is_weight
from slopeopt.scenario.starter.guess import Plan

_MOST_LISTED = 20


def _value(value: object) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, int):
        return str(value)
    escapes = {'"': '\\"', "\\": "\\\\", "\t": "\\t"}
    return '"' + "".join(escapes.get(c, c if c.isprintable() else f"\\U{ord(c):08X}") for c in str(value)) + '"'


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _settings(**settings: object) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in settings.items() if value is not None]


def comment(text: str) -> list[str]:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return ["# " + line for line in textwrap.wrap(printable, 98, break_on_hyphens=False)]


def _others(plan: Plan, key: str, what: str) -> list[str]:
    others = plan.others.get(key)
    return comment(f"{what}: {listing((c.name for c in others), _MOST_LISTED)}.") if others else []


def data_table(plan: Plan, file: str, reading: dict[str, str | int | None]) -> list[str]:
    lines = ["[data]", *_settings(**{"summary" if plan.counts else "file": file}, **reading)]
    if plan.where:
        lines += [*comment(" ".join(["One row for each person.", *plan.where_comments])), *_settings(where=plan.where)]
    lines += _others(plan, "site", "Other columns that may name sites")
    lines += _settings(site=plan.site) or ['# site = "..."  # No column of sites was found.']
    lines += ["# What source and target both observe.", *_others(plan, "covariates", "Other candidates")]
    lines += _settings(covariates=plan.covariates)
    lines += [
        *_others(plan, "outcomes", "Other columns that may be outcomes"),
        *_settings(outcomes=plan.outcomes or None),
    ]
    if plan.missing:
        lines += [
            "# These words stand among numbers. If one has a value, give it in `recode`.",
            *_settings(missing=plan.missing),
        ]
    if unread := {c.name: c.besides_yes_and_no for c in plan.others.get("outcomes", ()) if c.besides_yes_and_no}:
        lines.append(
            f"# missing = {_value(plan.missing | unread)}  # To read these as yes and no, if that is all they mean."
        )
    if plan.treatment:
        lines += ["# The arm to transport, and the one to compare it with."]
        lines += [*_others(plan, "treatment", "Other columns that may be arms"), *_settings(**plan.treatment)]
        lines.append("# contrast = true  # Transports the effect, and not the arm's level.")
    if plan.trim:
        lines += [
            "# No site has all the strata of another, so those it lacks are dropped.",
            'overlap = "trim"',
        ]
    return lines


def hints(plan: Plan) -> list[str]:
    """Comments on the columns that were left out, and on how the file was read."""
    unused = [c for c in plan.columns if c.name not in {*plan.used, *plan.covariates, plan.site}]
    lines = []
    if not plan.counts:
        groups = [c for c in unused if c.names_group(vocabulary.CLUSTER) and not c.is_named("class ?type")]
        offers = {
            "weight": ("If it holds sampling weights.", [c for c in unused if is_weight(c)]),
            "cluster": ("If these were sampled whole.", groups),
            "bins": ("To use it as a covariate, in thirds.", [c for c in plan.others["covariates"] if c.is_measure]),
        }
        for key, (when, candidates) in offers.items():
            for column in candidates[:2]:
                lines.append(f"# {key} = {_value({column.name: 3} if key == 'bins' else column.name)}  # {when}")
    offered = {c for others in plan.others.values() for c in others[:_MOST_LISTED]}
    if rest := [c.name for c in unused if c not in offered]:
        lines += comment(f"Unused columns: {listing(rest, 100)}.")
    for note in [*(str(c.problem) for c in unused if c.problem), *plan.table.notes][:10]:
        lines += comment(note)
    return lines


def _sources(plan: Plan) -> list[str]:
    """The least expected error, where the candidates can show how far sites depart."""
    sites = _settings(target=plan.target, candidates=plan.sources)
    objective = _settings(objective="error")
    averaged = 'combine = "averaged"  # Each site is transported alone. "pooled" stacks their rows.'
    if len(plan.sources) >= FEWEST_SITES and plan.sources_vary:
        lines = comment("The least expected error: sampling noise, and how far these sites depart from one another.")
        lines += [*objective, averaged, *sites]
    else:
        lines = comment(
            "This finds the least SLOPE, which can bet on one small site. The least expected error is safer, but "
            f"learning how far sites depart takes {FEWEST_SITES} or more candidates whose outcomes vary. To use it "
            "here, uncomment these two lines, and give your own size of a departure, in conditional SDs."
        )
        lines += [f"# {line}" for line in (*objective, "violation = 0.1")] + sites
    return [
        *lines,
        "# backtest = true  # Measures the real error, with each candidate in turn as the target.",
        "# To favour sites like the target, name a table with a row for each site, and its columns to compare.",
        '# attributes = "sites.csv"',
        '# similar = ["income", "region"]',
    ]


def questions(plan: Plan, own_file: dict[str, str | int | None]) -> list[str]:
    source = plan.sources[0] if plan.sources else None
    target: object = plan.target
    lines = []

    def ask(name: str, question: str, *settings: str) -> None:
        lines.extend(["", f"# {question}", f"[{name}]", *settings])

    if plan.site is None:
        target = own_file | {key: value for key, value in (("weight", plan.counts), ("where", plan.where)) if value}
        lines += [
            "",
            "# With one site, the file is its own target. Name a file of the people you care about.",
        ]
    every = plan.sources if len(plan.sources) > 1 else source
    ask("slope", "How sensitive is the transported mean?", *_settings(source=every, target=target))
    if plan.site and source is None:
        return lines
    if len(plan.outcomes) > 1:
        question = "Which weights make the least sensitive composite outcome?"
        ask("index", question, *_settings(source=source, target=target), '# constraints = ["max() <= 0.6"]')
    if len(plan.sources) > 1:
        question = "Which source sites, in what mixture?"
        ask("sources", question, *_sources(plan))
    if plan.covariates:
        question = "Which mix of people should the target recruit? The limit keeps it near the source's own."
        ask("recruitment", question, *_settings(source=source, constraints=["kl() <= 0.1"]))
    return lines
