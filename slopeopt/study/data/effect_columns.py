"""Which columns of a table of effects give the estimate and its precision."""

from collections.abc import Collection, Mapping, Sequence

from slopeopt._utils.names import listing, quote, suggestion
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.study.data.sample import column_names
from slopeopt.study.settings import DataSettings
from slopeopt.tables import Table

PARTS_OF_EFFECTS = ("estimate", "se", "variance", "lower", "upper", "ratio", "n")
_LIMITS = ("lower", "upper")
# The ways to state an effect, in order of preference where a table has several.
_FORMS = (("estimate", "se"), ("estimate", "variance"), ("ratio", *_LIMITS), ("estimate", *_LIMITS))


def effect_columns(table: Table, settings: DataSettings, notes: WarningLog) -> dict[str, str]:
    """Return the header of each part that is read: those of one form, any n, and any limits to check it by.

    Where a table has several forms, `columns` decides between them.
    """
    named, is_ratio = _named_parts(settings.columns), settings.measure != "difference"
    found = _headers_of_parts(table, named, settings.site)
    if "ratio" in found and not is_ratio and ("ratio" in named or "estimate" not in found):
        raise InputError(
            f'{table.name} gives ratios, in {quote(found["ratio"])}. Say which kind, with measure = "risk_ratio" or '
            '"odds_ratio".'
        )
    forms = [form for form in _FORMS if found.keys() >= set(form) and (is_ratio or "ratio" not in form)]
    if not forms:
        raise InputError(_what_is_lacking(table, found, is_ratio))
    form = _named_form(forms, named)
    if len(forms) > 1:
        read = listing(map(found.get, form))
        notes.note(f"{table.name} gives the effects in several ways, and {read} were read. `columns` chooses others.")
    has_limits = all(part in found and table.kind(found[part]) == "number" for part in _LIMITS)
    return {part: found[part] for part in (*form, "n", *_LIMITS * has_limits) if part in found}


def _headers_of_parts(table: Table, named: Mapping[str, str], site: str | None) -> dict[str, str]:
    """Return the ``named`` parts' headers, and for any other part the header of its own name, if that is free."""
    found = dict(zip(named, column_names(table, list(named.values()), "columns"), strict=True))
    taken = [*found.values(), *column_names(table, [site] if site else [], "site")]
    for part in PARTS_OF_EFFECTS:
        if (at := table.columns.get(part)) is not None and table.columns.labels[at] not in taken:
            found.setdefault(part, table.columns.labels[at])
    return found


def _named_form(forms: Sequence[tuple[str, ...]], named: Collection[str]) -> tuple[str, ...]:
    """Return the first form that has every ``named`` part. Limits may also be named beside a standard error."""
    parts = [part for part in named if part != "n"]
    for wanted in (set(parts), set(parts) - set(_LIMITS)):
        if fitting := [form for form in forms if wanted <= set(form)]:
            return fitting[0]
    raise InputError(f"`columns` gives the effect in two ways, with {listing(parts)}. Keep just {listing(forms[0])}.")


def _named_parts(columns: Mapping[str, str]) -> dict[str, str]:
    named = {part.casefold(): column for part, column in columns.items()}
    if unknown := [part for part in named if part not in PARTS_OF_EFFECTS]:
        hint = suggestion(unknown[0], PARTS_OF_EFFECTS)
        raise InputError(
            f"In `columns`, {quote(unknown[0])} is not a part of a table of effects. {hint} "
            'The part goes first, as in {estimate = "yi"}.'
        )
    return named


def _what_is_lacking(table: Table, found: Mapping[str, str], is_ratio: bool) -> str:
    if "estimate" in found:
        lack, example = "`se`, `variance`, or both `lower` and `upper`, beside its estimates", 'se = "sei"'
    elif "ratio" in found:
        lack, example = "the 95% limits `lower` and `upper` beside its ratios", 'lower = "ci.lb", upper = "ci.ub"'
    else:
        lack, example = "a column `estimate`" + " (of logs) or `ratio`" * is_ratio, 'estimate = "yi"'
    return (
        f"{table.name} needs {lack}. It has {listing(table.columns.labels)}. "
        f"If one goes by another name, say so, as in columns = {{{example}}}."
    )
