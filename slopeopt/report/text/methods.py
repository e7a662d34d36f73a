"""The methods paragraphs, from the settings that the result records."""

from typing import Any

from slopeopt._utils.names import quote
from slopeopt.report.formats import counted, joined, number
from slopeopt.report.parts import Json, aim, answers, baseline_name, level, objective_name, settings

_MOST_LISTED = 30
_MODELS = {
    "strata": "Conditional means and covariances were estimated within each stratum",
    "linear": "The conditional mean was fitted by least squares, and the conditional variance by a {variance} model",
}
_ESTIMATORS = {"weighting": "the weighting estimator", "eif": "the efficient influence function estimator"}
_RATIOS = {"entropy": "entropy balancing", "logistic": "logistic regression"}
_COMBINE = {
    "pooled": "with their rows pooled",
    "averaged": "with each transported alone and the estimates averaged under one common tilt",
    "independent": "with each transported alone under its own independent tilt",
}


def methods(document: Json) -> list[str]:
    """A paragraph on the method and the data, one for each question, and one on uncertainty."""
    parts, given = answers(document), document["inputs"]["settings"]
    opening = (
        "Sensitivity to a violation of conditional exchangeability was measured by SLOPE, the derivative of the "
        "transported estimand under an exponential tilt of the outcome's conditional distribution (Miao, Zhao and "
        f'Kang, "SLOPE and Designing Robust Studies for Generalization"), computed with slopeopt {document["version"]}.'
    )
    data = _data(given["data"]) + _model(given["data"]) if given.get("data") else []
    paragraphs = [[opening, *data], *(_question(question, part) for question, part in parts.items())]
    if given.get("uncertainty"):
        paragraphs.append(_uncertainty(given["uncertainty"], given.get("data") or {}, list(parts.values())))
    return [" ".join(sentences) for sentences in paragraphs]


def _names(value: Any) -> str:
    names = value if isinstance(value, list) else [value]
    return joined([quote(name) for name in names[:_MOST_LISTED]], len(names))


def _data(data: Json) -> list[str]:
    origin = f"the summary table {quote(data['summary'])}" if data["summary"] else quote(data["file"] or "a data frame")
    sites = f", with sites given by {quote(data['site'])}" if data["site"] else ""
    covariates = f"conditional on {_names(data['covariates'])}" if data["covariates"] else "with no covariates"
    lines = [f"The data were {origin}{sites}.", f"We analysed {_names(data['outcomes'])}, {covariates}."]
    if data["reverse"]:
        lines.append(f"The sign of {_names(data['reverse'])} was reversed.")
    if isinstance(scale := data["standardize"], dict):
        lines.append("Outcomes were standardised with fixed means and SDs.")
    elif scale != "none":
        rows = "the control arm" if scale == "control" else "all rows"
        lines.append(f"Outcomes were standardised by the mean and SD of {rows}, pooled over sites.")
    for name, cuts in data["bins"].items():
        how = (
            f"at {joined([f'{cut:.12g}' for cut in cuts])}"
            if isinstance(cuts, list)
            else f"into {cuts} quantile groups"
        )
        lines.append(f"The covariate {quote(name)} was cut {how}.")
    if data["treatment"]:
        arm = f"the arm {quote(data['arm'])} of {quote(data['treatment'])}"
        control = "" if data["control"] is None else f", with {quote(data['control'])} as the control"
        lines.append(f"We transported the {'effect of' if data['contrast'] else 'level in'} {arm}{control}.")
    roles = {"weight": "Rows were weighted by", "adjust": "Source outcomes were adjusted for the blocks in"}
    lines += [f"{text} {quote(data[key])}." for key, text in roles.items() if data[key]]
    return lines + ([f"The codes {_names(data['missing'])} counted as missing."] if data["missing"] else [])


def _model(data: Json) -> list[str]:
    fitted = _MODELS.get(
        data["model"], "The conditional mean was fitted by {model}, and its variance by a {variance} model"
    )
    lines = [f"{fitted.format(**data)}, with {data['errors']} errors."]
    if data["estimator"] in _ESTIMATORS:
        ratio = "the strata's shares" if data["model"] == "strata" else _RATIOS.get(data["ratio"], data["ratio"])
        lines.append(f"We used {_ESTIMATORS[data['estimator']]}, with density ratios from {ratio}.")
    else:
        lines.append("We used the regression estimator.")
    if data["shrink"]:
        lines.append("Noisy variances and covariances were shrunk, by an amount chosen from the data.")
    if data["overlap"] == "trim":
        lines.append("Parts of a target that the source does not cover were trimmed.")
    return lines


