"""The settings that a result records, as far as the report reads them."""

from dataclasses import dataclass

from slopeopt._utils.records import from_json
from slopeopt.questions.document import Inputs
from slopeopt.study.settings import DataSettings


@dataclass(frozen=True)
class RecordedFile:
    file: str
    sheet: str | int | None


@dataclass(frozen=True)
class RecordedTarget:
    """The keys of a target that is given as a file or by its margins."""

    name: str | None
    file: str | None
    id: str | None
    where: str | None
    margins: dict[str, float | dict[str, float]] | None


@dataclass(frozen=True)
class RecordedViolation:
    """The parameters of the violation that the user gave. Those that are None were fitted."""

    size: float | None = None
    slope_share: float | None = None
    similarity: float | None = None


@dataclass(frozen=True)
class RecordedQuestion:
    """The keys of any question's table. A key that the question does not have is None."""

    target: str | RecordedTarget | list[str | RecordedTarget] | None
    reference: str | RecordedTarget | None
    baseline: object
    tilt: str | None
    violation: RecordedViolation | None
    magnitude: str | None
    gamma: list[float] | None
    choose: int | None
    budget: float | None
    min_rows: int | None
    include: list[str] | None
    exclude: list[str] | None
    similar: list[str] | None
    planned: dict[str, float] | None
    n: int | None
    available: str | dict[str, float] | None

    @property
    def given_violation(self) -> RecordedViolation:
        return self.violation or RecordedViolation()


def recorded_question(inputs: Inputs, table: str) -> RecordedQuestion:
    return from_json(RecordedQuestion, inputs.settings.get(table, {}))


def recorded_data(inputs: Inputs) -> DataSettings:
    """The keys of ``[data]``, in which text stands for objects. Without a study, they are the defaults."""
    return DataSettings.model_construct(**inputs.settings.get("data", {}))
