"""One set of weights: every design to try, and each quantity of the constraint language by its definition."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from makers import kl, lattice

GRID_STEPS = {2: 1000, 3: 200, 4: 40, 5: 20}  # By the number of options. Each divides a million people.
JOINT_GRID_STEPS = {2: 200, 3: 60, 4: 20}  # Every index is tried with every mix.
MOST_ENUMERATED_PEOPLE = 40

# A returned design may miss a bound by this much, relative to the size of the constraint's terms at that design.
FEASIBILITY_TOLERANCE = 1e-6
SELECTION_TOLERANCE = 1e-10  # The same for count() and total(), which carry no solver's error.
OFFSET_TOLERANCE = 1e-12  # Relative to a mean cost with its common part, which otherwise does not count as size.
ROUNDING = 1e-15  # Relative to a bound. An enumerated design that misses it by no more is allowed.
WHOLE_TOLERANCE = 1e-12  # Absolute, on the weights of whole people and whole sites.


@cache
def grid(size, steps=None):
    steps = steps or GRID_STEPS[size]
    return lattice(size, steps) / steps


@dataclass(frozen=True)
class Simplex:
    """``own`` measures the quantities that need the data. An option outside ``present`` must have no weight."""

    names: list[str]
    baseline: np.ndarray
    costs: np.ndarray
    remote: np.ndarray
    present: np.ndarray
    own: dict[str, Callable]
    unit: float
    cost_unit: float
    steps: int | None = None  # Of a coarser grid than the usual one.
    people: int | None = None
    choose: int | None = None
    site_rows: np.ndarray | None = None

    @property
    def exhaustive(self):
        """Whether `designs` lists every design that there is."""
        return self.choose is not None or (self.people is not None and self.people <= MOST_ENUMERATED_PEOPLE)

    def designs(self):
        size = len(self.names)
        if self.choose:
            rows = np.array([np.isin(range(size), each) for each in combinations(range(size), self.choose)])
            return rows * self.site_rows / (rows @ self.site_rows)[:, None]
        return grid(size, self.people if self.exhaustive else None) if self.people else self.free_designs()

    def free_designs(self):
        designs = np.vstack([grid(len(self.names), self.steps), self.baseline])
        return designs[~designs[:, ~self.present].any(axis=1)]

    def is_design(self, w):
        if w.min() < 0 or abs(w.sum() - 1) > FEASIBILITY_TOLERANCE or w[~self.present].any():
            return False
        if self.choose:
            return np.abs(self.designs() - w).max(axis=1).min() <= WHOLE_TOLERANCE
        return not self.people or np.abs(w - np.round(w * self.people) / self.people).max() <= WHOLE_TOLERANCE

    def measure(self, term, w):
        """A quantity at a stack of designs."""
        definitions = self.own | {
            "weight": lambda w: w[:, self.names.index(term.option)],
            "chosen": lambda w: 1.0 * (w[:, self.names.index(term.option)] > 0),
            "share": lambda w: w @ self.remote,
            "mean": lambda w: w @ self.costs,
            "count": lambda w: (w > 0).sum(axis=1),
            "count_remote": lambda w: (w > 0) @ self.remote,
            "total": lambda w: (w > 0) @ self.costs,
            "max": lambda w: w.max(axis=1),
            "min": lambda w: w.min(axis=1),
            "min_chosen": lambda w: np.where(w > 0, w, 1).min(axis=1),
            "kl": lambda w: kl(w, self.baseline),
            "tv": lambda w: np.abs(w - self.baseline).sum(axis=1) / 2,
        }
        return definitions[term.quantity](w)

    def level(self, constraint, w):
        return sum(term.factor * self.measure(term, w) for term in constraint.terms)

    def tolerance(self, constraint, w):
        return sum(abs(term.factor) * self._term_tolerance(term, w) for term in constraint.terms)

    def _term_tolerance(self, term, w):
        if term.quantity == "mean":
            size = np.maximum(w @ (self.costs - self.costs.min()), self.cost_unit)
            return FEASIBILITY_TOLERANCE * size + OFFSET_TOLERANCE * (w @ self.costs)
        if term.quantity in ("chosen", "count", "count_remote", "total"):
            return SELECTION_TOLERANCE * self.measure(term, w)
        return np.full(len(w), FEASIBILITY_TOLERANCE * (self.unit if term.quantity == "effect" else 1.0))

    def meets(self, constraints, w, *, within_tolerance=False):
        """Which of a stack of designs meet every constraint: exactly, or as nearly as a solver must."""
        met = np.ones(len(w), dtype=bool)
        for constraint in constraints:
            over = self.level(constraint, w) - constraint.bound
            excess = {"<=": over, ">=": -over, "==": np.abs(over)}[constraint.operator]
            met &= excess <= (self.tolerance(constraint, w) if within_tolerance else ROUNDING * abs(constraint.bound))
        return met
