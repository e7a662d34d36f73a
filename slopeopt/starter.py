"""A commented starter scenario, guessed from a data file's columns."""

import re
import textwrap
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

import numpy as np

from slopeopt.errors import InputError
from slopeopt.limits import LIMITS
from slopeopt.names import listing, name_key, quote
from slopeopt.tables import Labels, Table, read_table

# Words in headers and labels, likeliest first.
_SITE = r"sites?|country|region|area|state|province|district|centre|center|city|location|clinic|hospital"
_CLUSTER = r"cluster|psu|village|school|community|classroom|household|hhid"
_TREATMENT = r"treat\w*|trt|arm|assign\w*|intervention|randomi[sz]\w*|condition|class type"
_CONTROL = r"control|placebo|comparison|untreated|regular|usual care|standard|none|no|false"
_ARM = r"treat\w*|intervention|active|small|yes|true"
_OUTCOME = r"outcomes?|y\d*|scores?|endline|post\w*|result|passed|success|died"
_BACKGROUND = r"age|sex|gender|female|male|baseline|pre|pretest|bl|x\d*|educ\w*|group|stratum|strata"
_CODE = (
    r"id|\w*(hh|ind|pers|resp|case|subj|sch|stud|vill|user)\w*id|pid|uid|uuid|code|key|serial|rownames"
    r"|zip|postcode|phone|year|month|date|timestamp|dob|wave|round|lat|latitude|lon|longitude"
)
_WEIGHT = r"((sampl\w+|survey|design|hh|household|person|final|pop|ipw|[psf]) ?)?(weights?|wgt|wt|w)|ipw"

_FEW_VALUES = 10
_MOST_OUTCOMES = 10
_MOST_COVARIATES = 3
_MOST_STRATA = 24


@dataclass
class _Column:
    """One column, with its numbers if it has them and its categories if they are not too many."""

    name: str
    numbers: np.ndarray | None = None
    labels: Labels | None = None
    is_number: bool = False
    problem: InputError | None = None

    @property
    def words(self) -> str:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name)
        return " ".join(re.findall(r"[^\W_]+", name_key(spaced)))

    @property
    def levels(self) -> int:
        return len(self.labels.names) if self.labels else 0

    def is_called(self, pattern: str) -> bool:
        return bool(re.search(rf"\b({pattern})\b", self.words))


@dataclass
class _Plan:
    """The guesses. ``sources`` are the sites that can stand in for ``target``, largest first."""

    outcomes: list[str]
    summary: bool = False
    trim: bool = False
    site: str | None = None
    treatment: dict[str, str] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    target: str | None = None
    used: set[str] = field(default_factory=set)


