"""The keys of ``[data]``."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, PlainValidator

from slopeopt._utils.names import quote, suggestion
from slopeopt._utils.validation import Label, LabelList, Settings, TableSource, as_list, to_label, to_number
from slopeopt.tables import Table, read_table

_LEAST_SD = 1e-50  # Dividing by less could overflow.


def _standardize(value: Any) -> str | dict[str, dict[str, float]]:
    if isinstance(value, str) and value in ("control", "all", "none"):
        return value
    if hasattr(value, "to_dict") and hasattr(value, "columns"):
        value = value.to_dict("index")
    if not isinstance(value, Mapping):
        raise ValueError("give 'control', 'all', 'none' or a fixed scale, {reading = {mean = 436, sd = 32}}")
    fixed = {}
    for name, entry in value.items():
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
    missing: Annotated[Sequence[float | str], PlainValidator(_codes)] = ()

    def read(self, source: TableSource, expect: Sequence[str] = (), also_missing: Sequence[float | str] = ()) -> Table:
        """Read a file or a DataFrame. ``expect`` names columns, as a hint for finding the header."""
        return read_table(
            source,
            sheet=self.sheet,
            encoding=self.encoding,
            separator=self.separator,
            decimal=self.decimal,
            missing=[*also_missing, *self.missing],
            expect=expect,
        )


class FileSettings(ReadSettings):
    file: TableSource | None = None


class DataSettings(FileSettings):
    model_config = ConfigDict(title="[data]")

    summary: TableSource | None = None
    site: Label | None = None
    covariates: LabelList = ()
    outcomes: LabelList = ()
    reverse: LabelList = ()
    standardize: Annotated[str | dict[str, dict[str, float]], PlainValidator(_standardize)] | None = None
    treatment: Label | None = None
    arm: Label | None = None
    control: Label | None = None
    contrast: bool = False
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