def _ends(records: list[Json]) -> str:
    sources, targets = (list(dict.fromkeys(record[key] for record in records)) for key in ("source", "target"))
    return f"from {_names(sources)} to {_names(targets)}"


def _slope(part: Json, own: Json) -> list[str]:
    estimands = list(dict.fromkeys(row["estimand"] for row in part["rows"]))
    lines = [f"We estimated the SLOPE of {_names(estimands)} {_ends(part['rows'])}."]
    if own.get("tilt"):
        lines.append(f"The tilt was {own['tilt']}, in place of the exponential one.")
    if gammas := own.get("gamma"):
        shown = joined([number(gamma) for gamma in gammas[:_MOST_LISTED]], len(gammas))
        lines.append(f"The estimate was recomputed exactly at gamma = {shown}.")
    if part.get("threshold") is not None:
        lines.append(f"The tipping point is the gamma nearest zero at which it reaches {part['threshold']:.12g}.")
    return lines


def _choice(question: str, part: Json, own: Json) -> str:
    if question == "index":
        return (
            f"index weights for transport {_ends(part['pairs'])}"
            if part.get("pairs")
            else "index weights from a covariance table"
        )
    if question == "sources":
        how = counted(own["choose"], "whole site") if own.get("choose") else "a mixture"
        among = counted(len(part["weights"]), "candidate site")
        return f"{how} from {among} for the target {quote(part['target'])}, {_COMBINE[part['combine']]},"
    if question == "recruitment":
        what = f"a plan for {counted(own['n'], 'person', 'people')}" if own.get("n") else "a recruitment mix"
        return f"{what}, with the source {quote(part['source'])} and the reference {quote(part['reference'])},"
    return (
        f"index weights, one source among {_names(part['candidates'])}, and a recruitment mix with the reference "
        f"{quote(part['reference'])} together,"
    )


def _design(question: str, part: Json, own: Json) -> list[str]:
    name = objective_name(part)
    worst = "largest " * (name == "SLOPE" and len(part.get("pairs") or ()) > 1)
    texts = [constraint["text"] for constraint in part["constraints"]]
    limits = f", subject to {joined(texts[:_MOST_LISTED], len(texts))}" if texts else ""
    lines = [
        f"We chose {_choice(question, part, own)} to {aim(part)} the {worst}{name} for the estimand "
        f"{quote(part.get('estimand', 'mean'))}{limits}."
    ]
    lines += [f"We required the design to {key} {_names(own[key])}." for key in ("include", "exclude") if own.get(key)]
    if isinstance(available := own.get("available"), dict):
        caps = [f"{number(people)} in {quote(name)}" for name, people in list(available.items())[:_MOST_LISTED]]
        lines.append(f"The people available were {joined(caps, len(available))}.")
    if isinstance(part["estimate"], dict):
        norm = "its Mahalanobis form" if own.get("magnitude") == "mahalanobis" else "its L2 norm"
        lines.append(f"The vector of SLOPEs was measured by {norm}.")
    lines.append(f"The baseline was {baseline_name(question, part)}.")
    if part.get("frontier"):
        lines.append(f"The frontier {part['frontier_text']} was solved at {counted(len(part['frontier']), 'bound')}.")
    return lines


def _question(question: str, part: Json) -> list[str]:
    own = settings(part, question)
    lines = _slope(part, own) if question == "slope" else _design(question, part, own)
    if question != "joint" and len(index := part.get("index") or {}) > 1:
        shown = [f"{quote(name)} {number(weight)}" for name, weight in list(index.items())[:_MOST_LISTED]]
        weights = "equal weights" if len(set(index.values())) == 1 else f"the weights {joined(shown, len(index))}"
        lines.append(f"The outcome was an index with {weights}.")
    return lines


def _uncertainty(given: Json, data: Json, parts: list[Json]) -> list[str]:
    if data.get("summary"):
        how = "draws from the sampling distributions of the summary's moments, assuming normal outcomes"
    else:
        units = f"whole clusters of {quote(data['cluster'])}" if data.get("cluster") else "rows"
        how = f"bootstrap draws of {units} within sites, with the z-scores and models refitted in each"
    lines = [f"The {level(parts[0])} intervals come from {given['draws']:,} {how} (seed {given['seed']})."]
    if held := next((part["held_out"] for part in parts if part.get("held_out")), None):
        lines.append(
            f"The held-out gain comes from {held['folds']}-fold cross-fitting, repeated {held['repeats']} times: the "
            "design was chosen on some folds, and it and the baseline were scored on the rest."
        )
    return lines
