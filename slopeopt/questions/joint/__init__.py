"""Index, source and recruitment together."""
