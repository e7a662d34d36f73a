"""The package version, and the version of the result format."""

__version__ = "0.2.0"
FORMAT = 1
