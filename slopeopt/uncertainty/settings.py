"""The keys of ``[uncertainty]``."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field

from slopeopt._utils.limits import check_limit
from slopeopt._utils.validation import Number, Settings, Whole
from slopeopt.errors import InputError


class Uncertainty(Settings):
    """How to measure uncertainty.

    Parameters
    ----------
    draws : int
        Bootstrap draws.
    seed : int
        The same seed gives the same numbers, for any ``jobs``.
    level : float
        The intervals' coverage.
    folds : int
        Folds for the held-out gain.
    jobs : int, optional
        Parallel workers, or -1 for every core. By default joblib's own setting applies.
    """

    model_config = ConfigDict(title="[uncertainty]")

    draws: Annotated[Whole, Field(ge=2)] = 1000
    seed: Annotated[Whole, Field(ge=0)] = 0
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    folds: Annotated[Whole, Field(ge=2)] = 5
    jobs: Annotated[Whole, Field(ge=-256, le=256)] | None = None

    def __init__(self, /, **keys: Any) -> None:
        super().__init__(**keys)
        check_limit("draws", self.draws, "A few thousand are enough for an interval.")
        check_limit("folds", self.folds, "Five or ten are usual.")
        if self.jobs == 0:
            raise InputError("`jobs` cannot be 0. Give 1 or more, or -1 for every core.")
