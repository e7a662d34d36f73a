"""The package version, and the version of the result format."""

__version__ = "0.1.0"
FORMAT = 1
