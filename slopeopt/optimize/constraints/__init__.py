"""The constraint language: its parser, its quantities, and compiling them for a solver."""

from slopeopt.optimize.constraints import builtin  # noqa: F401  Importing it registers the quantities.
