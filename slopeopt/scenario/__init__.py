"""Scenario files, the starter that `init` prints, and the bundled examples."""
