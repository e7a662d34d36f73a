"""Estimands as a value and an influence function, the identity that gives SLOPE, and tilting."""
