"""Reading the JSON result: its parts, and the facts that the text, tables and figures share."""

from collections.abc import Mapping
from typing import Any

from slopeopt._utils.names import name_key, shown_strata

Json = dict[str, Any]

_GOALS = {
    "slope": "SLOPE",
    "error": "expected error",
    "share": "unexplained share of variance",
    "robustness": "robustness",
}


def part_of(document: Json, question: str) -> Json:
    """One question's answer, with the document's ``inputs``."""
    return document[question] | {"inputs": document["inputs"]}


def settings(part: Json, table: str) -> Json:
    return part["inputs"]["settings"].get(table) or {}


def evidence(part: Json, key: str) -> Any:
    """The numbers behind a figure, or None."""
    return (part.get("evidence") or {}).get(key)


def has_given_baseline(part: Json, question: str) -> bool:
    return settings(part, question).get("baseline") is not None


def recruitment_option_kind(part: Json) -> str:
    """What recruitment shares are shares of: strata, or the reference's rows under any other model."""
    return "stratum" if settings(part, "data").get("model") == "strata" else "row"


def shown_options(part: Json) -> dict[str, str]:
    """For the strata of a recruitment mix, each label as it is shown."""
    strata = part.get("recruitment") or (part["weights"] if "reference" in part and "weights" in part else ())
    return (
        shown_strata(strata, settings(part, "data").get("covariates", ()))
        if recruitment_option_kind(part) == "stratum"
        else {}
    )


def has_scalar_estimate(part: Json) -> bool:
    return isinstance(part["estimate"], int | float)


def scalar_fields(part: Json) -> dict[str, str | float | None]:
    """The top-level fields that are neither lists nor objects."""
    return {key: value for key, value in part.items() if not isinstance(value, dict | list | tuple)}


def level(part: Json) -> str:
    """The intervals' level, such as "95%". Analytic intervals come without draws."""
    return f"{(part.get('draws') or {}).get('level', 0.95) * 100:g}%"


def goal(part: Json) -> str:
    return part.get("goal", "slope")


def keeps_baseline(part: Json) -> bool:
    return part.get("recommended") == "baseline"


def design_name(part: Json) -> str:
    """What to call the design: "recommended" only where it is, and "optimum" only where that is proved."""
    if not keeps_baseline(part):
        return "recommended design"
    return "optimum" if part["status"] == "optimal" else "best design found"


def error_part(record: Json, key: str) -> Any:
    """A field of the expected error of a design, baseline, point or row. None where it has none."""
    return (record.get("error") or {}).get(key)


def outcome_units(part: Json) -> str:
    """The units of estimates and their errors."""
    data = settings(part, "data")
    if len(data.get("outcomes") or ()) > 1:
        return "index units" if data["standardize"] == "none" else "index units (weighted z-scores)"
    if data.get("standardize", "none") != "none":
        return "z-score units"
    (outcome,) = data.get("outcomes") or [""]
    transforms = [text for name, text in (data.get("transform") or {}).items() if name_key(name) == name_key(outcome)]
    return f"the units of the outcome after {transforms[0]}" if transforms else "the outcome's units"


def planned_sites(part: Json) -> list[str]:
    """The candidates that have no outcomes, and so no rank."""
    if not settings(part, "sources").get("planned") or "ranking" not in part:
        return []
    ranked = {entry["site"] for entry in part["ranking"]}
    return [name for name in part["weights"] if name not in ranked]


def objective_name(part: Json) -> str:
    """What ``objective`` measures, and so what the prices are derivatives of."""
    name = _GOALS[goal(part)]
    if len(part.get("pairs") or ()) < 2:
        return name
    if part["across"] == "regret":
        return f"worst regret in {name}"
    if part["across"] == "average":
        return f"{'root-mean-square' if goal(part) == 'error' else 'average'} {name}"
    return name if goal(part) == "slope" else f"worst-case {name}"


def has_own_objective(part: Json) -> bool:
    """Whether ``objective`` is a number other than the SLOPE or the total error, which are shown anyway."""
    return objective_name(part) not in ("SLOPE", "expected error", "worst-case expected error")


def objective_sense(part: Json) -> str:
    """Either "minimise" or "maximise"."""
    name = objective_name(part)
    return "maximise" if name.endswith("robustness") and "regret" not in name else "minimise"


def largest(weights: Mapping[str, float | None], most: int) -> list[str]:
    """The names of the largest non-zero weights, largest first."""
    return sorted((name for name, weight in weights.items() if weight), key=lambda name: -(weights[name] or 0))[:most]


def flat_rows(part: Json) -> list[Json]:
    """The rows of ``slope`` with nothing nested but ``error``, and a row for each term of a vector estimand."""
    rows = []
    for row in part["rows"]:
        fields = {key: value for key, value in row.items() if key not in ("curve", "balance")}
        fields |= fields.pop("calibration", None) or {}
        if "tipping" in row:
            fields["tipping"] = row["tipping"] or {"gamma": None, "kl": None}
        for group in ("tipping", "arms", "magnitude"):
            fields |= {f"{group}_{key}": value for key, value in (fields.pop(group, None) or {}).items()}
        if not isinstance(row["slope"], dict):
            rows.append(fields)
            continue
        for term in row["slope"]:
            of_term = {key: value.get(term) if isinstance(value, dict) else value for key, value in fields.items()}
            rows.append(of_term | {"term": term})
    return rows


def by_estimand(rows: list[Json]) -> dict[str, list[Json]]:
    """Flat rows grouped by estimand and term, within which SLOPEs compare."""
    groups: dict[str, list[Json]] = {}
    for row in rows:
        groups.setdefault(f"{row['estimand']}: {row['term']}" if "term" in row else row["estimand"], []).append(row)
    return groups
