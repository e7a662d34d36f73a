"""The ``slopeopt`` command."""

from slopeopt.cli.commands import main as main
