import shutil
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from slopeopt.optimize.constraints.registry import QUANTITIES
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.results.registry import QUESTIONS


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The tests' matrices are small, and idle threads would spin on the other workers' cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def beside_star(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[1] / "scenarios/star/star.csv", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def own_registries():
    """Forget the quantities and questions that a test registers."""
    before = [(registry, set(registry)) for registry in (QUANTITIES, QUESTIONS)]
    yield
    for registry, names in before:
        for name in set(registry) - names:
            del registry[name]
    parse.cache_clear()
