"""The keys of ``[data]``."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, PlainValidator

from slopeopt._utils.conditions import Test, parse_condition, tests_in
from slopeopt._utils.names import name_key, quote, suggestion
from slopeopt._utils.validation import Label, LabelList, Settings, TableSource, as_list, is_table, to_label, to_number
from slopeopt.study.preparation.transforms import Transform
from slopeopt.tables import Table, read_table
from slopeopt.tables.recode import BLANK

_LEAST_SD = 1e-50  # Dividing by less could overflow.


def _standardize(value: Any) -> str | dict[str, dict[str, float]]:
    if isinstance(value, str) and value in ("control", "all", "site", "none"):
        return value
    if hasattr(value, "to_dict") and hasattr(value, "columns"):
        value = value.to_dict("index")
    if not isinstance(value, Mapping):
        raise ValueError("give 'control', 'all', 'site', 'none' or a fixed scale, {reading = {mean = 436, sd = 32}}")
    fixed = {}
    for name, entry in value.items():
        if isinstance(entry, Mapping) and "sites" in entry:
            raise ValueError("a fixed scale is one for every site, and this one is by site. Give 'site'")
        if not isinstance(entry, Mapping) or set(entry) - {"sign"} != {"mean", "sd"}:
            raise ValueError(f"the scale of {quote(name)} needs exactly a mean and an sd")
        fixed[to_label(name)] = {key: to_number(number) for key, number in entry.items()}
        if fixed[to_label(name)]["sd"] < _LEAST_SD:
            raise ValueError(f"the sd of {quote(name)} must be above 0")
    return fixed


def _bins(value: Any) -> dict[str, int | list[float]]:
    if not isinstance(value, Mapping):
        raise ValueError("give cuts, {age = [30, 50]}, or a number of groups, {age = 3}")
    bins: dict[str, int | list[float]] = {}
    for name, rule in value.items():
        cuts = [to_number(cut) for cut in as_list(rule)]
        if as_list(rule)[:1] and as_list(rule)[0] is rule:
            if cuts[0] != int(cuts[0]) or not 2 <= cuts[0] <= 1000:
                raise ValueError(f"{quote(name)} needs 2 to 1000 groups, or a list of cuts such as [{rule}]")
            bins[to_label(name)] = int(cuts[0])
        elif not cuts or sorted(set(cuts)) != cuts:
            raise ValueError(f"the cuts for {quote(name)} must rise from one to the next")
        else:
            bins[to_label(name)] = cuts
    return bins


def _model(value: Any) -> Any:
    if isinstance(value, str) and value not in ("strata", "linear"):
        raise ValueError(f"it should be 'strata' or 'linear'. {suggestion(value, ['strata', 'linear'])[:-1]}")
    regressor = hasattr(value, "fit") and hasattr(value, "predict") and not isinstance(value, type)
    if not isinstance(value, str) and not regressor:
        raise ValueError("it should be 'strata', 'linear' or an instance of a scikit-learn regressor")
    return value


def _codes(value: Any) -> list[float | str]:
    return [code if isinstance(code, str) else to_number(code) for code in as_list(value)]


def _missing(value: Any) -> list[float | str] | dict[str, list[float | str]]:
    if isinstance(value, Mapping):
        return {to_label(name): _codes(codes) for name, codes in value.items()}
    return _codes(value)


def _new_value(value: Any) -> float | str:
    if isinstance(value, bool | np.bool_):
        return float(value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return BLANK
    return value.strip() if isinstance(value, str) else to_number(value)


def _recode(value: Any) -> dict[str, dict[str, float | str]]:
    if not isinstance(value, Mapping) or not all(isinstance(rule, Mapping) for rule in value.values()):
        raise ValueError('give new values by column, as in {arm = {low = "drug", high = "drug"}}')
    rules = {}
    for column, rule in value.items():
        if any(isinstance(new, Mapping) for new in rule.values()):
            raise ValueError(f'put an old value of {quote(column)} that has a point in quotes, as in "0.5" = 1')
        olds = [BLANK if old is None else to_label(old) for old in rule]
        if len(set(map(name_key, olds))) < len(olds):
            raise ValueError(f"it gives a value of {quote(column)} twice")
        rules[to_label(column)] = dict(zip(olds, map(_new_value, rule.values()), strict=True))
    return rules


def _transform(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise ValueError('give one for each column, as in {income = "log1p"}')
    for text in value.values():
        Transform.parse(text)
    return {to_label(column): text for column, text in value.items()}


def _columns(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping) or any(isinstance(column, Mapping | list | tuple) for column in value.values()):
        raise ValueError('give one column for each part, as in {estimate = "yi", variance = "vi"}')
    return {to_label(part): to_label(column) for part, column in value.items()}


def _files(value: Any) -> Any:
    entries = list(value.values()) if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else None
    if not is_table(value) and not (entries and all(is_table(each) or isinstance(each, Mapping) for each in entries)):
        raise ValueError(
            'it must be a file name, a list of them, or one for each site, as in {Peru = "peru.dta"}. '
            "In Python, a table of pandas, polars (collected) or Arrow will do for a file"
        )
    if isinstance(value, Mapping) and not all(map(to_label, value)):
        raise ValueError("each site needs a name")
    return value


def _sheet(value: Any) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("it must be a sheet's name or number")
    return value


class ReadSettings(Settings):
    """How a file is read."""

    model_config = ConfigDict(title="the keys for reading a file")

    sheet: Annotated[str | int, PlainValidator(_sheet)] | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    missing: Annotated[Sequence[float | str] | Mapping[str, Sequence[float | str]], PlainValidator(_missing)] = ()

    @property
    def missing_everywhere(self) -> Sequence[float | str]:
        return () if isinstance(self.missing, Mapping) else self.missing

    @property
    def missing_by_column(self) -> Mapping[str, Sequence[float | str]]:
        return self.missing if isinstance(self.missing, Mapping) else {}

    def read(
        self,
        source: TableSource,
        expect: Sequence[str] = (),
        as_text: Sequence[str] = (),
        also_missing: Sequence[float | str] = (),
    ) -> Table:
        """Read a file or a DataFrame by `read_table`. Codes that are missing by column are not yet applied."""
        return read_table(
            source,
            sheet=self.sheet,
            encoding=self.encoding,
            separator=self.separator,
            decimal=self.decimal,
            missing=[*also_missing, *self.missing_everywhere],
            expect=expect,
            as_text=as_text,
        )


class FileSettings(ReadSettings):
    file: TableSource | None = None


class PreparationSettings(ReadSettings):
    recode: Annotated[dict[str, dict[str, float | str]], PlainValidator(_recode)] = {}
    id: Label | None = None
    where: str | None = None

    @property
    def named_columns(self) -> list[str]:
        """The columns that `missing`, `recode`, `id` and `where` name."""
        return [*self.missing_by_column, *self.recode, *self._id, *(test.attribute for test in self._tests)]

    @property
    def code_columns(self) -> list[str]:
        """The columns whose spelling the steps need: the id, and any that `where` compares with text."""
        spelt = [test for test in self._tests if any(isinstance(value, str) and value for value in test.values)]
        return [*self._id, *(test.attribute for test in spelt)]

    @property
    def _id(self) -> list[str]:
        return [] if self.id is None else [self.id]

    @property
    def _tests(self) -> list[Test]:
        return tests_in(parse_condition(self.where, "`where`")) if self.where else []


class DataSettings(PreparationSettings):
    model_config = ConfigDict(title="[data]")

    file: Annotated[Any, PlainValidator(_files)] | None = None
    transform: Annotated[dict[str, str], PlainValidator(_transform)] = {}
    incomplete: Literal["drop", "keep"] = "drop"
    summary: TableSource | None = None
    effects: TableSource | None = None
    columns: Annotated[dict[str, str], PlainValidator(_columns)] = {}
    site: Label | None = None
    covariates: LabelList = ()
    outcomes: LabelList = ()
    reverse: LabelList = ()
    standardize: Annotated[str | dict[str, dict[str, float]], PlainValidator(_standardize)] | None = None
    treatment: Label | None = None
    arm: Label | None = None
    control: Label | None = None
    contrast: bool = False
    measure: Literal["difference", "risk_ratio", "odds_ratio"] = "difference"
    weight: Label | None = None
    cluster: Label | None = None
    adjust: Label | None = None
    bins: Annotated[dict[str, int | list[float]], PlainValidator(_bins)] = {}
    model: Annotated[Any, PlainValidator(_model)] | None = None
    variance: Literal["loglinear", "linear", "constant"] = "loglinear"
    errors: Literal["empirical", "normal"] | None = None
    estimator: Literal["regression", "weighting", "eif"] = "regression"
    ratio: Literal["entropy", "logistic"] = "entropy"
    overlap: Literal["error", "trim"] = "error"
    shrink: bool = False
