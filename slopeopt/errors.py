"""The errors and the warning that slopeopt raises."""


class SlopeoptError(Exception):
    """Base of every error that slopeopt raises on purpose."""

    exit_code = 1


class InputError(SlopeoptError):
    """The data, the scenario or an argument cannot be used as given."""

    exit_code = 2


class OverlapError(InputError):
    """The target holds people of a kind that the source lacks."""


class AtomError(InputError):
    """A quantile falls on a value that many share, so it has no SLOPE."""


class UnknownViolationError(InputError):
    """The expected error is needed, but the violation is not given and cannot be fitted."""


class InfeasibleError(SlopeoptError):
    """The constraints cannot all hold."""

    exit_code = 3


class SolverError(SlopeoptError):
    """The solver found no design that passes the checks."""

    exit_code = 4


class SlopeoptWarning(UserWarning):
    """A result stands, with a caveat. The same text is in the result's ``warnings``."""
