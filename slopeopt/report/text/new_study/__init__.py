"""A new study in sentences."""
