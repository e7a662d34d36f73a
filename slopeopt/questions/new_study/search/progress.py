"""Progress on a terminal, for lists that are long enough to keep the user waiting."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from slopeopt.questions.new_study.problem import StudyProblem
from slopeopt.uncertainty.batches import one_blas_thread, show_progress

_LONG_LIST = 1000  # In sites.
_STEPS = 100


def progress_of(problem: StudyProblem, label: str, total: int) -> AbstractContextManager[Callable[[int], None]]:
    """Return a context that gives a function to count finished steps. It shows them only for a long list."""
    return show_progress(label, total) if len(problem.sites) >= _LONG_LIST else nullcontext(lambda done: None)


def compare_sites(problem: StudyProblem) -> None:
    """Compute the kernel's product with the target. It takes time in the square of the list, and cannot stop early."""
    with progress_of(problem, "Comparing sites", _STEPS) as advance, one_blas_thread():
        shown = 0

        def report(share: float) -> None:
            nonlocal shown
            advance(round(share * _STEPS) - shown)
            shown = round(share * _STEPS)

        problem.covariance.kernel.multiply_target(report)
