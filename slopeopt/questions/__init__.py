"""The questions: each states its options and its objective, and reports its own extras."""

from slopeopt.questions import quantities  # noqa: F401  Importing it registers the designs' own quantities.
