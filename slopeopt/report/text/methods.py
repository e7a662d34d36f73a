"""The methods that all questions share, from the settings that the result records."""

from collections.abc import Sequence

from slopeopt._utils.names import quote
from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.document import Document, Inputs
from slopeopt.questions.slope.answer import SlopeAnswer
from slopeopt.report.formats import joined, number
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.recorded import recorded_data, recorded_question
from slopeopt.report.text import preparation
from slopeopt.report.text.phrases import MOST_LISTED, listed_names
from slopeopt.study.settings import DataSettings
from slopeopt.uncertainty.settings import Uncertainty

_MODELS = {
    "strata": "Conditional means and covariances were estimated within each stratum",
    "linear": "The conditional mean was fitted by least squares, and the conditional variance by a {variance} model",
}
_ANY_MODEL = "The conditional mean was fitted by {model}, and its variance by a {variance} model"
_ESTIMATORS = {"weighting": "the weighting estimator", "eif": "the efficient influence function estimator"}
_RATIOS = {"entropy": "entropy balancing", "logistic": "logistic regression"}


def opening(document: Document, has_slope: bool) -> list[str]:
    """The first paragraph of the methods: on SLOPE, where some answer has one, then on the data and the models."""
    inputs = document.inputs
    # A new study's target is a part of its list of sites, which its own paragraph describes.
    questions = [recorded_question(inputs, table) for table in inputs.settings if table != "new_study"]
    tilt = "a tilt" if any(given.tilt for given in questions) else "an exponential tilt"
    definition = (
        "Sensitivity to a violation of conditional exchangeability was measured by SLOPE, the derivative of the "
        f"transported estimand under {tilt} of the outcome's conditional distribution (Miao, Zhao and "
        f'Kang, "SLOPE and Designing Robust Studies for Generalization"), computed with slopeopt {document.version}.'
    )
    if "data" not in inputs.settings:
        return [definition] if has_slope else []
    data = recorded_data(inputs)
    measure = ShownMeasure(data)
    lines = [definition if has_slope else f"We used slopeopt {document.version}."]
    lines += [f"The data were {preparation.origin(data)}.", *preparation.steps(data, inputs.rows)]
    if measure.from_effects:
        return lines + _effects(measure, has_slope)
    return [*lines, *_data(data), *_ratio(measure), *preparation.targets(inputs, questions), *_model(data)]


def _effects(measure: ShownMeasure, has_slope: bool) -> list[str]:
    lines = [f"Each trial gave its {measure.estimated} and a standard error, which was taken as known."]
    return lines + ["A trial's SLOPE was its squared standard error times half its people."] * has_slope


def _ratio(measure: ShownMeasure) -> list[str]:
    if not measure.ratio:
        return []
    return [
        f"Each arm's risk was transported first, and the estimate was the log {measure.ratio}.",
        f"Where an arm had no events, or only events, a half was added to each of that {measure.site}'s four counts.",
    ]


def _data(data: DataSettings) -> list[str]:
    covariates = f"conditional on {listed_names(data.covariates)}" if data.covariates else "with no covariates"
    lines = [f"We analysed {listed_names(data.outcomes)}, {covariates}."]
    if data.reverse:
        lines.append(f"The sign of {listed_names(data.reverse)} was reversed.")
    if isinstance(scale := data.standardize, dict):
        lines.append("Outcomes were standardised with fixed means and SDs.")
    elif scale == "site":
        lines.append(preparation.z_scores_by_site(data))
    elif scale != "none":
        rows = "the control arm" if scale == "control" else f"all {ShownMeasure(data).people}"
        lines.append(f"Outcomes were standardised by the mean and SD of {rows}, pooled over sites.")
    for name, cuts in data.bins.items():
        how = (
            f"at {joined([f'{cut:.12g}' for cut in cuts])}"
            if isinstance(cuts, list)
            else f"into {cuts} quantile groups"
        )
        lines.append(f"The covariate {quote(name)} was cut {how}.")
    lines += _arms(data)
    roles = {"Rows were weighted by": data.weight, "Source outcomes were adjusted for the blocks in": data.adjust}
    return lines + [f"{text} {quote(column)}." for text, column in roles.items() if column]


