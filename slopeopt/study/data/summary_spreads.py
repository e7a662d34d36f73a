"""The warning that a summary table's SDs look like standard errors, in every row or in a few."""

import numpy as np
from scipy.special import stdtrit

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.study.data.summary_layout import SummaryLayout
from slopeopt.tables import Table

_LEAST_N = 5  # The SD of fewer people is too rough to judge by.
_LEAST_ROWS = 4
_LEVEL = 0.01  # One-sided, for the test that the SD falls with n.
_STEEPEST, _SHALLOWEST = -0.8, -0.3  # Slopes of log SD on log n that are near a standard error's, which is -1/2.
_FAR_BELOW = 3.0  # A lone standard error is so many times below the SDs of most rows.
_NEAR = 1.5  # And times √n, it is within this factor of their median.


def warn_of_standard_errors(
    table: Table, layout: SummaryLayout, outcome: int, n: Array, mean: Array, sd: Array, notes: WarningLog
) -> None:
    """Warn if an outcome's SDs look like standard errors. The arrays hold each row of each block in turn."""
    parts = [block.parts(layout.subjects[outcome]) for block in layout.blocks]
    columns = np.repeat([part.get("sd") or part.get("mean_sd", "") for part in parts], len(table))
    judged = np.flatnonzero((columns != "") & (n >= _LEAST_N) & (sd > 0))
    if len(judged) < _LEAST_ROWS:
        return
    if falls_with_root_n(n[judged], sd[judged]):
        block = judged[0] // len(table)
        role = layout.blocks[block].plain_name("se" if "sd" in parts[block] else "mean_se", layout.subjects[outcome])
        notes.add(
            f"The SDs in {listing(dict.fromkeys(columns[judged]))} of {table.name} fall with the square root of n, as "
            "standard errors do. If they are standard errors, every SLOPE and sampling error is far too small: "
            f"say so in `columns`, where the role of {quote(columns[judged[0]])} would be {quote(role)}.",
            gravity=Gravity.SUSPECT,
        )
        return
    for at in judged[lone_standard_errors(n[judged], mean[judged], sd[judged])]:
        notes.add(
            f"In {table.row_name(int(at % len(table)))} of {table.name}, the SD in {quote(columns[at])} is "
            f"{sd[at]:.3g} where most are near {np.median(sd[judged]):.3g}, so it looks like a standard error.",
            "SDs that look like standard errors",
            "Check the source. A standard error times the square root of n is the SD.",
            Gravity.SUSPECT,
        )


def falls_with_root_n(n: Array, sd: Array) -> bool:
    """Whether the slope of log SD on log n is near -1/2, and surely below 0."""
    x, y = np.log(n) - np.log(n).mean(), np.log(sd) - np.log(sd).mean()
    if np.ptp(n) == 0:
        return False
    slope = x @ y / (x @ x)
    slope_error = np.sqrt(np.sum((y - slope * x) ** 2) / (len(n) - 2) / (x @ x))
    return bool(_STEEPEST < slope < _SHALLOWEST and slope < stdtrit(len(n) - 2, _LEVEL) * slope_error)


def lone_standard_errors(n: Array, mean: Array, sd: Array) -> Array:
    """Return the mask of rows whose SD is far below the others', and about theirs when multiplied by √n."""
    low, usual = np.quantile(sd, [0.25, 0.5], method="higher")
    same_scale = np.abs(mean - np.median(mean)) < usual  # A site in other units has a mean far from the rest.
    return (sd < low / _FAR_BELOW) & (np.abs(np.log(sd * np.sqrt(n) / usual)) < np.log(_NEAR)) & same_scale
