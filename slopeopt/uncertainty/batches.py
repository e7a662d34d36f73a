"""Running seeded batches of work through joblib, with progress on a terminal."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

R = TypeVar("R")
Work = Callable[[np.random.Generator, int], R]


@cache
def _threads() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread, on which many small products run faster and sums are added in one order."""
    limit: AbstractContextManager[object] = _threads().limit(limits=1)
    return limit


def _run_one(work: Work[R], seed: int, key: tuple[int, int], size: int) -> R:
    with one_blas_thread():
        return work(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)), size)


def run_batches(
    work: Work[R], sizes: Sequence[int], seed: int, stream: int, jobs: int | None, label: str
) -> Iterator[R]:
    """Yield each batch's result in order. Each batch has its own seed, and only a few are held at a time."""
    from joblib import Parallel, delayed, effective_n_jobs

    workers = effective_n_jobs(jobs)
    wave = 1 if workers == 1 else 4 * workers
    with show_progress(label, sum(sizes)) as advance, one_blas_thread(), Parallel(n_jobs=jobs) as parallel:
        for first in range(0, len(sizes), wave):
            batch = list(enumerate(sizes[first : first + wave], first))
            yield from parallel(delayed(_run_one)(work, seed, (stream, i), size) for i, size in batch)
            advance(sum(size for _, size in batch))


@contextmanager
def show_progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(label, total=total)
        yield lambda done: progress.advance(task, done)
