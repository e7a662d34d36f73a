"""The ``slopeopt`` command."""

from slopeopt.cli.commands import main

__all__ = ["main"]
