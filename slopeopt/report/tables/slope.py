"""The tables of the ``slope`` question."""

from slopeopt.report.parts import Json, flat_rows, level
from slopeopt.report.tables.error import error_columns
from slopeopt.report.tables.table import Field, Table, columns_of

_LABELS = [Field(key, key.capitalize(), "text") for key in ("source", "target", "estimand", "term")]


def rows(part: Json) -> Table:
    records = flat_rows(part)
    columns = columns_of(
        records,
        *_LABELS,
        Field("slope", "SLOPE"),
        Field("se"),
        Field("interval", f"{level(part)} interval", rename="slope"),
        Field("slope_range", "Range under the margins"),
        Field("estimate", "Estimate"),
        Field("estimate_se"),
        Field("estimate_interval", f"{level(part)} interval", rename="estimate"),
        Field("analytic_se"),
        Field("arms_arm", "Arm's", rename="arm_slope"),
        Field("arms_control", "Control's", rename="control_slope"),
        Field("bounds", "Bounds"),
        Field("magnitude_l2", "L2 norm"),
        Field("magnitude_mahalanobis"),
        Field("tipping_gamma"),
        Field("tipping_kl"),
        Field("gamma", rename="calibration_gamma"),
        Field("bias"),
        Field("bias_se"),
        Field("bias_interval"),
        Field("predicted_bias"),
        Field("trimmed", "Trimmed", "percent"),
        Field("effective_size", "Effective rows"),
        Field("draws_used", style="count"),
    )
    columns += error_columns(part, records, in_full=True)
    return Table("rows", f"SLOPEs. The estimate is {part['estimate_of']}", columns, terminal_rows=40)


def differences(part: Json) -> Table:
    columns = columns_of(
        part.get("differences") or [],
        *_LABELS,
        Field("versus", "Versus", "text"),
        Field("difference", "Difference"),
        Field("se"),
        Field("interval", f"{level(part)} interval", rename="difference"),
        Field("draws_used", style="count"),
    )
    title = "Differences in SLOPE's magnitude. Below 0, the estimand is less sensitive"
    return Table("differences", title, columns, terminal_rows=12, follows_chart="rows")


def tipping_points(part: Json) -> Table:
    columns = columns_of(
        [row for row in flat_rows(part) if "tipping_gamma" in row],
        *_LABELS,
        Field("tipping_gamma", "Gamma", rename="gamma"),
        Field("tipping_kl", "KL (nats)", rename="kl"),
    )
    return Table("tipping", "Tipping points", columns, terminal_rows=12)


def curve(part: Json) -> Table:
    points = [row | point for row in part["rows"] for point in row.get("curve") or ()]
    columns = columns_of(points, *_LABELS, Field("gamma", "Gamma", "exact"), Field("estimate", "Estimate"))
    return Table("curve", f"The exact estimate under each tilt: {part['estimate_of']}", columns, terminal_rows=12)


def calibration(part: Json) -> Table:
    columns = columns_of(
        [row for row in flat_rows(part) if "bias" in row],
        *_LABELS,
        Field("gamma", "Fitted gamma"),
        Field("bias", "Observed bias"),
        Field("bias_se"),
        Field("bias_interval", f"{level(part)} interval", rename="bias"),
        Field("predicted_bias", "Tangent (gamma times SLOPE)"),
    )
    title = "A check of the tangent. Gamma is fitted to each target's own mean, so this predicts nothing"
    return Table("calibration", title, columns, terminal_rows=12 if "draws" in part else 0)