def _arms(data: DataSettings) -> list[str]:
    if not data.treatment and data.arm is None:
        return []
    arm = f"the arm {quote(data.arm)}" + (f" of {quote(data.treatment)}" if data.treatment else "")
    control = "" if data.control is None else f", with {quote(data.control)} as the control"
    return [f"We transported the {'effect of' if data.contrast else 'level in'} {arm}{control}."]


def _model(data: DataSettings) -> list[str]:
    if data.summary and not data.covariates and not data.shrink:
        return []  # The table gives the moments, and there is nothing to fit.
    fitted = _MODELS.get(str(data.model), _ANY_MODEL)
    errors = "" if ShownMeasure(data).ratio else f", with {data.errors} errors"  # A ratio's outcome is 0 or 1.
    lines = [f"{fitted.format(model=data.model, variance=data.variance)}{errors}."]
    if data.estimator in _ESTIMATORS:
        ratio = "the strata's shares" if data.model == "strata" else _RATIOS.get(data.ratio, data.ratio)
        lines.append(f"We used {_ESTIMATORS[data.estimator]}, with density ratios from {ratio}.")
    else:
        lines.append("We used the regression estimator.")
    if data.shrink:
        lines.append("Noisy variances and covariances were shrunk, by an amount chosen from the data.")
    if data.overlap == "trim":
        lines.append("Parts of a target that the source does not cover were trimmed.")
    return lines


def fixed_index(index: dict[str, float]) -> list[str]:
    """The index that a question took as its outcome, where that has several items."""
    if len(index) < 2:
        return []
    shown = [f"{quote(name)} {number(weight)}" for name, weight in list(index.items())[:MOST_LISTED]]
    weights = "equal weights" if len(set(index.values())) == 1 else f"the weights {joined(shown, len(index))}"
    return [f"The outcome was an index with {weights}."]


def _draws(data: DataSettings) -> str:
    if data.effects:
        return "normal draws of each trial's estimate, with its standard error"
    if data.summary and ShownMeasure(data).ratio:
        return "binomial draws of each arm's events"
    if data.summary:
        return (
            "draws from the sampling distributions of the summary's moments, assuming normal outcomes, or binomial "
            "ones for counts of events"
        )
    units = f"whole clusters of {quote(data.cluster)}" if data.cluster else "rows"
    return f"bootstrap draws of {units} within sites, with the models refitted in each and the z-scores held fixed"


def uncertainty(inputs: Inputs, answers: Sequence[object]) -> list[str]:
    if "uncertainty" not in inputs.settings:
        return []
    given, data = Uncertainty.model_construct(**inputs.settings["uncertainty"]), recorded_data(inputs)
    lines = [f"The {given.level * 100:g}% intervals come from {given.draws:,} {_draws(data)} (seed {given.seed})."]
    designs = [each.uncertainty for each in answers if isinstance(each, DesignAnswer) and each.uncertainty]
    of_slopes = [each.draws for each in answers if isinstance(each, SlopeAnswer) and each.draws]
    if any(count.whole_blocks for count in [*of_slopes, *(design.draws for design in designs)]):
        lines.append(f"Small blocks of {quote(data.adjust)} were kept whole, and each counted as one cluster.")
    if designs and not data.effects:  # A table of effects has no people to hold out.
        held = designs[0].held_out
        lines.append(
            f"The held-out gain comes from {held.folds}-fold cross-fitting, repeated {held.repeats} times: the "
            "design was chosen on some folds, and it and the baseline were scored on the rest, by jackknife "
            "pseudo-values."
        )
    return lines
