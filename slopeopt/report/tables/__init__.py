"""An answer in tables."""
