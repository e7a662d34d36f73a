"""The keys of ``[uncertainty]``."""

from typing import Annotated

from pydantic import ConfigDict, Field

from slopeopt._utils.limits import check_limit
from slopeopt._utils.validation import Number, Settings, Whole, checks_keywords
from slopeopt.errors import InputError


class Uncertainty(Settings):
    """How to measure uncertainty. Pass it to any question as ``uncertainty``.

    Parameters
    ----------
    draws : int, default 1000
        Bootstrap draws.
    seed : int, default 0
        The same seed gives the same numbers, for any ``jobs``.
    level : float, default 0.95
        The intervals' coverage.
    folds : int, default 5
        Folds for the held-out gain.
    jobs : int, optional
        Parallel workers, or -1 for every core. By default joblib's own setting applies.

    Raises
    ------
    InputError
        If a keyword is unknown, or its value is out of range.

    Examples
    --------
    >>> study = slopeopt.Study("star.csv", site="area", covariates=["lunch"], outcomes=["reading_k", "maths_k"])
    >>> few = slopeopt.Uncertainty(draws=50, seed=1)
    >>> design = slopeopt.design_index(study, source="rural", target="urban", uncertainty=few)
    >>> design.interval[0] < design.slope < design.interval[1]
    True
    """

    model_config = ConfigDict(title="[uncertainty]")

    draws: Annotated[Whole, Field(ge=2)]
    seed: Annotated[Whole, Field(ge=0)]
    level: Annotated[Number, Field(gt=0, lt=1)]
    folds: Annotated[Whole, Field(ge=2)]
    jobs: Annotated[Whole, Field(ge=-256, le=256)] | None

    @checks_keywords("[uncertainty]")
    def __init__(
        self, *, draws: int = 1000, seed: int = 0, level: float = 0.95, folds: int = 5, jobs: int | None = None
    ) -> None:
        Settings.__init__(self, draws=draws, seed=seed, level=level, folds=folds, jobs=jobs)
        check_limit("draws", self.draws, "A few thousand are enough for an interval.")
        check_limit("folds", self.folds, "Five or ten are usual.")
        if self.jobs == 0:
            raise InputError("`jobs` cannot be 0. Give 1 or more, or -1 for every core.")
