"""Resampling and held-out scoring, for any question."""
