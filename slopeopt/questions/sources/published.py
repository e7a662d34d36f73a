"""What a choice of sources can be asked, where its data are ratios or a table of effects."""

from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.named import as_estimand
from slopeopt.questions.measures import note_unused_slope_share, require_mean
from slopeopt.questions.settings import SourcesSettings
from slopeopt.study.fit import Fit


def with_default_combine(settings: SourcesSettings, fit: Fit) -> SourcesSettings:
    """Return the settings with a `combine`: "averaged" for ratios and tables of effects, and otherwise "pooled"."""
    if settings.combine == "pooled" and fit.averages_effects:
        reason = "A table of effects has no rows to pool" if fit.from_effects else "Sites' log ratios are not pooled"
        raise InputError(f'{reason}, so combine cannot be "pooled". Use combine = "averaged", or leave it out.')
    default = "averaged" if fit.averages_effects else "pooled"
    return settings if settings.combine else settings.model_copy(update={"combine": default})


def check_published(settings: SourcesSettings, fit: Fit, log: WarningLog) -> None:
    """Refuse the settings that need what ratios or a table of effects do not give."""
    require_mean(fit, [as_estimand(settings.estimand)])
    note_unused_slope_share(fit, settings.violation, log)
    if fit.from_effects and settings.tilt is not None:
        raise InputError("A `tilt` needs the outcome's distribution, which a table of effects lacks. Remove it.")
    if not fit.has_slopes and settings.objective != "error":
        raise InputError(f'{_why_no_slopes(fit)}, so only the least error can be asked for. Set objective = "error".')
    if settings.planned and not fit.has_slopes:
        raise InputError(f"{_why_no_slopes(fit)}, so the error of a `planned` site is unknown. Remove `planned`.")
    if settings.planned and fit.is_ratio:
        raise InputError(
            "The sampling error of a ratio depends on the site's own risks, which a `planned` site has yet to show. "
            "Remove `planned`, or use [new_study] with reuse = true."
        )
    if not fit.sample.counts_people:
        if settings.min_rows is not None:
            raise InputError("`min_rows` counts people, and this table of effects has no `n`. Add one, or remove it.")
        if settings.choose is not None:
            log.note("The table of effects has no `n`, so `choose` weights its sites by 1 / se², and not by people.")


def _why_no_slopes(fit: Fit) -> str:
    if fit.is_ratio:
        return "A table of ratios gives no SLOPE, which needs each arm's risk"
    return "A table of effects without `n` gives no SLOPE, which is a variance for each person"
