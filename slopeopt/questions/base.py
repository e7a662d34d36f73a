"""What every question shares, and what resampling needs of one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.study.fit import Fit
from slopeopt.study.models.population import weighted_quantile
from slopeopt.study.models.regression import RegressionLaw
from slopeopt.study.scale import Index, Scale
from slopeopt.study.study import Study, fit_of
from slopeopt.study.targets import Mix, Target
from slopeopt.tables import Table


class Question(ABC):
    """``sources`` and ``targets`` say whose rows it reads. ``tables`` are the other files it has read."""

    def __init__(self, study: Study | None) -> None:
        self._fit = None if study is None else fit_of(study)
        self.log = WarningLog(() if study is None else study.warnings)
        self.sources: list[int] = []
        self.targets: list[Target] = []
        self.tables: list[Table] = []
        self.time_limit = 60.0

    @property
    def has_data(self) -> bool:
        return self._fit is not None

    @property
    def fit(self) -> Fit:
        """The fit to the data as given."""
        if self._fit is None:
            raise InputError("This needs data: give [data] with a `file` or a `summary`, not only a `covariance`.")
        return self._fit

    @abstractmethod
    def answer(self) -> dict[str, Any]:
        """The question's part of the JSON result."""

    @abstractmethod
    def check(self) -> list[str]:
        """Lines on overlap and feasibility, found without optimising."""

    def site_name(self, site: int) -> str:
        return self.fit.sample.sites.labels[site]

    def estimate_of(self, estimands: Sequence[Estimand] = ()) -> str:
        """What the estimate is. Trialists expect an effect, so a level says that it is one."""
        arm, control = self.fit.sample.arms
        level = all(estimand.locates for estimand in estimands)
        if self.fit.settings.contrast:
            return f"the {'effect' if level else 'difference'} of {quote(arm)} against {quote(control)}"
        if arm is None:
            return "the outcome's level" if level else "the estimand's value in the target"
        return f"the {'level' if level else 'value'} in the arm {quote(arm)}, not an effect"

    def scale_record(self) -> dict[str, dict[str, float]]:
        scale = self.fit.scale
        columns = zip(self.fit.sample.outcomes.labels, scale.mean, scale.sd, scale.sign, strict=True)
        return {name: {"mean": float(mean), "sd": float(sd), "sign": int(sign)} for name, mean, sd, sign in columns}

    def weighting_record(self, source: int, target: Target, mix: Mix) -> dict[str, Any]:
        """The effective sample size under the density ratio, and for a regression the balance table."""
        law = self.fit.law(source)
        rows = law.reweighted(mix)
        if rows is None:
            held = mix.shares > 0
            size = 1 / float(mix.shares[held] ** 2 @ (1 / law.cell_rows(mix.points)[held]))
        else:
            size = 1 / float(rows.shares @ rows.shares)
        record: dict[str, Any] = {"effective_size": size}
        pair = f"{quote(self.site_name(source))} to {quote(target.name)}"
        if size < 0.1 * law.rows:
            self.log.add(f"Overlap is thin from {pair}: {law.rows:,.0f} rows count as {size:,.0f}.", "thin overlap")
        if isinstance(law, RegressionLaw):
            record["balance"] = balance = [vars(term) for term in law.balance(mix)]
            worst = max(balance, key=lambda term: abs(term["difference"]), default=None)
            if worst is not None and abs(worst["difference"]) > 0.1:
                self.log.add(
                    f"From {pair}, the weights leave {quote(worst['term'])} {abs(worst['difference']):.2f} SDs out "
                    "of balance. Check the overlap, or use ratio = 'entropy'.",
                    "imbalance",
                )
        return record

    def qq_evidence(self, index: Index, sites: list[int]) -> list[dict[str, Any]]:
        """Quantiles of the standardised residuals, where errors are taken as normal and rows can check it."""
        fit, plots = self.fit, []
        if fit.sample.rows is None or fit.settings.errors != "normal":
            return []
        for site in sites[:8]:
            residuals, shares = fit.law(site).standard_residuals(index)
            order, levels = (
                np.argsort(residuals),
                (np.arange(min(len(shares), 99)) + 0.5) / min(len(shares), 99),
            )
            seen = [weighted_quantile(residuals[order], shares[order], level) for level in levels]
            plots.append(
                {
                    "source": self.site_name(site),
                    "normal": ndtri(levels).round(4),
                    "observed": np.round(seen, 4),
                }
            )
        return plots


class Design(Question):
    """A question that makes a choice, which can be made on some rows and scored on others."""

    for_mean = True  # Its SLOPE is that of the mean, and so a variance.

    @property
    def discrete(self) -> bool:
        """Whether each choice is a discrete solve, which can be slow."""
        return False

    @abstractmethod
    def choose(self, fit: Fit, solve_options: SolveOptions) -> Any:
        """The best choice for a fit. Raises NoDesign if the constraints rule out every one."""

    @abstractmethod
    def baseline(self, fit: Fit) -> Any:
        """What the user would have done anyway."""

    @abstractmethod
    def score(self, choice: Any, fit: Fit, scale: Scale) -> float:
        """A choice's SLOPE under a fit, with the z-scores that it was chosen for."""

    @abstractmethod
    def statistics(self, choice: Any, fit: Fit, solve_options: SolveOptions) -> dict[str, Array]:
        """The numbers of a resample that get intervals, besides the SLOPE."""
