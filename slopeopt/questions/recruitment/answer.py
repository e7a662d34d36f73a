"""The fields that a recruitment mix adds to a design's answer."""

from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.records import inline, optional
from slopeopt.questions.diagnostics import QQPlot
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.questions.recruitment.recruits import NEEDS_FRAME, Recruits
from slopeopt.questions.simplex.answer import SimplexAnswer

_BANDS = 10


@dataclass(frozen=True, kw_only=True)
class RecruitmentDetails:
    source: str
    """The source's name."""
    reference: str
    """The reference's name."""
    trimmed: float
    """The share of the reference that is left out for overlap."""
    kl: float | None
    """The KL divergence from the reference, in nats. None where the mix has people that the reference lacks."""
    tv: float
    """The share of the reference's people that the mix moves."""
    ess: float | None
    """The effective share of the source's rows after reweighting. None where no weights can be fitted."""
    index: dict[str, float]
    """The weights that make one outcome of several."""
    scale: dict[str, OutcomeScale]
    """Each outcome's ``mean``, ``sd`` and ``sign``."""
    counts: dict[str, int] | None = optional("`n`, the number of people to recruit")
    """Whole people, by option."""
    mde: float | None = optional("`n`, and a study with a `treatment`")
    """The effect that the plan detects with 80% power, at the 5% level. None without the control arm's variances."""
    design_effect: float | None = optional("an `mde`, and a study with a `cluster`")
    """The factor by which clusters like the source's multiply the variance behind ``mde``."""
    recruits: Recruits | None = inline(NEEDS_FRAME)


@dataclass(frozen=True)
class StrataShares:
    source: dict[str, float]
    reference: dict[str, float]


@dataclass(frozen=True)
class VarianceBands:
    """The reference's and the design's shares, in bands of the conditional SD between ``edges``."""

    edges: Array
    reference: Array
    design: Array

    @classmethod
    def of(cls, variances: Array, reference: Array, w: Array) -> "VarianceBands":
        edges = np.unique(np.quantile(np.sqrt(variances), np.linspace(0, 1, _BANDS + 1)))
        band, count = np.searchsorted(edges[1:-1], np.sqrt(variances)), max(len(edges) - 1, 1)
        return cls(edges, np.bincount(band, reference, count), np.bincount(band, w, count))


@dataclass(frozen=True)
class RecruitmentEvidence:
    qq: list[QQPlot]
    shares: StrataShares | None = optional()
    variance: VarianceBands | None = optional()


RecruitmentAnswer = SimplexAnswer[RecruitmentDetails, RecruitmentEvidence]
