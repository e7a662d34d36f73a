"""Arrays, names, size limits, the log of warnings and validation, shared by every layer."""
