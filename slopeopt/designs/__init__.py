"""The questions: each states its options and its objective, and reports its own extras."""
