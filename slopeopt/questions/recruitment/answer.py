"""The fields that a recruitment mix adds to a design's answer."""

from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.records import inline, optional
from slopeopt.questions.diagnostics import QQPlot
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.questions.recruitment.recruits import Recruits
from slopeopt.questions.simplex.answer import SimplexAnswer

_BANDS = 10


@dataclass(frozen=True, kw_only=True)
class RecruitmentDetails:
    source: str
    reference: str
    trimmed: float
    kl: float | None
    tv: float
    ess: float | None
    index: dict[str, float]
    scale: dict[str, OutcomeScale]
    counts: dict[str, int] | None = optional()
    mde: float | None = optional()
    recruits: Recruits | None = inline()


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
