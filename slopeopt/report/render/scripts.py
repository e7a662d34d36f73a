"""An index as a few lines of Stata and of R. A name or a value from the data never becomes code."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from slopeopt._utils.names import name_key
from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.document import CellReadings, OutcomeReading
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.report.parts import Part, keeps_baseline, outcome_scales
from slopeopt.report.render.r_reader import folded, r_reader, r_text
from slopeopt.study.settings import DataSettings

_STATA_NAME = re.compile(r"[^\W\d]\w{0,31}")
_FUNCTIONS = {"log": ("ln({})", "log({})"), "log1p": ("ln(1 + {})", "log1p({})"), "asinh": ("asinh({})",) * 2}


@dataclass(frozen=True)
class _Term:
    """weight * (f(column) - mean) / sd, where the weight has the outcome's sign.

    ``readings`` give the numbers of cells that are not read as themselves. f is a ``function``, or clips to ``limits``.
    ``rule`` is the study's `missing` and `recode` for the column, in which a blank stands for a missing value.
    """

    column: str
    weight: float
    mean: float
    sd: float
    readings: Mapping[str, float | None]
    is_text: bool
    function: str | None
    limits: list[float] | None
    rule: Mapping[str, float | str]
    had_labels: bool

    def scaled(self, value: str) -> str:
        return f"{self.weight!r} * ({value} {'-' if self.mean >= 0 else '+'} {abs(self.mean)!r}) / {self.sd!r}"


def index_scripts(part: Part[object], weights: Mapping[str, float]) -> dict[str, bytes]:
    """The scripts by file name, or none where a weight or a z-score is undefined."""
    if any(None in (own.mean, own.sd) for own in outcome_scales(part.answer).values()) or None in weights.values():
        return {}
    terms, notes = [_term(part, name, weight) for name, weight in weights.items() if weight], _notes(part)
    texts = {"do": _stata(terms, notes), "R": _r(terms, notes)}
    return {f"{part.question}_score.{kind}": "\n".join([*lines, ""]).encode() for kind, lines in texts.items()}


def _term(part: Part[object], name: str, weight: float) -> _Term:
    scale, scoring = outcome_scales(part.answer).get(name, OutcomeScale(mean=0, sd=1, sign=1)), part.inputs.scoring
    read = (scoring.outcomes or {} if scoring else {}).get(name, OutcomeReading())
    cells = read.cells or CellReadings({}, is_text=False)
    function, limits = (read.transform.function, read.transform.limits) if read.transform else (None, None)
    numbers, rule = (float(weight * scale.sign), float(scale.mean), float(scale.sd)), _rule(part.data, name)
    return _Term(name, *numbers, cells.readings, cells.is_text, function, limits, rule, bool(cells.labelled))


def _rule(data: DataSettings, column: str) -> dict[str, float | str]:
    key = name_key(column)
    missing = next(
        (codes for name, codes in data.missing_by_column.items() if name_key(name) == key), data.missing_everywhere
    )
    recode = next((rule for name, rule in data.recode.items() if name_key(name) == key), {})
    return {name_key(old): new for old, new in recode.items()} | {name_key(code): "" for code in missing}


def _notes(part: Part[object]) -> list[str]:
    notes = ["The index that slopeopt chose, with the study's own z-scores. A row that lacks an outcome has none."]
    if not outcome_scales(part.answer):
        notes = ["The index that slopeopt chose. Each column must be on the scale of the covariance table."]
    if isinstance(part.answer, DesignAnswer) and keeps_baseline(part.answer):
        notes.append("These are the optimum's weights, but the report recommends keeping the baseline's.")
    if where := part.data.where:
        notes.append(f"Every row is scored, though the study kept only those where {_as_comment(where)}")
    return notes


def _as_comment(text: str) -> str:
    """The text, with ? for anything that could end a comment, continue it, or name a macro."""
    return re.sub(r"[^\w .,:=<>!()\[\]'%+-]", "?", text, flags=re.ASCII)


def _stata_text(text: str) -> str:
    if re.fullmatch(r"[\w .,%+-]*", text, re.ASCII):
        return f'"{text}"'
    return 'ustrunescape("{}")'.format("".join(c if c.isascii() and c.isalnum() else f"\\U{ord(c):08x}" for c in text))


def _as_number(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) and "_" not in text else None
    except ValueError:
        return None


def _stata(terms: list[_Term], notes: list[str]) -> list[str]:
    lines = [f"* {note}" for note in [*notes, "slopeopt's own tests do not run Stata, so check a row by hand."]]
    lines += ["* Import a CSV file with case(preserve).", "tempvar y", "generate double slopeopt_index = 0"]
    taken = {term.column for term in terms}
    for i, term in enumerate(terms, 1):
        name = term.column
        if not _STATA_NAME.fullmatch(name):
            name = f"outcome_{i}"
            while name in taken:
                name += "_"
            lines.append(f"* '{_as_comment(term.column)}' is not a Stata name. First rename its variable to {name}.")
        lines += [f"generate double `y' = {f'real({name})' if term.is_text else name}", *_stata_readings(term, name)]
        if term.limits:
            lines.append(f"replace `y' = clip(`y', {term.limits[0]!r}, {term.limits[1]!r})")
        value = _FUNCTIONS[term.function][0].format("`y'") if term.function in _FUNCTIONS else "`y'"
        lines += [f"replace slopeopt_index = slopeopt_index + {term.scaled(value)}", "drop `y'"]
    return lines


def _stata_readings(term: _Term, name: str) -> list[str]:
    """The lines that recode cells. One that means no value gets .a, which leaves . for text new to the study."""
    lines = []
    for old, new in term.readings.items():
        if not old:
            condition = f"missing({name})"
        elif (code := _as_number(old)) is not None:
            condition = f"{f'real({name})' if term.is_text else name} == {code!r}"
            condition = condition if code.is_integer() or term.is_text else f"float({name}) == float({code!r})"
        elif term.is_text:
            condition = f"ustrlower(ustrtrim({name})) == {_stata_text(old)}"
        else:
            continue
        lines.append(f"replace `y' = {'.a' if new is None else repr(new)} if {condition}")
    return lines + [f'assert `y\' != . | inlist(ustrtrim({name}), "", ".")'] * term.is_text


def _r(terms: list[_Term], notes: list[str]) -> list[str]:
    parts, texts = [], []
    for term in terms:
        value = f"number({', '.join(_r_arguments(term))})"
        if term.limits:
            value = f"pmin(pmax({value}, {term.limits[0]!r}), {term.limits[1]!r})"
        parts.append(term.scaled(_FUNCTIONS[term.function][1].format(value) if term.function in _FUNCTIONS else value))
        texts += [term.column, *term.readings, *term.rule, *(new for new in term.rule.values() if isinstance(new, str))]
    lines = [f"# {note}" for note in [*notes, "Use: data$index <- slopeopt_index(data)"]]
    formula = ["  # The index.", "  " + " +\n    ".join(parts)]
    return [*lines, "slopeopt_index <- function(data) {", r_reader(texts), *formula, "}"]


def _r_arguments(term: _Term) -> list[str]:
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
