"""The numerical tolerances that several modules share. One with a single user stands in that module."""

# Absolute, on weights.
BOUND_ROUNDING = 1e-12  # Two bounds, or a sum of bounds and 1, that are this close are equal.
ZERO_WEIGHT = 1e-12  # A solver's weight at or below this is rounding, and becomes 0.

# Relative to the objective: the gaps at which branch and bound stops.
SCIP_GAP = 4e-5  # Under the optimality gap that counts as proved, to leave room for SCIP's own tolerances.
TIGHT_SCIP_GAP = 1e-7  # Where near-ties must be told apart.

BOUND_EXCESS = 1e-5  # Relative to the objective: how far a sound bound may lie above an allowed design.

# Solvers see objective / unit. The unit is at least this many times `Objective.negligible`.
LEAST_UNIT_FACTOR = 1e3

UNDERFLOW_GUARD = 1e-300  # Absolute. Keeps a scale or a pivot above 0 without changing any other value.

MOST_DENSE_OPTIONS = 300  # Past this, whole-people problems skip the steps that cost O(options^2).

POLISH_SECONDS = 2.0  # Allowed for refining SCIP's design, even after the time limit.
