"""Design studies whose results travel."""
