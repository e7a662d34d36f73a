"""A simulated list of sites and a pilot at some of them, for the tests of posing a new study."""

import numpy as np
import pandas as pd

from slopeopt import Study
from slopeopt._utils.warning_log import WarningLog
from slopeopt.questions.new_study.posing import pose_study
from slopeopt.questions.new_study.settings import NewStudySettings

VIOLATION = {"size": 0.15, "slope_share": 1, "similarity": 0.25}


def site_list():
    return pd.DataFrame(
        {
            "site": list("abcdef"),
            "income": [10.0, 25.0, 30.0, 45.0, 60.0, 90.0],
            "region": ["north", "south", "north", "west", "south", "south"],
            "pupils": [100, 15, 300, 200, 80, 400],
            "spread": [1.0, 0.8, 1.3, 0.7, 1.5, 1.1],
            "setup": [400, 200, 500, 300, 100, 600],
        }
    )


def with_cell(column, site, value):
    frame = site_list().astype({column: object})
    frame.loc[frame.site == site, column] = value
    return frame


def pilot(**keys):
    cells = pd.DataFrame({"site": list("ace"), "n": [60, 90, 40], "mean": [5.0, 5.4, 4.7], "sd": [1.0, 1.4, 0.9]})
    return Study(summary=cells, site="site", **keys)


def posed(study=None, **keys):
    """The posed study, and its warnings as one text."""
    log = WarningLog()
    settings = NewStudySettings(**{"attributes": site_list(), "violation": VIOLATION} | keys)
    return pose_study(study, settings, log), " ".join(log.texts())


def z_by_hand(frame):
    """The scaled income and region."""
    regions = pd.get_dummies(frame.region).astype(float)
    income = (frame.income - frame.income.mean()) / frame.income.std(ddof=0)
    return np.column_stack([income, (regions - regions.mean()) / regions.var(ddof=0).sum() ** 0.5]) / 2**0.5


def covariance_by_hand(frame, slopes):
    z = z_by_hand(frame)
    kernel = (z @ z.T + np.exp(-((z[:, None] - z) ** 2).sum(axis=2) / 2)) / 2
    return np.diag(VIOLATION["size"] ** 2 * slopes) + VIOLATION["similarity"] ** 2 * slopes.mean() * kernel
