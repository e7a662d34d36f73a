"""The fields of a JSON result that stand around the questions' answers."""

from dataclasses import dataclass

from slopeopt._utils.arrays import Array
from slopeopt._utils.records import Json, inline, optional
from slopeopt.study.data.account import RowAccount


@dataclass(frozen=True)
class FileHash:
    name: str
    sha256: str


@dataclass(frozen=True)
class CellReadings:
    """``readings`` has the number, or None for missing, of each cell or value label that is not read as itself."""

    readings: dict[str, float | None]
    is_text: bool
    labelled: bool | None = optional()


@dataclass(frozen=True)
class FittedTransform:
    function: str
    limits: list[float] | None


@dataclass(frozen=True)
class OutcomeReading:
    """How the study read and transformed one outcome."""

    cells: CellReadings | None = inline()
    transform: FittedTransform | None = inline()


@dataclass(frozen=True)
class SiteValue:
    """A value of the site column before `recode`: its text or label, any number that it alone has, and its site."""

    text: str
    code: float | None
    site: str | None


@dataclass(frozen=True)
class Scoring:
    """What an index needs to score new rows. The outcomes' pooled moments are kept with incomplete = "keep".

    With standardize = "site", those are the moments of the sites' z-scores, and ``site_values`` tell a row's site.
    """

    outcomes: dict[str, OutcomeReading] | None = optional()
    mean: Array | None = optional()
    covariance: Array | None = optional()
    site_values: list[SiteValue] | None = optional()


@dataclass(frozen=True)
class Inputs:
    """``settings`` has the keys of each table of the scenario. ``rows`` is None where there is no study.

    ``labels`` has the files' variable labels, for the columns in use that have one.
    """

    files: list[FileHash]
    settings: dict[str, Json]
    rows: RowAccount | None
    target_rows: dict[str, RowAccount]
    scoring: Scoring | None = optional()
    labels: dict[str, str] | None = optional()


@dataclass(frozen=True)
class Context:
    """The fields that every result has beside its answer's."""

    warnings: list[str]
    """The caveats, each also raised as a `SlopeoptWarning`."""
    inputs: Inputs
    """File hashes, the settings used, and the account of rows."""


@dataclass(frozen=True)
class Document:
    """A ``result.json``, in which each question's answer follows these fields, under the name of its table."""

    format: int
    version: str
    title: str | None
    inputs: Inputs
    warnings: list[str]
