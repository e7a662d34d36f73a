"""Reading the JSON result: its parts, and the facts that the text, tables and figures share."""

from typing import Any

Json = dict[str, Any]

TITLES = {
    "slope": "Sensitivity",
    "index": "Index weights",
    "sources": "Source sites",
    "recruitment": "Recruitment mix",
    "joint": "Joint design",
}


def answers(document: Json) -> dict[str, Json]:
    """Each question's part, with the document's ``inputs``."""
    return {name: document[name] | {"inputs": document["inputs"]} for name in TITLES if name in document}


def settings(part: Json, table: str) -> Json:
    return part["inputs"]["settings"].get(table) or {}


def evidence(part: Json, key: str) -> Any:
    return (part.get("evidence") or {}).get(key)


def level(part: Json) -> str:
    """The intervals' level, such as "95%". Analytic intervals come without draws."""
    return f"{(part.get('draws') or {}).get('level', 0.95) * 100:g}%"


def option_kind(question: str, part: Json) -> str:
    """What a design's weights are weights of. For the joint design, its recruitment weights."""
    if question in ("recruitment", "joint"):
        return "stratum" if settings(part, "data").get("model") == "strata" else "row"
    return "site" if question == "sources" else "outcome"


def plural(kind: str) -> str:
    return "strata" if kind == "stratum" else f"{kind}s"


def baseline_name(question: str, part: Json) -> str:
    if settings(part, question).get("baseline") is not None:
        return "the weights given as the baseline"
    return {
        "index": "equal weights",
        "sources": "sites in proportion to their rows",
        "recruitment": "the reference mix",
        "joint": "equal weights, sites in proportion to their rows, and the reference mix",
    }[question]


def objective_name(part: Json) -> str:
    """What ``objective`` measures, and so what the prices are derivatives of."""
    goal = part.get("goal", "slope")
    name = {"slope": "SLOPE", "share": "unexplained share of variance", "robustness": "robustness"}[goal]
    if len(part.get("pairs") or ()) < 2:
        return name
    if part["across"] == "regret":
        return f"worst regret in {name}"
    if part["across"] == "average":
        return f"average {name}"
    return name if goal == "slope" else f"worst-case {name}"


def aim(part: Json) -> str:
    name = objective_name(part)
    return "maximise" if name.endswith("robustness") and "regret" not in name else "minimise"


def largest(weights: dict[str, float | None], most: int) -> list[str]:
    """The names of the largest non-zero weights, largest first."""
    return sorted((name for name, weight in weights.items() if weight), key=lambda name: -(weights[name] or 0))[:most]


def flat_rows(part: Json) -> list[Json]:
    """The rows of ``slope`` with nothing nested, and a row for each term of a vector estimand."""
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
            own = {key: value.get(term) if isinstance(value, dict) else value for key, value in fields.items()}
            rows.append(own | {"term": term})
    return rows


def by_estimand(rows: list[Json]) -> dict[str, list[Json]]:
    """Flat rows grouped by estimand and term, within which SLOPEs compare."""
    groups: dict[str, list[Json]] = {}
    for row in rows:
        groups.setdefault(f"{row['estimand']}: {row['term']}" if "term" in row else row["estimand"], []).append(row)
    return groups
