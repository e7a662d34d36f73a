"""Rows or a summary table, read into a Sample."""
