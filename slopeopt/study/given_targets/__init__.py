"""A target as users give it: a site, a table, known shares, or margins."""

from slopeopt.study.given_targets.read import read_target, read_targets

__all__ = ["read_target", "read_targets"]