def starter_scenario(
    path: Path,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> str:
    """The TOML text of a scenario that runs on this file, with comments on what was guessed."""
    table = read_table(path, sheet=sheet, encoding=encoding, separator=separator, decimal=decimal)
    file = str((table.path or path).absolute())
    if re.search("[\ud800-\udfff]", file):
        raise InputError(f"The path {quote(file)} cannot be written in a scenario. Rename the file.")
    reading = {"sheet": sheet, "encoding": encoding, "separator": separator, "decimal": decimal}
    reading = {key: value for key, value in reading.items() if value is not None}
    columns = [_profile(table, name) for name in table.columns.labels]
    plan = _summary_plan(table, columns) or _rows_plan(table, columns)
    lines = [
        *_comment(
            f"A starter scenario for {quote(table.name)}. The roles of the columns, the sources and the "
            "target are guesses from names and values: check each one."
        ),
        "",
        *_data_table(plan, file, reading),
        *_hints(table, columns, plan),
        *_questions(plan, {"file": file, **reading}),
    ]
    return "\n".join(lines) + "\n"


# Guessing the roles


def _profile(table: Table, name: str) -> _Column:
    column = _Column(name, is_number=table.kind(name) == "number")
    try:
        column.numbers = table.numbers(name)
    except InputError as error:
        column.problem = error if column.is_number else None
    many = column.numbers is not None and len(np.unique(column.numbers)) > LIMITS["sites"]
    if not many and not column.problem:
        na_is_name = column.is_called(_SITE) and not column.is_number
        column.labels = table.labels(name, na_is_name=na_is_name)
    return column


def _is_weight(column: _Column) -> bool:
    return column.is_number and bool(re.fullmatch(_WEIGHT, column.words))


def _is_code(column: _Column) -> bool:
    """Whether a column identifies rows or groups, by its name or because it counts the rows."""
    if column.is_called(_CODE) or re.search(rf"(^| )({_CLUSTER}|{_SITE})( ?(id|no|number))?$", column.words):
        return True
    if column.numbers is None or column.is_called(_OUTCOME) or len(column.numbers) < 5:
        return False
    return bool((np.diff(np.sort(column.numbers)) == 1).all())


def _guess_site(table: Table, columns: list[_Column]) -> _Column | None:
    for word in _SITE.split("|"):
        for column in columns:
            whole = column.numbers is None or not (column.numbers % 1 > 0).any()
            named = re.search(rf"(^| ){word}( ?(id|name|code|no|type))?$", column.words)
            if named and whole and 2 <= column.levels <= LIMITS["sites"]:
                column.labels = table.labels(column.name, na_is_name=True)
                return column
    return None


def _find_level(labels: Labels, pattern: str, code: int, taken: int | None = None) -> int | None:
    """The category that a pattern names, or else the one with this code."""
    named = [i for i, name in enumerate(labels.names.labels) if re.match(rf"({pattern})\b", name_key(name))]
    return next((i for i in [*named, labels.names.get(code)] if i not in (None, taken)), None)


def _guess_treatment(columns: list[_Column]) -> tuple[str, Labels, int, int] | None:
    """The treatment column and its categories, with the positions of the arm and the control."""
    few = [(c, c.labels) for c in columns if c.labels and 2 <= c.levels <= _FEW_VALUES]
    named = [(c, labels) for word in _TREATMENT.split("|") for c, labels in few if c.is_called(word)]
    telling = [(c, labels) for c, labels in few if {"control", "placebo"} & set(map(name_key, labels.names.labels))]
    for column, labels in named + telling:
        control = _find_level(labels, _CONTROL, 0)
        arm = _find_level(labels, _ARM, 1, control) if control is not None or labels.values is None else None
        if control is None:
            control = 1 if arm == 0 else 0
        if arm is None:
            arm = 1 if control == 0 else 0
        return column.name, labels, arm, control
    return None


def _guess_outcomes(columns: list[_Column], arms: list[np.ndarray]) -> tuple[list[str], np.ndarray]:
    """Measurements that vary in each arm, and the rows that have them all.

    Without any, a few-valued column or a background one will do.
    """
    numeric = [c for c in columns if c.numbers is not None and not _is_code(c)]
    fresh = [c for c in numeric if not c.is_called(_BACKGROUND) and not _is_weight(c)]
    measured = [c for c in fresh if c.is_called(_OUTCOME) or (c.is_number and not 0 < c.levels <= _FEW_VALUES)]
    for candidates in (measured, [c for c in fresh if c.is_number], fresh, numeric[::-1]):
        names: list[str] = []
        complete = np.ones(len(arms[0]), dtype=bool)
        for column in candidates:
            assert column.numbers is not None
            rows = complete & ~np.isnan(column.numbers)
            varies = all(len(np.unique(column.numbers[rows & arm])) > 1 for arm in arms)
            if varies and (not names or 2 * rows.sum() >= complete.sum()) and len(names) < _MOST_OUTCOMES:
                names, complete = [*names, column.name], rows
                if column not in fresh:
                    break
        if names:
            return names, complete
        problems = [c.problem for c in columns if c.problem and not _is_code(c)]
        if problems:
            raise problems[0]
    raise InputError(
        f"No column looks like an outcome: none of {listing(c.name for c in columns)} holds varying numbers."
    )


def _rows_plan(table: Table, columns: list[_Column]) -> _Plan:
    site = _guess_site(table, columns)
    free = [c for c in columns if c is not site]
    arms, treatment = [np.ones(len(table), dtype=bool)], {}
    if guess := _guess_treatment(free):
        name, labels, arm, control = guess
        arms = [labels.codes == arm, labels.codes == control]
        treatment = {
            "treatment": name,
            "arm": labels.names.labels[arm],
            "control": labels.names.labels[control],
        }
        free = [c for c in free if c.name != name]
    outcomes, complete = _guess_outcomes(free, arms)
    plan = _Plan(outcomes, treatment=treatment, used={*outcomes, treatment.get("treatment", "")})

    sites = site.labels if site else None
    analysed = (complete & arms[0]).astype(float)
    if site and sites and _pairing(sites, np.zeros(len(table), dtype=int), analysed)[1]:
        plan.site = site.name
    else:
        sites = None
    strata = np.zeros(len(table), dtype=int)
    target, sources = _pairing(sites, strata, analysed)
    enough = max(min(len(sources), 2), len(sources) // 2)
    few = [c for c in free if c.name not in outcomes and 2 <= c.levels <= _FEW_VALUES]
    few = [c for c in few if not _is_code(c) and not _is_weight(c)]
    for column in sorted(few, key=lambda c: (not c.is_called(_BACKGROUND), c.is_number)):
        assert column.labels is not None
        finer = _cross(strata, column.labels)
        if len(plan.covariates) < _MOST_COVARIATES and finer.max() < _MOST_STRATA and (finer >= 0).mean() > 0.7:
            pairing = _pairing(sites, finer, analysed)
            if len(pairing[1]) >= enough:
                strata, (target, sources) = finer, pairing
                plan.covariates.append(column.name)
    if sites:
        plan.target, plan.sources = sites.names.labels[target], [sites.names.labels[i] for i in sources]
    return plan


def _summary_plan(table: Table, columns: list[_Column]) -> _Plan | None:
    """The plan for a table of n, mean and sd; None for any other."""
    by_key = {name_key(c.name): c.name for c in columns}
    outcomes = [name[5:] for key, name in by_key.items() if key.startswith("mean_") and f"sd_{key[5:]}" in by_key]
    if "n" not in by_key or not (outcomes or {"mean", "sd"} <= by_key.keys()):
        return None
    for pair in combinations(map(name_key, outcomes), 2):
        if not {"cor_{}_{}".format(*pair), "cor_{1}_{0}".format(*pair)} & by_key.keys():
            outcomes = outcomes[:1]
    statistics = {name for key, name in by_key.items() if re.fullmatch(r"n|mean|sd|(mean|sd|cor)_.+", key)}
    plan = _Plan(outcomes, summary=True, used=statistics)
    keys = [c for c in columns if c.name not in statistics and c.labels]
    site = _guess_site(table, keys) or next((c for c in keys if c.levels > 1 and not c.is_called(_BACKGROUND)), None)
    sites = table.labels(site.name, na_is_name=True) if site else None

    strata = np.zeros(len(table), dtype=int)
    rows = sites.codes if sites else strata
    for column in keys:
        assert column.labels is not None
        finer = _cross(strata, column.labels)
        parts_rows = len(set(zip(rows, finer, strict=True))) > len(set(zip(rows, strata, strict=True)))
        if column is not site and parts_rows:
            strata = finer
            plan.covariates.append(column.name)
    if site and sites:
        target, sources = _pairing(sites, strata, np.nan_to_num(table.numbers(by_key["n"])))
        if not sources:
            plan.trim = True
            sharing = rows[np.isin(strata, strata[rows == target]) & (rows != target) & (rows >= 0)]
            sources = np.unique(sharing)[:1].tolist()
        plan.site, plan.target = site.name, sites.names.labels[target]
        plan.sources = [sites.names.labels[i] for i in sources]
    return plan


def _cross(strata: np.ndarray, labels: Labels) -> np.ndarray:
    """Strata split by one more covariate, and -1 where either is missing."""
    known = (strata >= 0) & (labels.codes >= 0)
    finer = np.full(len(strata), -1)
    finer[known] = np.unique((strata * len(labels.names) + labels.codes)[known], return_inverse=True)[1]
    return finer


def _pairing(sites: Labels | None, strata: np.ndarray, analysed: np.ndarray) -> tuple[int, list[int]]:
    """The target that most sites can stand in for, and those sites, largest first.

    A source needs two analysed people in each of the target's strata, and in each of its own.
    """
    codes = sites.codes if sites else np.zeros(len(strata), dtype=int)
    known = (codes >= 0) & (strata >= 0)
    people = np.zeros((codes.max() + 1, max(strata.max(), 0) + 1))
    holds = np.zeros(people.shape, dtype=bool)
    np.add.at(people, (codes[known], strata[known]), analysed[known])
    holds[codes[known], strata[known]] = True
    covers = ((people < 2).astype(float) @ holds.T == 0) & holds.any(axis=1)
    covers &= covers.diagonal().copy()[:, None]
    if sites:
        np.fill_diagonal(covers, False)
    sizes = people.sum(axis=1)
    target = max(range(len(sizes)), key=lambda i: (sizes[i] > 0, covers[:, i].sum(), -sizes[i]))
    return target, sorted(np.flatnonzero(covers[:, target]).tolist(), key=lambda i: -sizes[i])


# Writing the TOML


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


def _comment(text: str) -> list[str]:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return ["# " + line for line in textwrap.wrap(printable, 98, break_on_hyphens=False)]


def _data_table(plan: _Plan, file: str, reading: dict[str, str | int | None]) -> list[str]:
    lines = ["[data]", *_settings(**{"summary" if plan.summary else "file": file}, **reading)]
    lines += _settings(site=plan.site) or ['# site = "..."  # No column of sites was found.']
    lines += ["# What source and target both observe.", *_settings(covariates=plan.covariates)]
    lines += _settings(outcomes=plan.outcomes or None)
    if plan.treatment:
        lines += ["# The arm to transport, and the one to compare it with.", *_settings(**plan.treatment)]
    if plan.trim:
        lines += [
            "# No site has all the strata of another, so those it lacks are dropped.",
            'overlap = "trim"',
        ]
    return lines


def _hints(table: Table, columns: list[_Column], plan: _Plan) -> list[str]:
    """Comments on the columns that were left out, and on how the file was read."""
    unused = [c for c in columns if c.name not in {*plan.used, *plan.covariates, plan.site}]
    lines = []
    if not plan.summary:
        numeric = [c for c in unused if c.is_number and c.levels not in range(1, _FEW_VALUES + 1)]
        offers = {
            "weight": ("If it holds sampling weights.", [c for c in unused if _is_weight(c)]),
            "cluster": ("If these were sampled whole.", [c for c in unused if c.is_called(_CLUSTER)]),
            "bins": (
                "To use it as a covariate, in thirds.",
                [c for c in numeric if c.is_called(_BACKGROUND)],
            ),
        }
        for key, (when, candidates) in offers.items():
            for column in candidates[:2]:
                lines.append(f"# {key} = {_value({column.name: 3} if key == 'bins' else column.name)}  # {when}")
    if unused:
        lines += _comment(f"Unused columns: {listing((c.name for c in unused), 100)}.")
    for note in [*(str(c.problem) for c in unused if c.problem), *table.notes][:10]:
        lines += _comment(note)
    return lines


def _questions(plan: _Plan, own_file: dict[str, str | int | None]) -> list[str]:
    source = plan.sources[0] if plan.sources else None
    target: object = plan.target
    lines = []

    def ask(name: str, question: str, *settings: str) -> None:
        lines.extend(["", f"# {question}", f"[{name}]", *settings])

    if plan.site is None:
        target = own_file | ({"weight": "n"} if plan.summary else {})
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
        ask("sources", question, *_settings(target=target, candidates=plan.sources))
    if plan.covariates:
        question = "Which mix of people should the target recruit? The limit keeps it near the source's own."
        ask("recruitment", question, *_settings(source=source, constraints=["kl() <= 0.1"]))
    return lines
