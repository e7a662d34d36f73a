"""Reading a labelled covariance table, and what a covariance shows about the outcomes."""

import numpy as np

from slopeopt._utils.arrays import Array, square_root, unit_diagonal
from slopeopt._utils.limits import check_limit
from slopeopt._utils.names import Names, listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.tables import Table

_ROUNDING = 2e-3  # The error that printing to three decimals can leave in a correlation.
_FLOATING_POINT = 1e-10  # An eigenvalue of the correlations this far below 0 is not worth a warning.
_SINGULAR = 1e-9  # An eigenvalue of the correlations below this marks a linear dependence.
_IN_DEPENDENCE = 1e-4  # An outcome with a larger loading on the singular eigenvectors is named.
_LARGEST_ENTRY = 1e100  # The square of this is still finite.


def read_covariance(table: Table, log: WarningLog) -> tuple[Names, Array]:
    """Return the outcomes and their covariance. Rows are matched to columns by label; one triangle may be blank."""
    outcomes = Names("outcome", table.value_columns())
    check_limit("outcomes", len(outcomes), "Is this a table of people? Give it as [data] `file`.")
    labels = table.row_labels()
    if len(table) != len(outcomes) or (labels.codes < 0).any() or not len(outcomes):
        raise InputError(
            f"A covariance table must be square, with the outcomes' names in its header and its first column. "
            f"{table.name} has {len(table):,} rows and {len(outcomes):,} columns besides the first."
        )
    rows = outcomes.find_all([labels.names.labels[code] for code in labels.codes], f"the rows of {table.name}")
    matrix = np.empty((len(outcomes),) * 2)
    matrix[rows] = np.column_stack([table.numbers(name) for name in outcomes.labels])
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)

    def refuse(wrong: Array, fault: str) -> None:
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            entry = f"{quote(outcomes.labels[i])} and {quote(outcomes.labels[j])}"
            raise InputError(
                f"In {table.name}, the entry for {entry} {fault.format(matrix[i, j], matrix[j, i])}. Correct it."
            )

    refuse(np.isnan(matrix), "is missing")
    refuse(np.abs(matrix) > _LARGEST_ENTRY, "is too large ({:g})")
    refuse(np.diag(matrix.diagonal() < 0), "is a negative variance ({:g})")
    correlation = unit_diagonal(matrix)[0]
    refuse(np.abs(correlation - correlation.T) > _ROUNDING, "is not symmetric: {:g} against {:g}")
    matrix = (matrix + matrix.T) / 2
    lowest = np.linalg.eigvalsh((correlation + correlation.T) / 2)[0]
    if lowest < -_FLOATING_POINT:
        eigenvalue = f"has a negative eigenvalue ({np.linalg.eigvalsh(matrix)[0]:.3g})"
        if lowest < -_ROUNDING:
            raise InputError(
                f"{table.name} is not a covariance matrix: it {eigenvalue}, so some index would have a negative "
                "variance. Check for typing slips, and compute every entry from the same complete rows."
            )
        log.note(f"{table.name} {eigenvalue}, small enough to be rounding. It was set to 0.")
        matrix = positive_part(matrix)
    return outcomes, matrix


def positive_part(matrix: Array) -> Array:
    root = square_root(matrix)
    return root.T @ root


def warn_of_redundancy(covariance: Array, outcomes: Names, log: WarningLog) -> None:
    values, vectors = np.linalg.eigh(unit_diagonal(covariance)[0])
    involved = np.linalg.norm(vectors[:, values < _SINGULAR], axis=1) > _IN_DEPENDENCE
    flat = covariance.diagonal() <= 0
    if flat.any():
        log.add(
            f"The outcome {listing(np.array(outcomes.labels)[flat])} does not vary given the covariates, so it "
            "fakes a SLOPE of 0. Check that it belongs in the index.",
            gravity=Gravity.SUSPECT,
        )
    if (involved & ~flat).any():
        log.add(
            f"The covariance is singular: {listing(np.array(outcomes.labels)[involved & ~flat], 30)} are redundant, "
            "as one is a combination of the others. Other weights may tie with these. Consider dropping one."
        )
